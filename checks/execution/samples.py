"""A made-up log of a dReg battery, for the demo."""

import math
import random

from mtkit.base.times import HOUR_S, shown

AWARD_MW = 5
_START = 1_773_108_000  # 2026-03-10 10:00 in Taipei
_HOURS = 3
_BATTERY_KWH = 5000
_DROPS_OUT = range(5410, 5414)  # while the frequency is high


def sample_log(faults: frozenset[str]) -> str:
    noise, rows, hertz = random.Random(1), ["time,frequency (Hz),power (kW),SOC (%)"], []
    stored_kwh = (
        60 if "empty-battery" in faults else _BATTERY_KWH - 60 if "full-battery" in faults else _BATTERY_KWH / 2
    )
    drift_hz = 0.03 * (("full-battery" in faults) - ("empty-battery" in faults))
    for second in range(-60, _HOURS * HOUR_S + 60):
        swing = 0.11 * math.sin(second / 53) + 0.05 * math.sin(second / 7.3) + noise.gauss(0, 0.002)
        hertz.append(round(60 + drift_hz + swing, 3))
        seen = hertz[max(len(hertz) - 1 - (8 if "delay" in faults else 1), 0)]
        kw = _response(60 - seen, wide="wrong-curve" in faults) * (4 if "gain" in faults else AWARD_MW) * 1000
        kw = min(max(kw, (stored_kwh - _BATTERY_KWH) * HOUR_S), stored_kwh * HOUR_S)
        kw = 0 if "four-bad-seconds" in faults and second in _DROPS_OUT else kw
        stored_kwh -= kw / HOUR_S
        logged = (kw + noise.gauss(0, 5)) * (-1 if "reversed-sign" in faults else 1)
        rows.append(f"{shown(_START + second)},{hertz[-1]:.3f},{logged:.1f},{stored_kwh / _BATTERY_KWH * 100:.1f}")
    return "\n".join(rows) + "\n"


def _response(below_hz: float, *, wide: bool) -> float:
    """The share of the award, along the middle of the band."""
    knee_hz, knee, full_hz = (0.25, 0.48, 0.5) if wide else (0.14, 0.52, 0.25)
    size = abs(below_hz)
    to_knee, beyond = (size - 0.02) / (knee_hz - 0.02), (size - knee_hz) / (full_hz - knee_hz)
    return math.copysign(min(knee + (1 - knee) * beyond, 1) if beyond > 0 else knee * max(to_knee, 0), below_hz)
