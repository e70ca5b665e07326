"""One plant's outstation as the specification describes it: samples, dead bands, records, and commands."""

from collections.abc import Callable
from functools import partial
from itertools import count

from mtkit.base.clock import Clock
from mtkit.base.times import HOUR_S, QUARTER_S, TAIPEI_OFFSET_S
from mtkit.links.dnp3.app.messages import Mode
from mtkit.links.dnp3.outstation.outstation import AnalogOutstation
from mtkit.links.dnp3.outstation.session import Quirks

from ..master.waiting import last_quarter, quarters_between
from ..site import COMMAND_RANGES
from ..traffic.point_table import (
    BAND,
    BAND_UNITS,
    INVERTERS_IN_A_POINT,
    POWER,
    SUCCESS,
    TIME,
    TIMED,
    UNTIMED,
    PointTable,
    Role,
)
from .plant import Plant

_RECORDS, _FEW_RECORDS = 1024, 96
_BIT_7 = 0x80
_INVERTERS_S = 2  # to carry out a command
_LATE_S = 6
_SETPOINTS = {"power_factor_setpoint": 100, "power_limit": 100, "reactive_setpoint": 0, "vpset": 105}
_METER_FAULTS = {
    "power-x1000": (POWER, 1000),
    "biased-meter": (POWER, 1.12),
    "frequency-in-hz": ("frequency", 0.1),
    "reactive-in-kvar": ("reactive_power", 0.001),
}


class Logger:
    def __init__(
        self,
        addresses: tuple[int, int],
        table: PointTable,
        plant: Plant,
        inverters: int,
        faults: frozenset[str],
        clock: Clock,
    ) -> None:
        """`addresses` are its own and its master's."""
        self._table, self.plant, self._inverters, self._faults, self._clock = table, plant, inverters, faults, clock
        self._indexes = {name: point.index for name, point in table.inputs.items()}
        if "timestamp-index" in faults:
            self._indexes[TIME] += 1 if self._indexes[TIME] - 1 in table.by_index else -1
        variations = {
            self._indexes[name]: TIMED if "wrong-variation" in faults else point.variation
            for name, point in table.inputs.items()
        }
        capacity = len(variations) * (_FEW_RECORDS if "small-buffer" in faults else _RECORDS)
        self.device = AnalogOutstation(*addresses, variations, self.obey, clock, capacity, _quirks(faults))
        bands = (BAND + point.name for point in table.with_role(Role.MEASURED))
        self._values: dict[str, float] = {name: table.profile.setting(name) for name in bands}
        self._values |= _SETPOINTS | dict.fromkeys(SUCCESS, 0)
        if "wrong-defaults" in faults:
            self._values[BAND + POWER] = 100
        self._bases: dict[str, float] = {}
        self._later: list[tuple[float, Callable[[], None]]] = []
        self._unsent: list[Callable[[], None]] = []
        self._batches = count()
        self._sampled: object = None
        self._quarter = last_quarter(clock.now())
        self.powered = True
        self.neighbours: list[Logger] = []
        self.readings: list[tuple[float, dict[str, float]]] = []  # what the meter on site showed

    def begin(self, offline_hours: float) -> None:
        """It has been running without a master for that long."""
        now = self._clock.now()
        self._sample(now)
        for quarter in quarters_between(now - offline_hours * HOUR_S, now):
            self._on_quarter(quarter, has_master=False)

    def tick(self, now: float, *, has_master: bool) -> None:
        """Once a second."""
        if not self.powered:
            return
        while self._later and self._later[0][0] <= now:
            self._later.pop(0)[1]()
        plant = self.plant
        if (plant.step_at(now), plant.dimming, plant.limit_pct, plant.power_factor) != self._sampled:
            self._sample(now)
        while has_master and self._unsent:
            self._unsent.pop()()
        if last_quarter(now) > self._quarter:
            self._quarter = last_quarter(now)
            self._on_quarter(self._quarter, has_master=has_master)

    def power_up(self, *, with_record: bool) -> None:
        """Settings and unsent events outlast a power cut. The dead bands start from the first sample."""
        now = self._clock.now()
        self.powered, self._quarter = True, last_quarter(now)
        self._bases.clear()
        if "restart-bit-never-set" in self._faults:
            self.device.session.connection_reset()
        else:
            self.device.session.restart()
        self._sample(now)
        if with_record:
            self._record(now)

    def obey(self, index: int, value: int, mode: Mode, *, passed_on: bool = False) -> bool:
        name = next((name for name, own in self._table.outputs.items() if own == index), None)
        allowed = (0, 1) if name == "autonomous" else COMMAND_RANGES.get(name or "", range(2**15))
        if name is None or (value not in allowed and "takes-out-of-range" not in self._faults):
            return False
        if name == "autonomous" and "refuses-autonomy" in self._faults:
            return False
        if mode is Mode.NO_ACK and "no-ack-ignored" in self._faults:
            return True
        for neighbour in self.neighbours if "shared-setpoints" in self._faults and not passed_on else ():
            neighbour.obey(index, value, mode, passed_on=True)
        if name.startswith(BAND):
            self._set(name, value // 100 * 100 if "band-rounded" in self._faults else value)
        else:
            for bits in () if self._faults & {"success-never-cleared", "success-sent-again"} else SUCCESS:
                self._set(bits, 0)
            self._after(_INVERTERS_S, partial(self._inverters_done, name, value))
        return True

    def _after(self, seconds: float, action: Callable[[], None]) -> None:
        self._later.append((self._clock.now() + seconds, action))
        self._later.sort(key=lambda each: each[0])

    def _inverters_done(self, name: str, value: int) -> None:
        faults, plant = self._faults, self.plant
        if name == "power_factor_setpoint" and "power-factor-ignored" not in faults:
            plant.power_factor = min(value, plant.power_factor) if "power-factor-sticks" in faults else value
        if name == "power_limit" and "limit-ignored" not in faults:
            plant.limit_pct = min(value, plant.limit_pct) if "limit-not-lifted" in faults else value
        if name in _SETPOINTS and not (name == "vpset" and "vpset-not-read-back" in faults):
            self._set(name, value)
        succeeded = 2**self._inverters - 1 - ("one-inverter-fails" in faults)
        for bits, part in zip(SUCCESS, reversed(divmod(succeeded, 2**INVERTERS_IN_A_POINT)), strict=True):
            if "success-sent-again" in faults:
                self._bases[bits] = -1
            self._set(bits, part)

    def _sample(self, now: float) -> None:
        plant = self.plant
        self._sampled = plant.step_at(now), plant.dimming, plant.limit_pct, plant.power_factor
        measured = plant.measure(now)
        self.readings.append((now, measured))
        for name, point in self._table.inputs.items():
            if name in measured:
                counts = measured[name] / point.kilo_scale
                for fault, (spoilt, factor) in _METER_FAULTS.items():
                    counts *= factor if name == spoilt and fault in self._faults else 1
                self._set(name, counts if point.variation == UNTIMED else round(counts))
            else:
                self._set(name, self._stamp(now) if name == TIME else self._values[name])

    def _set(self, name: str, value: float) -> None:
        self._values[name] = value
        point = self._table.inputs.get(name)
        if point is None:
            return
        self.device.show(self._indexes[name], value)
        base = self._bases.setdefault(name, value)
        if point.role is Role.RECORD or value == base:
            return
        if point.role is Role.STATE and "no-state-events" in self._faults:
            return
        if point.role is Role.STATE or self._leaves_band(name, value, base):
            self._bases[name] = value
            event_class = 1 if "all-class-1" in self._faults else 2
            flags = _BIT_7 if "bit-7-always-set" in self._faults else 0
            time = self._stamp(self._clock.now())
            send = partial(self.device.add_event, self._indexes[name], value, event_class, time, flags)
            self._after(_LATE_S, send) if "late-events" in self._faults and point.role is Role.MEASURED else send()
        elif "band-from-last-sample" in self._faults or base == 0:
            self._bases[name] = value

    def _leaves_band(self, name: str, value: float, base: float) -> bool:
        if base == 0:
            return "silent-from-zero" not in self._faults
        return "every-change" in self._faults or abs(value - base) > abs(base) * self._values[BAND + name] / BAND_UNITS

    def _on_quarter(self, quarter: int, *, has_master: bool) -> None:
        skipped = "half-hourly" in self._faults and quarter % (2 * QUARTER_S)
        if skipped or ("records-lost" in self._faults and not has_master):
            return
        if "newest-first" in self._faults and not has_master:
            self._unsent.append(partial(self._record, quarter))
        elif not ("drops-newest" in self._faults and self.device.is_full(1)):
            self._record(quarter)

    def _record(self, time: float) -> None:
        event_class = 2 if "all-class-2" in self._faults else 1
        flags = 0 if "bit-7-never-set" in self._faults else _BIT_7
        stamp, batch = self._stamp(time), next(self._batches)  # Taipower's tester needs a fragment for each record
        for point in self._table.by_index.values():
            if not (point.name == "frequency" and "partial-records" in self._faults):
                value = int(stamp) if point.name == TIME else self._values[point.name]
                value = 0 if "empty-records" in self._faults and point.name != TIME else value
                self.device.add_event(self._indexes[point.name], value, event_class, stamp, flags, batch=batch)

    def _stamp(self, time: float) -> float:
        return time + (TAIPEI_OFFSET_S if "clock-8h" in self._faults else 0)


def _quirks(faults: frozenset[str]) -> Quirks:
    return Quirks(
        largest_fragment=4096 if "oversized-fragments" in faults else Quirks.largest_fragment,
        refuses_keep_alive="keep-alive-refused" in faults,
        keeps_restart_bit="restart-bit-stuck" in faults,
        never_retries="no-retry" in faults,
        static_first="static-first" in faults,
        fills_fragments=bool(faults & {"oversized-fragments", "static-first"}),
    )
