"""Each check's state for each subject. The overview and the steps' cards both show these."""

from collections import Counter, defaultdict
from typing import Any

from mtkit.base.findings import Verdict
from mtkit.judge.beside import disagrees
from mtkit.suite.contract import Check
from mtkit.web.day import Day

RUNNING, OPEN = "running", "open"
_DECIDED = (Verdict.PASS, Verdict.FAIL)
_TROUBLE = (Verdict.FAIL, Verdict.ERROR)
_WORST_FIRST = (*_TROUBLE, Verdict.INCONCLUSIVE, RUNNING, OPEN, Verdict.PASS)


class Overview:
    def __init__(self, day: Day) -> None:
        results = {(each.subject, each.id): each for each in (day.results.results if day.results else ())}
        background = {(step.subject, step.id) for step in day.plan.steps if step.background}

        def state(subject: str, check: Check[Any]) -> str:
            step, result = (subject, check.step or ""), results.get((subject, check.id))
            waiting = RUNNING if step in day.running else OPEN
            if result is None:
                return waiting
            if day.outputs_written:
                return result.verdict
            if day.official:
                return result.verdict if day.history.attested[result.subject, result.id] else OPEN
            if check.step is None:  # judged from what the other steps saw
                return result.verdict
            early = step in background and result.verdict is not Verdict.INCONCLUSIVE
            return result.verdict if day.is_judged(step) and (waiting == OPEN or early) else waiting

        self.states = {
            subject: {check.id: state(subject, check) for check in checks}
            for subject, checks in day.plan.selected.items()
            if checks
        }
        selected = {check.id: check for checks in day.plan.selected.values() for check in checks}
        order = {check.id: place for place, check in enumerate(day.plan.loaded.suite.checks)}
        self.checks = sorted(selected.values(), key=lambda check: order.get(check.id, len(order)))
        self.by_check: dict[str, Counter[str]] = defaultdict(Counter)
        for row in self.states.values():
            for check, each in row.items():
                self.by_check[check][each] += 1
        self.counts: Counter[str] = sum(self.by_check.values(), Counter())
        self.disputed = {key for key, each in results.items() if any(disagrees(each, s) for s in each.in_captures)}

    def rows(self, trouble_first: bool) -> list[tuple[str, dict[str, str]]]:
        rows = list(self.states.items())
        return sorted(rows, key=lambda row: set(row[1].values()).isdisjoint(_TROUBLE)) if trouble_first else rows

    @staticmethod
    def decided(counts: Counter[str]) -> int:
        return sum(counts[verdict] for verdict in _DECIDED)

    @staticmethod
    def worst(counts: Counter[str]) -> str:
        return min(counts, key=_WORST_FIRST.index)
