"""The suite as the engine sees it."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from mtkit.catalog import Wording
from mtkit.choices import choice
from mtkit.connection import Connection
from mtkit.figures import Figure
from mtkit.journal import Entry
from mtkit.links.tcp import Peer
from mtkit.plan import Plan
from mtkit.profiles import Profile
from mtkit.sim.simulation import Simulator
from mtkit.starter import Starter
from mtkit.suite import Dashboard, InputFile, Options, Preparation, Subject, Suite
from mtkit.tables.options import ReadOptions
from mtkit.text import Text

from . import (
    checklist,
    commands,
    completeness,
    cues,
    inputs,
    meter,
    parameters,
    rate,
    replies,
    stimuli,
    telemetry,
    values,
    vpn,
)
from .base import Check, Evidence, Step
from .edreg import calls as edreg_calls
from .edreg import command as edreg_command
from .edreg.api import SERVICE, PlatformApi
from .edreg.contract import REGISTER
from .edreg.setup import ApiSetup
from .products import Product, Protocol
from .sim.faults import FAULTS
from .site import PlatformSite
from .subjects import link_settings, profile_for, subjects_of

if TYPE_CHECKING:
    from mtkit.runner import Run

say = Wording(__file__)


class Platform(Suite[PlatformSite]):
    name = "platform"
    title = say("title")
    document = say("document")
    site_model = PlatformSite
    checks = (
        vpn.CHECK,
        rate.CHECK,
        completeness.CHECK,
        parameters.CHECK,
        values.CHECK,
        meter.CHECK,
        commands.DISPATCH_START,
        commands.DISPATCH_END,
        commands.BASELINE_SHIFT,
        edreg_command.COMMAND,
        commands.SHORTAGE_NOTICE,
        *replies.CHECKS,
        *edreg_calls.CHECKS,
        edreg_command.REPLY,
    )
    faults = FAULTS
    input_checks = MappingProxyType({"ami": "1.5", "reference": "1.4"})

    def subjects(self, site: PlatformSite, folder: Path) -> list[Subject]:
        return subjects_of(site, folder, self.checks)

    def variants(self) -> Sequence[Suite[Any]]:
        from .files import FILES

        return (FILES,)

    def steps(self, site: PlatformSite, subject: Subject, checks: Sequence[Check], options: Options) -> list[Step]:
        if vpn.CHECK in checks:
            return [vpn.step(site)]
        bid = site.bid_of(subject.id)
        every_step = [
            telemetry.step(subject, checks, options),
            stimuli.dispatch_step(subject, bid, options),
            stimuli.baseline_step(subject, options),
            stimuli.notice_step(subject),
            *(cues.step(name, site, subject) for name in (cues.SERVICE_START, cues.SERVICE_END, cues.FINISHED)),
            *(edreg_calls.step(name, site, subject) for name in edreg_calls.CALLS),
            edreg_command.step(subject, bid),
            values.step(subject),
        ]
        needed = {check.step for check in checks}
        needed |= {values.STEP} if values.CHECK in checks else set()
        needed |= {REGISTER} if edreg_command.STEP in needed else set()
        return [step for step in every_step if step.id in needed]

    def connection(self, run: "Run[PlatformSite]") -> Connection:
        endpoint = run.plan.loaded.site.endpoint
        settings = link_settings(run.plan.loaded.site, run.plan.loaded.subjects)
        peer = Peer(endpoint.host, endpoint.tcp_port, endpoint.timeout_s, settings=settings)
        return run.connect_to(endpoint.protocol, peer)

    def figures(self, check: Check, evidence: Evidence) -> Sequence[Figure]:
        from .figures import figures_of

        return figures_of(check, evidence)

    def count_records(self, report: Entry) -> int:
        return sum(name.partition("[")[0] == "resource.time" for name in report["values"])

    def preparations(self, site: PlatformSite) -> Sequence[Preparation]:
        return checklist.preparations(site)

    def instruction(self, step: str, official: bool) -> Text | None:
        return checklist.instruction(step, official)

    def dashboard(self, subject: Subject) -> Dashboard | None:
        return checklist.dashboard(subject)

    def input_files(self, site: PlatformSite, folder: Path) -> list[InputFile]:
        return [
            InputFile(name, str(bid.code), folder / path)
            for bid in site.bid
            for name, path in (("ami", bid.ami), ("reference", bid.reference))
            if path
        ]

    def read_input(self, name: str, path: Path, options: ReadOptions, span: tuple[float, float]) -> dict[str, Any]:
        return (inputs.read_ami if name == "ami" else inputs.read_reference)(path, options, span)

    def services(self, run: "Run[PlatformSite]") -> Mapping[str, AbstractAsyncContextManager[Any]]:
        return {SERVICE: PlatformApi(run)} if _uses_api(run.plan) else {}

    def preflight(self, plan: Plan[PlatformSite], commands_allowed: bool) -> None:
        for name, trigger in plan.loaded.site.triggers.by_name().items():
            if commands_allowed and any(step.id == name for step in plan.acting_steps()):
                trigger.check_environment(plan.loaded.path)
        if _uses_api(plan):
            ApiSetup(plan.loaded)

    def profile(self, product: str | None, protocol: str | None) -> Profile:
        return profile_for(
            Product(choice(product, list(Product), "--product")),
            Protocol(choice(protocol, list(Protocol), "--protocol")),
        )

    def starter(self) -> Starter:
        from .starter import PlatformStarter

        return PlatformStarter()

    def simulator(self) -> Simulator[PlatformSite]:
        from .sim.simulator import PlatformSimulator

        return PlatformSimulator()


def _uses_api(plan: Plan[PlatformSite]) -> bool:
    return any(step.id in edreg_calls.CALLS for step in plan.steps)


SUITE = Platform()
