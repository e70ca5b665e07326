"""What has happened so far, as the page shows it. It is kept up from the journal's entries, so a resume restores it."""

from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.findings import Verdict
from mtkit.base.text import Text
from mtkit.judge import leftovers
from mtkit.record.entries import (
    Attachment,
    Attested,
    Began,
    Crashed,
    Discrepancy,
    Done,
    Entries,
    Entry,
    Input,
    Judged,
    Note,
    Report,
    SignedIn,
    Skipped,
    Tick,
)
from mtkit.runner.live import live_suite
from mtkit.runner.plan import Plan

say = Wording(__file__)

_CHART_POINTS = 720
_NEWS = 8


@dataclass
class Attempt:
    began: Entry
    ending: str | None = None
    verdicts: dict[str, Verdict] = field(default_factory=dict)


@dataclass
class Live:
    records: int = 0
    points: deque[tuple[float, float]] = field(default_factory=lambda: deque(maxlen=_CHART_POINTS))
    lit: dict[str, bool] = field(default_factory=dict)
    rose_at: dict[str, float] = field(default_factory=dict)


class History:
    def __init__(self, plan: Plan[Any]) -> None:
        self._plan, self._suite = plan, live_suite(plan.loaded)
        self.dashboards = {s.id: board for s in plan.loaded.subjects if (board := self._suite.checklist.dashboard(s))}
        self.live: dict[str, Live] = defaultdict(Live)
        self.attempts: dict[tuple[str, str], list[Attempt]] = defaultdict(list)
        self.attested: Counter[tuple[str, str]] = Counter()
        self.ticks: dict[str, Tick] = {}
        self.changes = Entries()  # all that tells what is not put back
        self.remarks: list[Entry] = []
        self.news: deque[tuple[float, Text]] = deque(maxlen=_NEWS)
        self.operator = ""
        self.started = 0.0

    def add(self, entry: Entry) -> None:
        self.started = self.started or entry.time
        if isinstance(entry, Report):
            self._add_report(entry)
        elif isinstance(entry, leftovers.KINDS):
            self.changes.append(entry)
        elif isinstance(entry, Tick):
            self.ticks[entry.preparation] = entry
        elif isinstance(entry, SignedIn):
            self.operator = entry.name
        elif isinstance(entry, Attested):
            self.attested[entry.subject or "", entry.check] += 1
        elif isinstance(entry, Note | Discrepancy | Attachment | Input):
            self.remarks.append(entry)
        elif entry.subject and entry.step:
            self._add_to_step(entry, self.attempts[entry.subject, entry.step])
        if f"news.{entry.kind}" in say:
            step = self._plan.step(entry.subject or "", entry.step or "")
            self.news.append((entry.time, say(f"news.{entry.kind}", subject=entry.subject, step=step and step.title)))

    def _add_to_step(self, entry: Entry, attempts: list[Attempt]) -> None:
        if isinstance(entry, Began):
            attempts.append(Attempt(entry))
        elif isinstance(entry, Done | Skipped | Crashed):
            attempts[-1].ending = entry.kind
        elif isinstance(entry, Judged):
            attempts[-1].verdicts = entry.verdicts

    def _add_report(self, report: Report) -> None:
        dashboard, live = self.dashboards.get(report.subject or ""), self.live[report.subject or ""]
        live.records += 0 if report.asked else self._suite.count_records(report)
        if dashboard is None:
            return
        if (value := dashboard.value_in(report)) is not None:
            live.points.append((report.time, value))
        for point in () if report.replayed else dashboard.lamps.keys() & report.values.keys():
            if report.values[point] and live.lit.get(point) is False:
                live.rose_at[point] = report.time
                self.news.append((report.time, say("lit", subject=report.subject, lamp=dashboard.lamps[point])))
            live.lit[point] = bool(report.values[point])
