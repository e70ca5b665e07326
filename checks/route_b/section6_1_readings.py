"""Section 6.1: each minute's kWh sold, kWh bought and kVARh against the meter's."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.text import Text

from .base import MINUTE_S, Evidence, File, from_files, not_given, rows_of
from .period import full_minutes, readings_period
from .section6_1_6_2_limits import Attempt, Outcome, explained, judge_success

say = Wording(__file__)

Values = tuple[float | None, ...]
_DIVISOR = 1000  # section 7.1


def by_minute(rows: Iterable[Any]) -> dict[int, list[Values]]:
    """A repeated row counts once."""
    readings: dict[int, list[Values]] = defaultdict(list)
    for minute, _, values in rows:
        if values and tuple(values) not in readings[minute]:
            readings[minute].append(tuple(values))
    return dict(readings)


def attempts(evidence: Evidence) -> list[Attempt]:
    period = evidence.derived(readings_period)
    if period is None or evidence.input(File.READINGS) is None:
        return []
    logged, meter = _both(evidence)
    minutes = range(period.start, period.end, MINUTE_S)
    return [_attempt(minute, logged.get(minute, []), meter.get(minute, [])) for minute in minutes]


def judge(evidence: Evidence) -> Finding:
    period, due = evidence.derived(readings_period), evidence.derived(attempts)
    if period is None or not due:
        return not_given(File.READINGS)
    unverified = say.inconclusive("holes") if evidence.input(File.REFERENCE) else not_given(File.REFERENCE)
    finding = judge_success(due, period, full_minutes(evidence), what=say("what"), unverified=unverified)
    logged, meter = _both(evidence)
    if conflicts := sum(len(values) > 1 for minute, values in logged.items() if minute in period):
        finding = finding.adding(assumptions=[say("conflicts", count=conflicts)])
    if outside := sum(minute not in period for minute in logged):
        finding = finding.adding(details=[say("outside", count=outside)])
    finding = period.stated_in(explained(finding, _likely_cause(logged, meter)))
    return from_files(finding, evidence, File.READINGS, File.REFERENCE)


def divided(logged: Mapping[int, list[Values]], meter: Mapping[int, list[Values]]) -> bool:
    """Whether the log holds the meter's values over 1,000, rounded or not."""

    def thousandth(ours: float | None, theirs: float | None) -> bool:
        return ours is not None and theirs is not None and abs(ours * _DIVISOR - theirs) < _DIVISOR

    pairs = _pairs(logged, meter)
    return _mostly([ours != theirs and all(map(thousandth, ours, theirs)) for ours, theirs in pairs])


def _both(evidence: Evidence) -> tuple[dict[int, list[Values]], dict[int, list[Values]]]:
    return by_minute(rows_of(evidence, File.READINGS)), by_minute(rows_of(evidence, File.REFERENCE))


def _attempt(minute: int, logged: list[Values], meter: list[Values]) -> Attempt:
    if not logged:
        outcome = Outcome.MISSING
    elif len(logged) > 1 or None in logged[0]:
        outcome = Outcome.WRONG
    elif not meter:
        outcome = Outcome.UNVERIFIED
    else:
        outcome = Outcome.MATCHED if logged == meter else Outcome.WRONG
    return Attempt(minute, outcome, _written(meter), _written(logged))


def _written(readings: list[Values]) -> str:
    return " / ".join(", ".join("?" if each is None else f"{each:.15g}" for each in values) for values in readings)


def _likely_cause(logged: Mapping[int, list[Values]], meter: Mapping[int, list[Values]]) -> Text | None:
    if divided(logged, meter):
        return say("divided")
    if _mostly([ours != theirs == (ours[1], ours[0], ours[2]) for ours, theirs in _pairs(logged, meter)]):
        return say("swapped")
    minute_of = {values[0]: minute for minute, values in meter.items()}
    shifts = Counter(minute - minute_of[values[0]] for minute, values in logged.items() if values[0] in minute_of)
    for shift_s, count in shifts.most_common(1):
        if shift_s and count > len(logged) / 2:
            return say("late" if shift_s > 0 else "early", minutes=abs(shift_s) // MINUTE_S)
    return None


def _pairs(logged: Mapping[int, list[Values]], meter: Mapping[int, list[Values]]) -> list[tuple[Values, Values]]:
    return [(values[0], meter[minute][0]) for minute, values in logged.items() if minute in meter]


def _mostly(facts: Sequence[bool]) -> bool:
    return sum(facts) > len(facts) / 2
