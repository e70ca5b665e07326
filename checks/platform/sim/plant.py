"""The physics behind the reference trader, second by second: a factory that sheds load or generates, or a battery."""

import math
import random
from collections import defaultdict, deque
from dataclasses import dataclass

from mtkit.base.times import HOUR_S, QUARTER_S
from mtkit.tables.replay import Replay

from ...products import RESERVES, Product
from ..site import Bid, ResourceKind

NOMINAL_HZ = 60.0
_PHASE_KV = 22.8 / math.sqrt(3)
_FULL_OUTPUT_HZ = {Product.DREG: 0.14 / 0.52, Product.EDREG: 0.25 / 0.48}  # a line within the band, up to its knee
_SREG_CHARGING = 0.09  # of the capacity, while it waits for an event
_AUXILIARIES = 0.01  # of the capacity: what a generator draws while it stands
_LOAD_RAMP_S = 120
_BATTERY_HOURS = 2
_HISTORY_S = 1200
_COUNTERS_AT_START_KWH = (412_000.3, 8_412_000.6)


@dataclass(frozen=True)
class Sample:
    time: int
    power_kw: float  # export is positive
    reactive_kvar: float
    frequency_hz: float
    voltage_kv: float
    stored_kwh: float
    exported_kwh: float
    imported_kwh: float
    generated_kw: float = 0  # at own generation's second meter

    @property
    def current_a(self) -> float:
        return self.apparent_kva / (3 * self.voltage_kv)

    @property
    def power_factor(self) -> float:
        return abs(self.power_kw) / self.apparent_kva if self.apparent_kva else 1

    @property
    def apparent_kva(self) -> float:
        return math.hypot(self.power_kw, self.reactive_kvar)


@dataclass(frozen=True)
class Dispatch:
    start: float
    end: float
    power_kw: float


class Plant:
    def __init__(self, bid: Bid, started: int, replay: Replay | None) -> None:
        self._bid, self._started, self._replay = bid, started, replay
        self._noise = random.Random(bid.code)
        self._shed_kw = 0.0
        self.baseline_hz = NOMINAL_HZ
        self.dispatch: Dispatch | None = None
        self.quarters: dict[int, list[float]] = defaultdict(lambda: [0.0, 0.0])  # by their end: kWh out, kWh in
        self.each_minute: list[Sample] = []
        self._is_battery = bid.kind is ResourceKind.STORAGE if bid.kind else bid.product not in RESERVES
        stored = bid.capacity_kw * _BATTERY_HOURS / 2 if bid.kind in (None, ResourceKind.STORAGE) else 0
        first = Sample(started - _HISTORY_S, 0, 0, NOMINAL_HZ, _PHASE_KV, stored, *_COUNTERS_AT_START_KWH)
        self._history = deque([first], maxlen=_HISTORY_S)
        self.metered_from = first.time

    @property
    def now(self) -> int:
        return self._history[-1].time

    def sample(self, time: int) -> Sample:
        while self.now < time:
            self._history.append(self._next(self._history[-1]))
        return self._history[time - self.now - 1]

    def _next(self, last: Sample) -> Sample:
        time = last.time + 1
        elapsed = time - self._started
        swing_hz = 0.05 if self._bid.product is Product.SREG else 0.07  # an sReg event would be no steady load
        frequency = (
            NOMINAL_HZ + swing_hz * _wave(elapsed, 211) + 0.03 * _wave(elapsed, 47) + self._noise.gauss(0, 0.002)
        )
        power = self._replay.power_kw(elapsed) if self._replay else self._power_kw(time, last.frequency_hz)
        exported, imported = max(power, 0) / HOUR_S, max(-power, 0) / HOUR_S
        quarter = self.quarters[math.ceil(time / QUARTER_S) * QUARTER_S]
        quarter[:] = quarter[0] + exported, quarter[1] + imported
        battery_kwh = imported - exported if self._is_battery else 0
        sample = Sample(
            time,
            power,
            reactive_kvar=0.1 * abs(power),
            frequency_hz=frequency,
            voltage_kv=_PHASE_KV * (1 + 0.004 * _wave(elapsed, 613)),
            stored_kwh=min(max(last.stored_kwh + battery_kwh, 0), self._bid.capacity_kw * _BATTERY_HOURS),
            exported_kwh=last.exported_kwh + exported,
            imported_kwh=last.imported_kwh + imported,
            generated_kw=self._shed_kw - _AUXILIARIES * self._bid.capacity_kw,
        )
        if time % 60 == 0:
            self.each_minute.append(sample)
        return sample

    def _power_kw(self, time: int, frequency: float) -> float:
        capacity, noise = self._bid.capacity_kw, self._noise.gauss(1, 0.002)
        ordered = self.dispatch.power_kw if self.dispatch and self.dispatch.start <= time < self.dispatch.end else 0
        if not self._is_battery:
            ramp = capacity / _LOAD_RAMP_S
            self._shed_kw += min(max(min(ordered, capacity) - self._shed_kw, -ramp), ramp)
            return self._shed_kw - 2 * capacity * (1 + 0.05 * _wave(time - self._started, 2700)) * noise
        if self._bid.product in (Product.SREG, *RESERVES):
            return (min(ordered, capacity) or -_SREG_CHARGING * capacity) * noise
        droop = (self.baseline_hz - frequency) / _FULL_OUTPUT_HZ[self._bid.product] * capacity
        return min(max(droop + ordered, -capacity), capacity) * noise


def _wave(seconds: float, period_s: float) -> float:
    return math.sin(math.tau * seconds / period_s)
