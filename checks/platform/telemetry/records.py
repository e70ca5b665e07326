"""Putting reports back together into time-stamped records.

A report carries only what changed, and some stacks spread one record over several reports. So reports that follow each
other closely and touch no point twice count as one delivery, and each slot whose time it touched yields a record.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import starmap
from operator import attrgetter, itemgetter
from struct import Struct as Packing
from typing import TYPE_CHECKING

from msgspec import Struct
from msgspec.structs import replace

from mtkit.links.interface import Value
from mtkit.record.entries import Report
from mtkit.site.profiles import HIGH, Profile

from ..base import Evidence
from ..entries import WindowOpened

if TYPE_CHECKING:
    import numpy as np

STREAMS = ("resource", "bid")
_TOGETHER_S = 2
_HALF = 2**32
_HEAD = {"stamp": "d", "arrived": "d", "seq": "q", "valid": "?", "asked": "?", "newest": "?"}


class Row(Mapping[str, Value]):
    """A good value of every signal, which nearly every record has. An hour of dicts costs much more to make."""

    __slots__ = ("cells", "places")

    def __init__(self, places: Mapping[str, int], cells: tuple[Value, ...]) -> None:
        self.places, self.cells = places, cells

    def __getitem__(self, signal: str) -> Value:
        return self.cells[self.places[signal]]

    def __contains__(self, signal: object) -> bool:
        return signal in self.places

    def __iter__(self) -> Iterator[str]:
        return iter(self.places)

    def __len__(self) -> int:
        return len(self.places)


class Record(Struct, frozen=True, gc=False):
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

    def measured(self) -> list[Record]:
        """One valid record for each time, in order."""
        return self._measured

    @cached_property
    def heads(self) -> "np.ndarray":
        """All of each record but its values."""
        import numpy as np

        packed = starmap(Packing("=" + "".join(_HEAD.values())).pack, map(attrgetter(*_HEAD), self.records))
        return np.frombuffer(b"".join(packed), list(_HEAD.items()))

    @cached_property
    def measured_at(self) -> "np.ndarray":
        import numpy as np

        usable = np.flatnonzero(self.heads["valid"] & ~self.heads["asked"])
        return usable[np.unique(self.heads["stamp"][usable], return_index=True)[1]]

    @cached_property
    def _measured(self) -> list[Record]:
        return [*map(self.records.__getitem__, self.measured_at.tolist())]

    def since(self, opened: int) -> "Stream":
        """What came before that line only tells what was known already, like the answer to a question."""
        count = int((self.heads["seq"] < opened).sum())
        records = [replace(each, asked=True) for each in self.records[:count]] + self.records[count:]
        since = Stream(self.name, records, [seq for seq in self.unstamped if seq >= opened])
        since.heads = self.heads.copy()
        since.heads["asked"][:count] = True
        return since


def whole_streams(evidence: Evidence) -> dict[str, Stream]:
    return {name: Assembly(name, evidence.profile).add(evidence.of(Report)) for name in STREAMS}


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


def signals_of(stream: str, profile: Profile) -> list[str]:
    """In the order of a row's cells."""
    return [signal for signal in profile.signals if signal.startswith(f"{stream}.")]


class Assembly:
    """A stream that grows as its reports come."""

    def __init__(self, name: str, profile: Profile) -> None:
        self._name, self._time, self._power = name, f"{name}.time", f"{name}.power"
        signals, numbers = signals_of(name, profile), range(1, profile.slots + 1)
        self._places = {signal: place for place, signal in enumerate(signals)}
        self._highs = [profile.point_name(self._time + HIGH, n) for n in numbers]
        self._slots = [{signal: profile.point_name(signal, n) for signal in signals} for n in numbers]
        self._unheard = {point for slot in self._slots for point in slot.values()}
        self._points = self._unheard | set(self._highs)
        self._state: dict[str, Value] = {}
        self._invalid: set[str] = set()
        self._stream = Stream(name)
        # The last delivery may yet go on, so it is gone through again: its reports, and how much there was before it.
        self._open: tuple[list[Report], int, int] = [], 0, 0

    def add(self, reports: Sequence[Report]) -> Stream:
        """The whole stream so far."""
        time, power, places, slots, state = self._time, self._power, self._places, self._slots, self._state
        unheard, invalid, (again, kept, kept_unstamped) = self._unheard, self._invalid, self._open
        stream = Stream(self._name, self._stream.records[:kept], self._stream.unstamped[:kept_unstamped])
        getters = [itemgetter(*slot.values()) for slot in slots]
        clocks = [(index, slot[time], self._highs[index]) for index, slot in enumerate(slots)]
        for delivery, touched in _deliveries([*again, *reports], self._points):
            self._open = delivery, len(stream.records), len(stream.unstamped)
            for report in delivery:
                state.update(report.values)
                if invalid or report.invalid:
                    invalid = (invalid - report.values.keys()) | set(report.invalid)
            stamped = {
                index: joined(state[high], state[low]) if state.get(high) else int(state[low]) % _HALF
                for index, low, high in clocks
                if low in touched
            }
            last, newest = delivery[-1], max(stamped.values(), default=None)
            if not (stamped or last.asked) and any(slot[power] in touched for slot in slots):
                stream.unstamped.append(last.seq)
            unheard = unheard and unheard - touched
            whole = not unheard and not invalid
            for index, stamp in stamped.items():
                values: Mapping[str, Value]
                if whole:
                    values, valid = Row(places, getters[index](state)), True
                else:
                    values = _values_in(slots[index], state, invalid)
                    valid = time in values and power in values
                stream.records.append(Record(stamp, last.time, last.seq, values, valid, last.asked, stamp == newest))
        self._stream, self._unheard, self._invalid = stream, unheard, invalid
        return stream


def _values_in(slot: Mapping[str, str], state: Mapping[str, Value], invalid: set[str]) -> dict[str, Value]:
    return {signal: state[point] for signal, point in slot.items() if point in state and point not in invalid}


def _deliveries(reports: list[Report], points: set[str]) -> Iterator[tuple[list[Report], set[str]]]:
    """Each with those of the points that it touched."""
    delivery: list[Report] = []
    touched: set[str] = set()
    for report in reports:
        own = points.intersection(report.values)
        if not own:
            continue
        if delivery and (
            report.mono - delivery[0].mono > _TOGETHER_S or own & touched or report.asked != delivery[0].asked
        ):
            yield delivery, touched
            delivery, touched = [], set()
        delivery.append(report)
        touched = touched | own if touched else own
    if delivery:
        yield delivery, touched
