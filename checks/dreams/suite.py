"""The suite as the engine sees it."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from mtkit.base.catalog import Wording
from mtkit.base.choices import choice
from mtkit.record.entries import Options, Report, kinds_in
from mtkit.record.ledger import Standing
from mtkit.runner.connection import Connection
from mtkit.runner.context import Run
from mtkit.runner.live import LiveSuite
from mtkit.runner.plan import Plan
from mtkit.runner.restoring import Undo
from mtkit.site.profiles import Profile
from mtkit.suite.contract import InputFile, Subject
from mtkit.suite.figures import Figure
from mtkit.suite.simulator import Simulator
from mtkit.suite.starter import Starter
from mtkit.tables.options import ReadOptions

from . import address_lookup as lookup
from . import entries
from . import item1_communication as communication
from . import item7_scans as scans
from .base import Check, Context, Evidence, Step
from .checklist import CHECKLIST
from .controls import item3_controls as controls
from .controls import sending
from .controls.set_points import SetBack
from .entries import Frame
from .master.connection import PROTOCOL, Plants
from .protocol import dead_band, encoding, keep_alive, withheld_events
from .putting_back import put_back
from .readings import item2_1_values as values
from .readings import item2_2_bands as bands
from .readings import item2_3_output as output
from .readings import item2_4_periodic as periodic
from .readings import reference
from .recovery import item4_backlog as backlog
from .recovery import item5_6_outages as outages
from .recovery import power_cuts
from .sim.faults import FAULTS
from .site import LATEST_EDITION, TRIGGER_PAIRS, DreamsSite, Kind
from .subjects import subjects_of
from .traffic.point_table import PROFILES, TIME, profile_for

if TYPE_CHECKING:
    from mtkit.runner.onlooker import Onlooker, Overhearing

say = Wording(__file__)

_NEED_ALL_PLANTS = (communication.SHARING, outages.LOGGER_DOWN)
_TABLES = {kind.value: (kind, LATEST_EDITION) for kind in Kind} | {f"{kind}-4": (kind, 4) for kind in Kind}


class Dreams(LiveSuite[DreamsSite]):
    name = "dreams"
    title = say("title")
    document = say("document")
    site_model = DreamsSite
    checks = (
        communication.LINK_UP,
        communication.SHARING,
        values.CHECK,
        bands.DEFAULTS,
        output.CHECK,
        periodic.CHECK,
        *controls.ITEMS,
        backlog.ABSENCE,
        outages.SYSTEM_DOWN,
        outages.SYSTEM_BACK,
        outages.LOGGER_DOWN,
        outages.LOGGER_BACK,
        *scans.CHECKS,
        encoding.OBJECTS,
        encoding.FLAG,
        withheld_events.IN_CLASSES,
        keep_alive.ALIVE,
        outages.RESTART,
        withheld_events.SENT_AGAIN,
        encoding.SIZES,
        controls.CONTROL_MODES,
        dead_band.EVENTS,
        backlog.DEPTH,
        controls.RANGE,
    )
    faults = FAULTS
    profiles = PROFILES
    entries = kinds_in(entries)
    checklist = CHECKLIST
    input_checks = MappingProxyType({reference.INPUT: values.CHECK.id, **scans.INPUTS})

    def subjects(self, site: DreamsSite, folder: Path) -> list[Subject]:
        return subjects_of(site, folder, self.checks)

    def steps(self, site: DreamsSite, subject: Subject, checks: Sequence[Check], options: Options) -> list[Step]:
        """What needs a person comes first. The listening goes on beside it all, and the absence follows that."""
        if subject.id == scans.SUBJECT:
            return [scans.step(check) for check in checks]
        every_step = [
            periodic.step(subject, checks, options),
            communication.link_step(subject),
            backlog.buffer_step(subject),
            bands.step(subject),
            keep_alive.keep_alive_step(subject),
            values.step(subject),
            *sending.steps(site.plant_of(subject.id), subject, checks),
            output.step(site, subject),
            *(power_cuts.step(name, site, subject) for name in (power_cuts.SYSTEM, power_cuts.LOGGER)),
            *(
                withheld_events.step(name, subject, options)
                for name in (withheld_events.RETRY, withheld_events.CLASSES)
            ),
        ]
        needed = {check.step for check in checks}
        steps = [step for step in every_step if step.id in needed]
        if backlog.AWAY in needed:
            still_listening_s = sum(step.seconds if step.background else -step.seconds for step in steps)
            steps.append(backlog.away_step(subject, options, max(still_listening_s, 0)))
        return steps

    def connection(self, run: Run[DreamsSite]) -> Connection:
        """A master takes a plant's events, so a plant that no selected check needs is left alone."""
        plan, linked = run.plan, run.linked_subjects()
        needs_all = any(check in checks for check in _NEED_ALL_PLANTS for checks in plan.selected.values())
        addresses = (str(plant.address) for plant in plan.loaded.site.plant)
        return Plants(
            run, [subject for subject in addresses if needs_all or plan.selected[subject] or subject in linked]
        )

    def services(self, run: Run[DreamsSite]) -> Mapping[str, AbstractAsyncContextManager[Any]]:
        return {"lookup": lookup.LookupApi(run)} if lookup.is_served(run.plan.loaded.site) else {}

    def undo(self, context: Context, change: Standing) -> Undo:
        return (put_back if change.kind in TRIGGER_PAIRS else SetBack)(context, change)

    def figures(self, check: Check, evidence: Evidence) -> Sequence[Figure]:
        from .figures import figures_of

        return () if check in scans.CHECKS else figures_of(check, evidence)

    def overheard(self, evidence: Evidence) -> Sequence[Figure]:
        from .figures import commands_seen

        return commands_seen(evidence)

    def onlooker(self, run: "Overhearing[DreamsSite]") -> "Onlooker":
        from .overheard.onlooker import DreamsOnlooker

        return DreamsOnlooker(run)

    def count_records(self, report: Report) -> int:
        return isinstance(report, Frame) and TIME in report.values and not report.repeated

    def input_files(self, site: DreamsSite, folder: Path) -> list[InputFile]:
        references = ((str(plant.address), plant.reference) for plant in site.plant)
        files = [InputFile(reference.INPUT, subject, folder / path) for subject, path in references if path]
        reports = site.scan if site.needs_scans else ()
        return files + [InputFile(f"scan-{scan.item}", scans.SUBJECT, folder / scan.report) for scan in reports]

    def read_input(self, name: str, path: Path, options: ReadOptions, span: tuple[float, float]) -> dict[str, Any]:
        return reference.read_reference(path, options, span) if name == reference.INPUT else scans.read_report(path)

    def preflight(self, plan: Plan[DreamsSite], commands_allowed: bool) -> None:
        lookup.tls_of(plan.loaded)
        used = {name for step in plan.acting_steps() for name in TRIGGER_PAIRS.get(step.id, ())}
        for name, trigger in plan.loaded.site.triggers.by_name().items():
            if commands_allowed and name in used:
                trigger.check_environment(plan.loaded.path)

    def profile(self, product: str | None, protocol: str | None) -> Profile:
        choice(protocol, [PROTOCOL], "--protocol")
        return profile_for(*_TABLES[choice(product, list(_TABLES), "--product")])

    def starter(self) -> Starter:
        from .starter import DreamsStarter

        return DreamsStarter()

    def simulator(self) -> Simulator[DreamsSite]:
        from .sim.simulator import DreamsSimulator

        return DreamsSimulator()


SUITE = Dreams()
