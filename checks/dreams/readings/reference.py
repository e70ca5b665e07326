"""What the meter on site shows: a file of its readings, or what the operator reads off its display."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.record.entries import Answered, Entries, Input
from mtkit.runner.operator import Expects, Question
from mtkit.tables.options import POWER_UNITS, QuestionError, ReadOptions

from ..base import Context, Evidence, table_of
from ..entries import Compared
from ..master.station import Station
from ..traffic.frames import Poll
from ..traffic.point_table import POWER, Point, label

say = Wording(__file__)

INPUT = "reference"
TELLING_COUNTS = 20  # a smaller value is mostly rounding
_NEAR_S = 60  # a poll is set against all the readings this close to it
_OPERATOR_S = 600
_ASKED = {POWER: ("kW", 1), "voltage_ab": ("V", 0.001), "current_a": ("A", 1)}  # the unit, and from it to the file's
_COLUMNS = {
    **{name: name for name in (POWER, "reactive_power", "frequency", "current_a", "current_b", "current_c")},
    **{"voltage_a": "voltage_ab", "voltage_b": "voltage_bc", "voltage_c": "voltage_ac"},
}


@dataclass(frozen=True)
class Pair:
    """In counts."""

    point: Point
    poll: Poll
    sent: float
    low: float
    high: float

    @property
    def nearest(self) -> float:
        return min(max(self.sent, self.low), self.high)


def read_reference(path: Path, options: ReadOptions, span: tuple[float, float]) -> dict[str, Any]:
    from mtkit.tables.columns.header_words import Quantity
    from mtkit.tables.series.log import read_log

    log = read_log(path, options)
    if not log.has_power_in_kw():
        raise QuestionError(say("no_power", unit=options.flag("unit")), path, unit=POWER_UNITS)
    readings = {}
    for quantity, name in () if log.own_export else _COLUMNS.items():
        column = log.column(Quantity(quantity))
        if column and column.unit not in (None, "%"):
            readings[name] = log.around(span, _NEAR_S, column)
    return {"readings": readings, "notes": log.notes, "assumptions": log.assumptions, "own_export": log.own_export}


async def ask_for_readings(context: Context, station: Station) -> None:
    for name, (unit, _) in _ASKED.items():
        question = Question(say("question", plant=station.subject, name=label(name), unit=unit), Expects.NUMBER)
        if await context.ask(name, question, _OPERATOR_S) is None:
            return
        if poll := await station.poll():
            context.record(Compared(point=name, report=poll.frame.seq))


def typed_pairs(evidence: Evidence, attempt: Entries, polls: list[Poll]) -> Iterator[Pair]:
    answers = {entry.topic: entry.value for entry in attempt.of(Answered) if entry.value is not None}
    by_report = {poll.frame.seq: poll for poll in polls}
    for entry in attempt.of(Compared):
        if (name := entry.point) in (poll := by_report[entry.report]).values:
            point = table_of(evidence).inputs[name]
            counts = answers[name] * _ASKED[name][1] / point.kilo_scale
            yield Pair(point, poll, poll.values[name], counts, counts)


def filed_pairs(evidence: Evidence, file: Input, polls: list[Poll]) -> Iterator[Pair]:
    """One for each reading, so that the many polls during a command weigh no more than any other time."""
    for name, rows in file.content["readings"].items():
        point, having = table_of(evidence).inputs[name], [poll for poll in polls if name in poll.values]
        poll_times, times = [poll.frame.time for poll in having], [time for time, _ in rows]
        for time in times:
            if close := having[_near(poll_times, time)]:
                poll = min(close, key=lambda poll: abs(poll.frame.time - time))
                shown = [value / point.kilo_scale for _, value in rows[_near(times, poll.frame.time)]]
                pair = Pair(point, poll, poll.values[name], min(shown), max(shown))
                yield _as_line_voltage(pair) if name.startswith("voltage") else pair


def _near(times: Sequence[float], time: float) -> slice:
    return slice(bisect_left(times, time - _NEAR_S), bisect_right(times, time + _NEAR_S))


def _as_line_voltage(pair: Pair) -> Pair:
    """A column named for one phase may hold either kind of voltage."""
    line = Pair(pair.point, pair.poll, pair.sent, pair.low * math.sqrt(3), pair.high * math.sqrt(3))
    return min(pair, line, key=lambda each: abs(each.sent - each.nearest))
