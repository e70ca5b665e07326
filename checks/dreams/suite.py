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
from mtkit.plan import Plan
from mtkit.profiles import Profile
from mtkit.sim.simulation import Simulator
from mtkit.starter import Starter
from mtkit.suite import Dashboard, InputFile, Options, Preparation, Subject, Suite
from mtkit.tables.options import ReadOptions
from mtkit.text import Text

from . import (
    backlog,
    bands,
    checklist,
    communication,
    controls,
    events,
    lookup,
    objects,
    orders,
    outages,
    output,
    periodic,
    recovery,
    reference,
    scans,
    values,
)
from .base import Check, Evidence, Step
from .connection import PROTOCOL, Plants
from .sim.faults import FAULTS
from .site import LATEST_EDITION, TRIGGER_PAIRS, DreamsSite, Kind
from .subjects import subjects_of
from .table import TIME, profile_for

if TYPE_CHECKING:
    from mtkit.runner import Run

say = Wording(__file__)

_NEED_ALL_PLANTS = (communication.SHARING, recovery.LOGGER_DOWN)
_TABLES = {kind.value: (kind, LATEST_EDITION) for kind in Kind} | {f"{kind}-4": (kind, 4) for kind in Kind}


class Dreams(Suite[DreamsSite]):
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
        recovery.SYSTEM_DOWN,
        recovery.SYSTEM_BACK,
        recovery.LOGGER_DOWN,
        recovery.LOGGER_BACK,
        *scans.CHECKS,
        objects.OBJECTS,
        objects.FLAG,
        events.IN_CLASSES,
        communication.ALIVE,
        recovery.RESTART,
        events.SENT_AGAIN,
        objects.SIZES,
        controls.CONTROL_MODES,
        bands.EVENTS,
        backlog.DEPTH,
        controls.RANGE,
    )
    faults = FAULTS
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
            communication.keep_alive_step(subject),
            values.step(subject),
            *orders.steps(site.plant_of(subject.id), subject, checks),
            output.step(site, subject),
            *(outages.step(name, site, subject) for name in (outages.SYSTEM, outages.LOGGER)),
            *(events.step(name, subject, options) for name in (events.RETRY, events.CLASSES)),
        ]
        needed = {check.step for check in checks}
        steps = [step for step in every_step if step.id in needed]
        if backlog.AWAY in needed:
            still_listening_s = sum(step.seconds if step.background else -step.seconds for step in steps)
            steps.append(backlog.away_step(subject, options, max(still_listening_s, 0)))
        return steps

    def connection(self, run: "Run[DreamsSite]") -> Connection:
        """A master takes a plant's events, so a plant that no selected check needs is left alone."""
        plan = run.plan
        needs_all = any(check in checks for check in _NEED_ALL_PLANTS for checks in plan.selected.values())
        addresses = (str(plant.address) for plant in plan.loaded.site.plant)
        return Plants(run, [subject for subject in addresses if needs_all or plan.selected[subject]])

    def services(self, run: "Run[DreamsSite]") -> Mapping[str, AbstractAsyncContextManager[Any]]:
        return {"lookup": lookup.LookupApi(run)} if lookup.is_served(run.plan.loaded.site) else {}

    def figures(self, check: Check, evidence: Evidence) -> Sequence[Figure]:
        from .figures import figures_of

        return () if check in scans.CHECKS else figures_of(check, evidence)

    def count_records(self, report: Entry) -> int:
        return TIME in report["values"] and not report["repeated"]

    def preparations(self, site: DreamsSite) -> Sequence[Preparation]:
        return checklist.preparations(site)

    def instruction(self, step: str, official: bool) -> Text | None:
        return checklist.instruction(step, official)

    def dashboard(self, subject: Subject) -> Dashboard | None:
        return checklist.dashboard(subject)

    def input_files(self, site: DreamsSite, folder: Path) -> list[InputFile]:
        references = ((str(plant.address), plant.reference) for plant in site.plant)
        files = [InputFile(reference.INPUT, subject, folder / path) for subject, path in references if path]
        reports = site.scan if site.needs_scans else ()
        return files + [InputFile(f"scan-{scan.item}", scans.SUBJECT, folder / scan.report) for scan in reports]

    def read_input(self, name: str, path: Path, options: ReadOptions, span: tuple[float, float]) -> dict[str, Any]:
        return reference.read_reference(path, options, span) if name == reference.INPUT else scans.read_report(path)

    def preflight(self, plan: Plan[DreamsSite], commands_allowed: bool) -> None:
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
