"""Item 2-1: a poll returns the whole table, and the values match the meter on site."""

import math
from collections import defaultdict
from collections.abc import Iterator

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.text import Text, listing
from mtkit.base.times import QUARTER_S, shown
from mtkit.record.entries import Answered
from mtkit.suite.contract import Subject
from mtkit.suite.evidence import with_reading

from ..base import (
    BRIEF_S,
    Check,
    Context,
    Evidence,
    Step,
    assuming,
    at,
    cut_short,
    first_of,
    poll_of,
    poll_once,
    table_of,
    traffic,
    working,
)
from ..entries import STATIC
from ..master.station import Station
from ..traffic.frames import Poll
from ..traffic.point_table import POWER, TIME, PointTable, label
from . import reference
from .reference import Pair

say = Wording(__file__)

STEP = "poll"
_PHASES = (("current_a", "voltage_ab"), ("current_b", "voltage_bc"), ("current_c", "voltage_ac"))
_TELLING_COUNTS = 20  # a smaller value is mostly rounding
_CLEARLY_OFF = 8  # as a factor: wiring and single-phase plants explain less
_ABOUT = 0.15  # of a decade
_POSSIBLE = {"power_factor": (-100, 100), "frequency": (0, 700), "status": (0, 3)}  # in counts


def step(subject: Subject) -> Step:
    return Step(STEP, subject.id, say("step"), working(_poll), BRIEF_S)


async def _poll(context: Context, station: Station) -> None:
    await poll_once(context, station)
    if not context.site.plant_of(station.subject).reference:
        await reference.ask_for_readings(context, station)


def _judge(evidence: Evidence) -> Finding:
    poll, table = poll_of(evidence, STEP), table_of(evidence)
    if poll is None:
        return cut_short()
    if missing := [point.title for point in table.by_index.values() if point.name not in poll.values]:
        finding = say.failed("incomplete", points=listing(missing, most=6), count=len(missing), all=len(table.inputs))
        return at(finding, poll.frame).adding(measured={"missing": len(missing)}, details=_strays(poll, table))
    polls = traffic(evidence, STEP).polls
    if breaches := [*_impossible(poll, table), *_inconsistent(polls, table)]:
        return first_of(breaches)
    return _against_meter(evidence, polls).adding(measured={"points": len(poll.values)}, entries=[poll.frame.seq])


def _strays(poll: Poll, table: PointTable) -> Iterator[Text]:
    """Where the time stamp is instead."""
    for each in (each for frame in poll.frames for each in frame.objects if each.group == STATIC):
        if TIME not in poll.values and abs((each.value or 0) - poll.frame.time) < 2 * QUARTER_S:
            yield say("time_elsewhere", index=each.index, wanted=table.inputs[TIME].index)


def _impossible(poll: Poll, table: PointTable) -> Iterator[Finding]:
    slack = table.profile.setting("clock_s")
    now = poll.frame.time  # the time stamp may be that of the last record
    for name, (low, high) in (_POSSIBLE | {TIME: (now - QUARTER_S - slack, now + slack)}).items():
        if name in poll.values and not low <= poll.values[name] <= high:
            point = table.inputs[name]
            facts = {"low": point.amount(low), "high": point.amount(high), "value": point.amount(poll.values[name])}
            yield at(say.failed("impossible", point=point.title, **facts), poll.frame)


def _inconsistent(polls: list[Poll], table: PointTable) -> Iterator[Finding]:
    """Power against the plant's own currents, voltages and power factor, which needs no meter."""
    point, telling = table.inputs[POWER], []
    for poll in (poll for poll in polls if poll.values.keys() >= table.inputs.keys()):
        kilo = {name: value * table.inputs[name].kilo_scale for name, value in poll.values.items()}
        apparent = sum(abs(kilo[current] * kilo[voltage]) for current, voltage in _PHASES) / math.sqrt(3)
        expected = apparent * abs(kilo["power_factor"]) / 100 / point.kilo_scale
        if min(expected, abs(poll.values["current_a"])) >= _TELLING_COUNTS:
            telling.append((abs(poll.values[POWER]) / expected, expected, poll))
    if telling:
        ratio, expected, poll = sorted(telling, key=lambda each: each[0])[len(telling) // 2]
        if not 1 / _CLEARLY_OFF < ratio < _CLEARLY_OFF:
            facts = {"sent": point.amount(poll.values[POWER]), "expected": point.amount(round(expected))}
            finding = say.failed("inconsistent", point=point.title, unit=point.unit, **facts)
            yield at(finding, poll.frame).adding(details=_hints(ratio))


def _against_meter(evidence: Evidence, polls: list[Poll]) -> Finding:
    attempt, file = evidence.attempt(STEP), evidence.input(reference.INPUT)
    typed = list(reference.typed_pairs(evidence, attempt, polls))
    by_point: dict[str, list[Pair]] = defaultdict(list)
    for pair in (*typed, *(reference.filed_pairs(evidence, file, polls) if file else ())):
        by_point[pair.point.name].append(pair)
    percent = evidence.profile.setting("reference_pct")
    telling = {name: [pair for pair in pairs if _is_telling(pair)] for name, pairs in by_point.items()}
    typical = [sorted(pairs, key=_deviation)[len(pairs) // 2] for pairs in telling.values() if pairs]
    if breaches := [_differs(pair, percent) for pair in typical if _deviation(pair) > percent / 100]:
        finding = first_of(breaches)
    elif not telling.get(POWER):
        finding = say.inconclusive("idle" if POWER in by_point else "no_meter", count=len(table_of(evidence).inputs))
    else:
        names = listing(label(pair.point.name) for pair in typical)
        finding = say.passed("agrees", count=len(table_of(evidence).inputs), names=names)
    words = (
        say("read_by", operator=entry.operator, time=shown(entry.time)) for entry in attempt.of(Answered)[::-1] if typed
    )
    finding = assuming(finding.adding(attestations=list(words)[:1]), evidence, "reference_pct") if by_point else finding
    return with_reading(finding, file) if file else finding


def _is_telling(pair: Pair) -> bool:
    return max(abs(pair.sent), abs(pair.nearest)) >= _TELLING_COUNTS


def _deviation(pair: Pair) -> float:
    return max(abs(pair.sent - pair.nearest) - 1, 0) / max(abs(pair.nearest), 1)  # less a count, for rounding


def _differs(pair: Pair, percent: float) -> Finding:
    point = pair.point
    facts = {"point": point.title, "sent": point.amount(pair.sent), "meter": point.amount(round(pair.nearest))}
    hints = _hints(pair.sent / pair.nearest) if pair.nearest else []
    return at(say.failed("differs", percent=percent, **facts), pair.poll.frame).adding(details=hints)


def _hints(ratio: float) -> list[Text]:
    if ratio <= 0:
        return [say("sign")] if ratio else []
    decades = round(math.log10(ratio))
    if not decades or abs(math.log10(ratio) - decades) > _ABOUT:
        return []
    return [say("too_large" if decades > 0 else "too_small", factor=10 ** abs(decades))]


CHECK = Check("2-1", say, "values", _judge, STEP)
