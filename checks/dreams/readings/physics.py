"""What one value must be, given the plant's others."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

from mtkit.base.times import HOUR_S, QUARTER_S

from ..traffic.frames import Poll
from ..traffic.point_table import POWER
from ..traffic.records import Traffic
from .reference import TELLING_COUNTS, Pair

CURRENTS, VOLTAGES = ("current_a", "current_b", "current_c"), ("voltage_ab", "voltage_bc", "voltage_ac")
COUNTERS = {"energy": 1, "discharged": 1, "charged": -1}  # the sign of the power that each adds up
_CLEARLY_OFF = 8  # as a factor: wiring and single-phase plants explain less
_LOADED = 0.1  # of the rating: below it, harmonics and the plant's own use blur every relation
_LEAST_FACTOR, _CLEAR_FACTOR = 70, 93  # outside these, harmonics alone could explain the power factor
_GAP_S = 300  # between polls, over which the power can still be added up
_LEAST_KWH = 20  # a register may count in tens
_COARSEST_KWH = 100  # or in hundreds, if every reading is one
_SOC_STEP_H = 0.05  # of rated power: one percent of a five-hour battery
_STANDBY, _CHARGING, _DISCHARGING, _ERROR = range(4)


def _clearly_off(pair: Pair) -> bool:
    return not pair.low / _CLEARLY_OFF < pair.sent < pair.high * _CLEARLY_OFF


def _never(_: Pair) -> bool:
    return False


@dataclass(frozen=True)
class Relation:
    kind: str  # its wording
    name: str
    bases: tuple[str, ...]
    pairs: list[Pair]
    contradicts: Callable[[Pair], bool] = _clearly_off
    confirms: bool = True
    exact: bool = False


class Physics:
    def __init__(self, seen: Traffic, rated_kw: float | None) -> None:
        self._seen, self._points, self._rated_kw = seen, seen.table.inputs, rated_kw
        self._polls = [poll for poll in seen.polls if poll.values.keys() >= self._points.keys()]
        full = (rated_kw or 0) / self._points[POWER].kilo_scale
        full = full or max((abs(poll.values[POWER]) for poll in self._polls), default=0)
        least = max(full * _LOADED, TELLING_COUNTS)
        self._loaded = [poll for poll in self._polls if abs(poll.values[POWER]) >= least]

    def relations(self) -> Iterator[Relation]:
        """Each after those that could confirm its bases."""
        yield Relation("apparent", POWER, (*CURRENTS, *VOLTAGES, "power_factor"), list(self._power()), confirms=False)
        for first, *others in (CURRENTS, VOLTAGES):
            yield from (self._balance(name, first) for name in others)
        yield Relation("factor", "power_factor", (POWER, CURRENTS[0], VOLTAGES[0]), list(self._factor()), _never)
        triangle = partial(Relation, "triangle", "reactive_power", (POWER, "power_factor"))
        yield triangle(list(self._reactive(_CLEAR_FACTOR)), confirms=False)
        yield triangle(list(self._reactive(99)), _never)
        for name in (name for name in COUNTERS if name in self._points):
            yield Relation("counter", name, (POWER,), list(self._counter(name)))
        if "status" in self._points:
            pairs = list(self._status())
            both_ways = len({pair.low for pair in pairs}) > 1
            yield Relation("status", "status", (POWER,), pairs, lambda pair: pair.sent != pair.low, both_ways, True)

    def charge_stands_still(self) -> bool:
        if "soc" not in self._points or not self._rated_kw or len({poll.values["soc"] for poll in self._polls}) != 1:
            return False
        net = [out - taken for _, out, taken in self._energies]
        return max(net) - min(net) >= max(self._rated_kw * _SOC_STEP_H, _LEAST_KWH)

    def _kilo(self, poll: Poll, name: str) -> float:
        return abs(poll.values[name]) * self._points[name].kilo_scale

    def _size(self, name: str, poll: Poll, low: float, high: float) -> Pair:
        """Without the sign, which is a matter of convention."""
        return Pair(self._points[name], poll, abs(poll.values[name]), low, high)

    def _power(self) -> Iterator[Pair]:
        for poll in self._polls:
            phases = zip(CURRENTS, VOLTAGES, strict=True)
            apparent = sum(self._kilo(poll, current) * self._kilo(poll, voltage) for current, voltage in phases)
            expected = apparent / math.sqrt(3) * self._kilo(poll, "power_factor") / 100 / self._points[POWER].kilo_scale
            if min(expected, abs(poll.values[CURRENTS[0]])) >= TELLING_COUNTS:
                yield self._size(POWER, poll, expected, expected)

    def _balance(self, name: str, first: str) -> Relation:
        """A single-phase plant has no balance, and a copy of the first phase shows nothing."""
        pairs = [
            Pair(self._points[name], poll, poll.values[name], poll.values[first], poll.values[first])
            for poll in self._polls
            if abs(poll.values[first]) >= TELLING_COUNTS
        ]
        return Relation("balance", name, (first,), pairs, _never, any(pair.sent != pair.low for pair in pairs))

    def _factor(self) -> Iterator[Pair]:
        for poll in self._loaded:
            if apparent := math.sqrt(3) * self._kilo(poll, CURRENTS[0]) * self._kilo(poll, VOLTAGES[0]):
                expected = 100 * self._kilo(poll, POWER) / apparent / self._points["power_factor"].scale
                yield self._size("power_factor", poll, expected, expected)

    def _reactive(self, most: float) -> Iterator[Pair]:
        for poll in self._loaded:
            factor = self._kilo(poll, "power_factor")
            if _LEAST_FACTOR <= factor <= most:
                power = self._kilo(poll, POWER) / self._points["reactive_power"].kilo_scale
                low, high = (power * math.tan(math.acos((factor + rounding) / 100)) for rounding in (0.5, -0.5))
                if low >= TELLING_COUNTS:
                    yield self._size("reactive_power", poll, low, high)

    def _status(self) -> Iterator[Pair]:
        for poll in self._loaded:
            sent, expected = poll.values["status"], _DISCHARGING if poll.values[POWER] > 0 else _CHARGING
            own_use = sent == _STANDBY and expected == _CHARGING and not self._rated_kw
            if sent != _ERROR and not own_use:
                yield Pair(self._points["status"], poll, sent, expected, expected)

    def _counter(self, name: str) -> Iterator[Pair]:
        """Its rise, over two quarter-hours or more, since it may be read only for each record."""
        point = self._points[name]
        kwh_per_count = point.scale * (0.001 if point.unit == "Wh" else 1)
        step_kwh = math.gcd(*(int(poll.values[name]) for poll in self._polls)) * kwh_per_count
        least_kwh = max(_LEAST_KWH, 2 * _COARSEST_KWH * (round(step_kwh, 6) % _COARSEST_KWH == 0 < step_kwh))
        for poll, out, taken in self._energies:
            first, kwh = self._energies[0][0], out if COUNTERS[name] > 0 else taken
            if poll.frame.time - first.frame.time >= 2 * QUARTER_S and kwh >= least_kwh:
                yield Pair(point, poll, poll.values[name] - first.values[name], *[kwh / kwh_per_count] * 2)

    @cached_property
    def _energies(self) -> list[tuple[Poll, float, float]]:
        """The kWh given out and taken in by each poll of the longest unbroken stretch."""
        stretches = [self._polls[:1]]
        for earlier, poll in pairwise(self._polls):
            if poll.frame.time - earlier.frame.time > _GAP_S:
                stretches.append([])
            stretches[-1].append(poll)
        polls = max(stretches, key=lambda each: each[-1].frame.time - each[0].frame.time if each else 0)
        samples: list[tuple[float, float, Poll | None]] = [
            (each.frame.time, each.values[POWER], each) for each in polls
        ]
        samples += [
            (event.frame.time, event.sent.value, None)
            for event in self._seen.changes
            if event.point.name == POWER and event.sent.value is not None and event.frame.unasked
            if polls and polls[0].frame.time < event.frame.time < polls[-1].frame.time
        ]
        samples.sort(key=lambda each: each[0])
        energies, out, taken = [(poll, 0.0, 0.0) for poll in polls[:1]], 0.0, 0.0
        for (since, power, _), (time, _, polled) in pairwise(samples):
            kwh = power * self._points[POWER].kilo_scale * (time - since) / HOUR_S
            out, taken = out + max(kwh, 0), taken + max(-kwh, 0)
            energies += [(polled, out, taken)] if polled else []
        return energies
