"""Why a meter and the AMI disagree: tries the usual causes and names what fits. It has no say in the verdict."""

import math
from dataclasses import dataclass, replace
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.text import Text, listing, sentences
from mtkit.base.times import TAIPEI_OFFSET_S, duration
from mtkit.tables.energy import Direction, Energy

from .equivalence import FEWEST_PAIRS, Pair, paired, totals

say = Wording(__file__)

_CT_PT_RATIOS = (1.2, 1.25, 4 / 3, 1.5, math.sqrt(3), 2, 2.5, 3, 5, 6, 8, 20, 30, 40, 50, 60, 80, 120, 200)
# Meter over AMI. The first that fits is named, so the specific causes come before the general one.
_RATIOS = (
    *((ratio, "kw_for_kwh") for ratio in (4, 1 / 4)),
    *((10.0**power, "scale") for power in (1, 2, 3, -1, -2, -3)),
    (2 / 3, "phase_missing"),
    (1 / 3, "two_phases_missing"),
    *((ratio**power, "ct_pt") for ratio in _CT_PT_RATIOS for power in (1, -1)),
)
_PHASE_IMBALANCE = 0.05  # phases never carry exactly a third each
_MOST_SCATTER = 0.05  # beyond this, the two series do not have the same shape
_MOST_ROUNDING = 0.3
_LEAST_DIRECTION_SHARE = 0.05
_NOISE_SCATTER = 0.003  # below this, there is nothing for a shift to explain
_CLEARLY_BETTER = 3  # a short series fits a little better under some shift by chance


@dataclass(frozen=True)
class Explanation:
    name: str
    finding: Text
    remedy: Text


@dataclass(frozen=True)
class Diagnosis:
    causes: tuple[Explanation, ...]
    ratio: float  # meter over AMI
    shift_s: int  # how much later the meter's times are
    remaining_pct: float | None  # None where the cause is known too roughly to put right

    @property
    def finding(self) -> Text:
        causes = listing(cause.finding for cause in self.causes)
        return say("may_fit" if self.remaining_pct is None else "fits", causes=causes, remaining=self.remaining_pct)

    @property
    def remedy(self) -> Text:
        return sentences(*(cause.remedy for cause in self.causes))

    @property
    def measured(self) -> dict[str, Any]:
        return {
            "causes": [cause.name for cause in self.causes],
            "ratio": round(self.ratio, 6),
            "shift_s": self.shift_s,
            "remaining_pct": None if self.remaining_pct is None else round(self.remaining_pct, 4),
        }


@dataclass(frozen=True)
class _Fit:
    reversed: bool
    shift_s: int
    ratio: float
    scatter: float  # what the ratio leaves unexplained, as a share of the energy
    rounding: float  # the scatter that rounding alone can make
    unevenness: float  # how far the ratio of import or of export alone lies from that of both


def diagnose(meter: Energy, ami: Energy, tolerance_pct: float) -> Diagnosis | None:
    fit = _best_fit(meter, ami)
    if fit is None:
        return None
    causes = [_cause("reversed")] if fit.reversed else []
    if fit.shift_s:
        causes.append(_shift("shift_interval" if abs(fit.shift_s) == ami.interval_s else "shift_8_hours", fit.shift_s))
    ratio = 1.0
    if abs(fit.ratio - 1) > tolerance_pct / 100:
        ratio, name = _nearest_usual_ratio(fit.ratio, tolerance_pct / 100)
        if name == "ratio" and fit.unevenness > tolerance_pct / 100:
            return None  # the mean of two ratios would put neither direction right
        causes.append(_cause(name, ratio=ratio))
    return Diagnosis(tuple(causes), ratio, fit.shift_s, 100 * (fit.ratio / ratio - 1)) if causes else None


def clock_off(seconds: int, remaining_pct: float, usual: Diagnosis | None) -> Diagnosis:
    clock = _shift("clock", seconds)
    if usual is None:
        return Diagnosis((clock,), 1.0, seconds, remaining_pct)
    if usual.shift_s or usual.causes[0].name == "reversed":  # the offset was fitted to the wrong intervals
        return usual
    return replace(usual, causes=(clock, *usual.causes), shift_s=seconds)


def clock_suspected(seconds: int) -> Diagnosis:
    clock = Explanation("clock", say("clock.rough", time=duration(seconds)), say("clock.remedy"))
    return Diagnosis((clock,), 1.0, 0, None)


def _shift(name: str, seconds: int) -> Explanation:
    return _cause(name, time=duration(abs(seconds)), side=say("later") if seconds > 0 else say("earlier"))


def _cause(name: str, **values: object) -> Explanation:
    return Explanation(name, say(f"{name}.finding", **values), say(f"{name}.remedy"))


def _nearest_usual_ratio(observed: float, tolerance: float) -> tuple[float, str]:
    for ratio, name in _RATIOS:
        slack = _PHASE_IMBALANCE if name == "phase_missing" else tolerance
        if abs(observed / ratio - 1) <= slack:
            return ratio, name
    return observed, "ratio"


def _best_fit(meter: Energy, ami: Energy) -> _Fit | None:
    """The simplest alignment under which the two series have the same shape."""
    shifts = (0, *(sign * shift for shift in (ami.interval_s, TAIPEI_OFFSET_S) for sign in (1, -1)))
    fits = (_fit(meter, ami, reverse, shift) for shift in shifts for reverse in (False, True))
    best = None
    for fit in filter(None, fits):
        if best is None or best.scatter > max(_CLEARLY_BETTER * fit.scatter, _NOISE_SCATTER + best.rounding):
            best = fit
    return best if best and best.scatter <= _MOST_SCATTER + best.rounding else None


def _fit(meter: Energy, ami: Energy, reverse: bool, shift_s: int) -> _Fit | None:
    moved: dict[Direction, dict[int, float]] = {
        direction.opposite if reverse else direction: {end - shift_s: kwh for end, kwh in quarters.items()}
        for direction, quarters in meter.quarters.items()
    }
    pairs = [pair for pair in paired(Energy(moved, meter.resolution_kwh), ami) if not pair.near_zero]
    meter_kwh, ami_kwh = totals(pairs)
    if len(pairs) < FEWEST_PAIRS or min(meter_kwh, ami_kwh) <= 0:
        return None
    ratio = meter_kwh / ami_kwh
    scatter = sum(abs(pair.meter_kwh / ratio - pair.ami_kwh) for pair in pairs) / ami_kwh
    rounding = len(pairs) * (meter.resolution_kwh / meter_kwh + ami.resolution_kwh / ami_kwh) / 2
    # Readings that are mostly rounding, like the idle direction of a load, would fit anything.
    if rounding >= _MOST_ROUNDING:
        return None
    return _Fit(reverse, shift_s, ratio, scatter, rounding, _unevenness(pairs))


def _unevenness(pairs: list[Pair]) -> float:
    meter_kwh, ami_kwh = totals(pairs)
    each = [totals([pair for pair in pairs if pair.direction is direction]) for direction in Direction]
    ratios = [ours / theirs for ours, theirs in each if theirs > _LEAST_DIRECTION_SHARE * ami_kwh]
    return max(abs(ratio * ami_kwh / meter_kwh - 1) for ratio in ratios)
