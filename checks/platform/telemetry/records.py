"""Putting reports back together into time-stamped records.

A report carries only what changed, and some stacks spread one record over several reports. So reports that follow each
other closely and touch no point twice count as one delivery, and each slot whose time it touched yields a record.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from operator import itemgetter
from typing import NamedTuple

from mtkit.links.interface import Value
from mtkit.record.entries import Report
from mtkit.site.profiles import HIGH, Profile

from ..base import Evidence
from ..entries import WindowOpened

STREAMS = ("resource", "bid")
_TOGETHER_S = 2
_HALF = 2**32


class Record(NamedTuple):
    stamp: int  # the time inside the data
    arrived: float
    seq: int
    values: Mapping[str, Value]  # by signal, without those of bad quality
    valid: bool  # its time and its power are both good
    asked: bool
    newest: bool  # the last of its delivery, and so the one that the unslotted counters belong to


@dataclass
class Stream:
    """The records of the resource, or of the bid code."""

    name: str
    records: list[Record] = field(default_factory=list)
    unstamped: list[int] = field(default_factory=list)  # the last line of each delivery with values and no time
    _measured: list[Record] | None = field(default=None, init=False, repr=False, compare=False)

    def measured(self) -> list[Record]:
        """One valid record for each time, in order."""
        if self._measured is None:
            by_stamp = {each.stamp: each for each in reversed(self.records) if each.valid and not each.asked}
            self._measured = [by_stamp[stamp] for stamp in sorted(by_stamp)]
        return self._measured

    def since(self, opened: int) -> "Stream":
        """What came before that line only tells what was known already, like the answer to a question."""
        records = [each._replace(asked=True) if each.seq < opened else each for each in self.records]
        return Stream(self.name, records, [seq for seq in self.unstamped if seq >= opened])


def whole_streams(evidence: Evidence) -> dict[str, Stream]:
    return {name: assemble(name, evidence.of(Report), evidence.profile) for name in STREAMS}


def streams(evidence: Evidence) -> dict[str, Stream]:
    """Of the last window."""
    opened = max((entry.seq for entry in evidence.of(WindowOpened)), default=0)
    return {name: stream.since(opened) for name, stream in evidence.derived(whole_streams).items()}


def resource_records(evidence: Evidence) -> list[Record]:
    return evidence.derived(streams)["resource"].measured()


def joined(high: Value, low: Value) -> int:
    return int(high) * _HALF + int(low) % _HALF


def halves(unix_s: int) -> tuple[int, int]:
    """High and low, as two signed 32-bit points hold them."""
    high, low = divmod(unix_s, _HALF)
    return high, low - _HALF if low >= _HALF // 2 else low


def assemble(name: str, reports: list[Report], profile: Profile) -> Stream:
    time, power = f"{name}.time", f"{name}.power"
    signals = [signal for signal in profile.signals if signal.startswith(f"{name}.")]
    highs = [profile.point_name(time + HIGH, n + 1) for n in range(profile.slots)]
    slots = [{signal: profile.point_name(signal, n + 1) for signal in signals} for n in range(profile.slots)]
    points = {point for slot in slots for point in slot.values()} | set(highs)
    getters = [itemgetter(*slot.values()) for slot in slots]
    stream = Stream(name)
    state: dict[str, Value] = {}
    invalid: set[str] = set()
    for delivery in _deliveries(reports, points):
        touched: set[str] = set()
        for report in delivery:
            state.update(report.values)
            touched.update(report.values)
            if invalid or report.invalid:
                invalid = (invalid - report.values.keys()) | set(report.invalid)
        stamped = {
            index: joined(state.get(highs[index], 0), state[slot[time]])
            for index, slot in enumerate(slots)
            if slot[time] in touched
        }
        last, newest = delivery[-1], max(stamped.values(), default=None)
        if not (stamped or last.asked) and any(slot[power] in touched for slot in slots):
            stream.unstamped.append(last.seq)
        for index, stamp in stamped.items():
            try:  # nearly always, and much the quicker
                values = {} if invalid else dict(zip(signals, getters[index](state), strict=False))
            except KeyError:
                values = {}
            values = values or _values_in(slots[index], state, invalid)
            valid = time in values and power in values
            stream.records.append(Record(stamp, last.time, last.seq, values, valid, last.asked, stamp == newest))
    return stream


def _values_in(slot: Mapping[str, str], state: Mapping[str, Value], invalid: set[str]) -> dict[str, Value]:
    return {signal: state[point] for signal, point in slot.items() if point in state and point not in invalid}


def _deliveries(reports: list[Report], points: set[str]) -> Iterator[list[Report]]:
    delivery: list[Report] = []
    touched: set[str] = set()
    for report in reports:
        own = points.intersection(report.values)
        if not own:
            continue
        if delivery and (
            report.mono - delivery[0].mono > _TOGETHER_S or own & touched or report.asked != delivery[0].asked
        ):
            yield delivery
            delivery, touched = [], set()
        delivery.append(report)
        touched |= own
    if delivery:
        yield delivery
