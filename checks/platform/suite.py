"""The suite as the engine sees it."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from mtkit.base.catalog import Wording
from mtkit.base.choices import choice
from mtkit.links.tcp import Peer
from mtkit.record.entries import Options, Report, kinds_in
from mtkit.record.ledger import Standing
from mtkit.runner.connection import Connection
from mtkit.runner.context import Run
from mtkit.runner.live import LiveSuite
from mtkit.runner.plan import Plan
from mtkit.runner.restoring import Undo
from mtkit.site.profiles import Profile
from mtkit.suite.contract import InputFile, Subject, Suite, Uploaded
from mtkit.suite.figures import Figure
from mtkit.suite.installed import LoadedSite
from mtkit.suite.simulator import Simulator
from mtkit.suite.starter import Starter
from mtkit.tables.options import ReadOptions

from ..products import Product, Protocol
from . import entries
from . import table1_vpn as vpn
from .base import DOCUMENT, Check, Context, Evidence, Step
from .checklist import CHECKLIST
from .commands import table5_baseline as baseline
from .commands import table5_dispatch as dispatch
from .commands import table6_notice as notice
from .commands.kinds import BASELINE, DISPATCH, NOTICE
from .commands.sending import OrderUndo
from .edreg import commanding
from .edreg import table5_command as edreg_command
from .edreg import table7_calls as edreg_calls
from .edreg.api import SERVICE, PlatformApi
from .edreg.contract import KEPT, REGISTER, as_kept
from .edreg.settings import ApiSetup
from .meter import table4_5_agreement as meter
from .meter.ami import read_ami
from .quiet import listening_first
from .replies import cues
from .replies import table7_replies as replies
from .sim.faults import FAULTS
from .site import PlatformSite
from .subjects import PROFILES, bid_subject, link_settings, profile_for, subjects_of
from .telemetry import table4_1_rate as rate
from .telemetry import table4_2_completeness as completeness
from .telemetry import table4_3_parameters as parameters
from .telemetry import table4_4_values as values
from .telemetry import table4_step as telemetry
from .telemetry.execution import uploaded
from .telemetry.reference import read_reference

if TYPE_CHECKING:
    from mtkit.runner.onlooker import Onlooker, Overhearing

say = Wording(__file__)


class Platform(LiveSuite[PlatformSite]):
    name = "platform"
    title = say("title")
    document = DOCUMENT
    site_model = PlatformSite
    checks = (
        vpn.CHECK,
        rate.CHECK,
        completeness.CHECK,
        parameters.CHECK,
        values.CHECK,
        meter.CHECK,
        dispatch.DISPATCH_START,
        dispatch.DISPATCH_END,
        baseline.BASELINE_SHIFT,
        edreg_command.COMMAND,
        notice.SHORTAGE_NOTICE,
        *replies.CHECKS,
        *edreg_calls.CHECKS,
        edreg_command.REPLY,
    )
    faults = FAULTS
    profiles = PROFILES
    entries = kinds_in(entries)
    checklist = CHECKLIST
    input_checks = MappingProxyType({"ami": "1.5", "reference": "1.4"})

    def subjects(self, site: PlatformSite, folder: Path) -> list[Subject]:
        return subjects_of(site, folder, self.checks)

    def variants(self) -> Sequence[Suite[Any]]:
        from .file_suite import FILES

        return (FILES,)

    def steps(self, site: PlatformSite, subject: Subject, checks: Sequence[Check], options: Options) -> list[Step]:
        if vpn.CHECK in checks:
            return [vpn.step(site)]
        bid = site.bid_of(subject.id)
        every_step = [
            telemetry.step(subject, checks, options),
            dispatch.step(subject, bid, options),
            baseline.step(subject, options),
            notice.step(subject),
            *(cues.step(name, site, subject) for name in (cues.SERVICE_START, cues.SERVICE_END, cues.FINISHED)),
            *(edreg_calls.step(name, site, subject) for name in edreg_calls.CALLS),
            commanding.step(subject, bid),
            values.step(subject),
        ]
        needed = {check.step for check in checks}
        needed |= {values.STEP} if values.CHECK in checks else set()
        needed |= {REGISTER} if commanding.STEP in needed else set()
        awaiting = {check.step for check in checks if check in replies.CHECKS and check.step}
        assert subject.profile is not None
        return listening_first([step for step in every_step if step.id in needed], awaiting, subject.profile)

    def connection(self, run: Run[PlatformSite]) -> Connection:
        endpoint = run.plan.loaded.site.endpoint
        settings = link_settings(run.plan.loaded.site, run.plan.loaded.subjects)
        peer = Peer(endpoint.host, endpoint.tcp_port, endpoint.timeout_s, settings=settings)
        return run.connect_to(endpoint.protocol, peer)

    def undo(self, context: Context, change: Standing) -> Undo:
        over_the_link: dict[str, type[OrderUndo]] = {
            DISPATCH: dispatch.EndDispatch,
            BASELINE: baseline.Unshift,
            NOTICE: notice.ClearNotice,
        }
        if change.kind in over_the_link:
            return over_the_link[change.kind](context, change)
        return (commanding.Cancel if change.kind == commanding.STEP else cues.EndService)(context, change, own=False)

    def figures(self, check: Check, evidence: Evidence) -> Sequence[Figure]:
        from .figures import figures_of

        return figures_of(check, evidence)

    def uploaded(self, evidence: Evidence) -> Uploaded | None:
        return uploaded(evidence)

    def count_records(self, report: Report) -> int:
        return sum(name.partition("[")[0] == "resource.time" for name in report.values)

    def input_files(self, site: PlatformSite, folder: Path) -> list[InputFile]:
        return [
            InputFile(name, str(bid.code), folder / path)
            for bid in site.bid
            for name, path in (("ami", bid.ami), ("reference", bid.reference))
            if path
        ]

    def read_input(self, name: str, path: Path, options: ReadOptions, span: tuple[float, float]) -> dict[str, Any]:
        return (read_ami if name == "ami" else read_reference)(path, options, span)

    def services(self, run: Run[PlatformSite]) -> Mapping[str, AbstractAsyncContextManager[Any]]:
        return (
            {SERVICE: PlatformApi(run)}
            if _uses_api(run.plan) or any(each.kind == commanding.STEP for each in run.undoable())
            else {}
        )

    def preflight(self, plan: Plan[PlatformSite], commands_allowed: bool) -> None:
        used = {step.id for step in plan.acting_steps()}
        used |= {cues.SERVICE_END} if cues.SERVICE_START in used else set()
        for name, trigger in plan.loaded.site.triggers.by_name().items():
            if commands_allowed and name in used:
                trigger.check_environment(plan.loaded.path)
        if commands_allowed and plan.loaded.site.probe:
            plan.loaded.site.probe.check_environment(plan.loaded.path)
        if _uses_api(plan):
            ApiSetup(plan.loaded, needs_secrets=commands_allowed)

    def other_profiles(self, loaded: LoadedSite[PlatformSite]) -> Mapping[str, bytes]:
        if not any(bid.product is Product.EDREG for bid in loaded.site.bid):
            return {}
        return {KEPT: as_kept(ApiSetup(loaded, serves=False).contracts[0])}

    def profile(self, product: str | None, protocol: str | None) -> Profile:
        return profile_for(
            Product(choice(product, list(Product), "--product")),
            Protocol(choice(protocol, list(Protocol), "--protocol")),
        )

    def with_points(self, site: PlatformSite, subject: Subject) -> Subject:
        bid = next((bid for bid in site.bid if str(bid.code) == subject.id), None)
        return bid_subject(site, bid, subject.profile, self.checks) if bid and subject.profile else subject

    def onlooker(self, run: "Overhearing[PlatformSite]") -> "Onlooker":
        from .onlooker import PlatformOnlooker

        return PlatformOnlooker(run)

    def starter(self) -> Starter:
        from .setup.starter import PlatformStarter

        return PlatformStarter()

    def simulator(self) -> Simulator[PlatformSite]:
        from .sim.simulator import PlatformSimulator

        return PlatformSimulator()


def _uses_api(plan: Plan[PlatformSite]) -> bool:
    return any(step.id in edreg_calls.CALLS for step in plan.steps)


SUITE = Platform()
