"""What a simulated plant's meter measures. It holds still for half a minute at a time, unless something is done."""

import math
from dataclasses import dataclass, field

from mtkit.base.times import HOUR_S
from mtkit.tables.replay import Replay

from ..site import Kind

STEP_S = 30
_VOLTS = 380
_DRIFT, _DRIFT_STEPS = 0.003, 14  # the voltage creeps up and down, by less than its band at a time
_CYCLE_STEPS = 10
_CLOUD = 0.6  # of the sun, for one step in a cycle
_RIPPLE = 0.004
_STORAGE_SHARES = (0.6, 0, -0.4)  # a cycle each
_STORAGE_HOURS = 2
_HEAD_KWH = 10_000  # lost in the battery before the run
_CHARGING, _DISCHARGING = 1, 2


@dataclass
class Plant:
    kind: Kind
    rated_kw: float
    began: float
    replay: Replay | None = None
    power_factor: int = 100
    limit_pct: int = 100
    dimming: float = 1  # what a person on site does to the output
    exported_kwh: float = 120_000
    imported_kwh: float = 120_000 + _HEAD_KWH
    _last: tuple[float, float] = field(default=(0, 0), init=False)  # a time, and the power since

    def step_at(self, now: float) -> int:
        return int(now - self.began) // STEP_S

    def measure(self, now: float) -> dict[str, float]:
        """In kW, kvar, kV, A, Hz and kWh."""
        step, (since, earlier_kw) = self.step_at(now), self._last
        self.exported_kwh += max(earlier_kw, 0) * (now - since) / HOUR_S
        self.imported_kwh += max(-earlier_kw, 0) * (now - since) / HOUR_S
        power = self._power_kw(step)
        self._last = now, power
        drift = abs(step % (2 * _DRIFT_STEPS) - _DRIFT_STEPS) - _DRIFT_STEPS / 2
        kilovolts = _VOLTS / 1000 * (1 + _DRIFT * drift)
        factor = abs(self.power_factor) / 100
        amperes = abs(power) / factor / kilovolts / math.sqrt(3)
        return {
            **dict.fromkeys(("current_a", "current_b", "current_c"), amperes),
            "current_n": 0.4 * (step // _CYCLE_STEPS % 2),
            **dict.fromkeys(("voltage_ab", "voltage_bc", "voltage_ac"), kilovolts),
            "power": power,
            "reactive_power": math.copysign(power * math.tan(math.acos(factor)), self.power_factor),
            "power_factor": self.power_factor,
            "frequency": 60,
            **(self._solar(power) if self.kind is Kind.RENEWABLE else self._battery(power)),
        }

    def _power_kw(self, step: int) -> float:
        if self.replay is not None:
            available = self.replay.power_kw(step * STEP_S)
        elif self.kind is Kind.STORAGE:
            available = self.rated_kw * _STORAGE_SHARES[step // _CYCLE_STEPS % len(_STORAGE_SHARES)]
        else:
            clouded = step % _CYCLE_STEPS == _CYCLE_STEPS - 1
            available = self.rated_kw * (_CLOUD if clouded else 1 - _RIPPLE * (step % 3))
        return min(available * self.dimming, self.rated_kw * self.limit_pct / 100)

    def _solar(self, power: float) -> dict[str, float]:
        return {"energy": self.exported_kwh * 1000, "irradiance": 1000 * max(power, 0) / self.rated_kw, "wind_speed": 0}

    def _battery(self, power: float) -> dict[str, float]:
        capacity = self.rated_kw * _STORAGE_HOURS
        return {
            "discharged": self.exported_kwh,
            "charged": self.imported_kwh,
            "status": _DISCHARGING if power > 0 else _CHARGING if power < 0 else 0,
            "soc": min(max(capacity / 2 + self.imported_kwh - self.exported_kwh - _HEAD_KWH, 0), capacity),
            "cycles": self.exported_kwh / capacity,
        }
