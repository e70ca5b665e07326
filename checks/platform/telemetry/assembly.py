"""Putting reports back together into time-stamped records.

A report carries only what changed, and some stacks spread one record over several reports. So reports that follow each
other closely and touch no point twice count as one delivery, and each slot whose time it touched yields a record.
"""

import math
from collections.abc import Iterator, Mapping, Sequence, Set
from itertools import chain
from operator import itemgetter
from struct import Struct
from typing import NamedTuple

import numpy as np

from mtkit.links.interface import Value
from mtkit.record.entries import Report
from mtkit.site.profiles import HIGH, Profile

from .columns import Columns, Stream
from .stamped import joined

_TOGETHER_S = 2
_EXACT_IN_FLOAT = 2**53


class _Delivery(NamedTuple):
    reports: list[Report]
    cells: tuple[Value, ...]  # of every point, after it; NaN for one that has no good value
    stamps: dict[int, int]  # of the slots whose time it touched
    has_power: bool


class Assembly:
    """A stream that grows as its reports come."""

    def __init__(self, name: str, profile: Profile) -> None:
        self._time, self._power, numbers = f"{name}.time", f"{name}.power", range(1, profile.slots + 1)
        signals = [signal for signal in profile.signals if signal.startswith(f"{name}.")]
        names = {signal: [profile.point_name(signal, n) for n in numbers] for signal in signals}
        self._state: dict[str, Value] = dict.fromkeys(chain(*names.values()), math.nan)
        self._points = list(self._state)
        place_of = {point: place for place, point in enumerate(self._points)}
        self._places = {signal: [place_of[point] for point in own] for signal, own in names.items()}  # by slot
        highs = [profile.point_name(self._time + HIGH, n) for n in numbers]
        self._clocks = [*zip(range(profile.slots), names[self._time], highs, strict=True)]
        self._powers, self._heeded = names[self._power], {*self._points, *highs}
        self._invalid: set[str] = set()
        self._deliveries: list[_Delivery] = []

    def add(self, reports: Sequence[Report]) -> Stream:
        """The whole stream so far."""
        state, cells_of = self._state, itemgetter(*self._points)
        again = self._deliveries.pop().reports if self._deliveries else []  # the last delivery may yet go on
        for together, touched in _together([*again, *reports], self._heeded):
            for report in together:
                state.update(report.values)
                if self._invalid or report.invalid:
                    self._invalid = (self._invalid - report.values.keys()) | set(report.invalid)
            cells = cells_of(state | dict.fromkeys(self._invalid, math.nan) if self._invalid else state)
            stamps = {
                slot: joined(state.get(high, 0), state[low]) for slot, low, high in self._clocks if low in touched
            }
            self._deliveries.append(_Delivery(together, cells, stamps, not touched.isdisjoint(self._powers)))
        unstamped = (each.reports[-1] for each in self._deliveries if each.has_power and not each.stamps)
        every = self._columns([each for each in self._deliveries if each.stamps])
        return Stream(every, [last.seq for last in unstamped if not last.asked])

    def _columns(self, deliveries: Sequence[_Delivery]) -> Columns:
        # Packing is several times quicker than numpy's own way from Python's numbers.
        width, last = len(self._points), [each.reports[-1] for each in deliveries]
        pack = Struct(f"{width}d").pack
        cells = np.frombuffer(b"".join([pack(*each.cells) for each in deliveries]))
        owners = np.repeat(np.arange(len(deliveries)), [len(each.stamps) for each in deliveries] or 0)
        slots = np.fromiter(chain.from_iterable(each.stamps for each in deliveries), np.intp)
        sent = [*chain.from_iterable(each.stamps.values() for each in deliveries)]
        stamps = np.array(sent, float)
        exact = stamps if (np.abs(stamps) < _EXACT_IN_FLOAT).all() else np.array(sent, object)
        values = {signal: cells[owners * width + np.array(places)[slots]] for signal, places in self._places.items()}

        def as_sent(number: int) -> tuple[int, Mapping[str, Value]]:
            delivery, slot = deliveries[owners[number]], int(slots[number])
            own = {signal: delivery.cells[places[slot]] for signal, places in self._places.items()}
            return delivery.stamps[slot], {signal: value for signal, value in own.items() if not math.isnan(value)}

        return Columns(
            stamps,
            exact,
            arrived=np.array([report.time for report in last], float)[owners],
            lines=np.array([report.seq for report in last], np.intp)[owners],
            valid=~np.isnan(values[self._time]) & ~np.isnan(values[self._power]),
            asked=np.array([report.asked for report in last], bool)[owners],
            newest=exact == np.array([max(each.stamps.values()) for each in deliveries], exact.dtype)[owners],
            values=values,
            numbers=np.arange(len(stamps)),
            as_sent=as_sent,
        )


def _together(reports: list[Report], points: set[str]) -> Iterator[tuple[list[Report], Set[str]]]:
    """The reports of each delivery of these points, with all the points that they touched."""
    delivery: list[Report] = []
    touched: Set[str] = set()
    for report in reports:
        if (own := report.values.keys()).isdisjoint(points):
            continue
        if delivery and (
            report.mono - delivery[0].mono > _TOGETHER_S or points & own & touched or report.asked != delivery[0].asked
        ):
            yield delivery, touched
            delivery, touched = [], set()
        delivery.append(report)
        touched = touched | own if touched else own
    if delivery:
        yield delivery, touched
