"""The quarter-hours that both meters recorded, and two one-sided tests on their relative difference in energy."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from mtkit.base.findings import Verdict
from mtkit.base.times import QUARTER_S
from mtkit.tables.energy import Direction, Energy

ALPHA = 0.05  # of each one-sided test, so the interval is a 90% one
FEWEST_PAIRS = 3
# Accuracy classes promise nothing below about 1% of the rated current.
NEAR_ZERO_SHARE = 0.01


@dataclass(frozen=True)
class Pair:
    direction: Direction
    end: int  # Unix seconds
    meter_kwh: float
    ami_kwh: float
    near_zero: bool  # on both sides, so left out of the test

    @property
    def difference_kwh(self) -> float:
        return self.meter_kwh - self.ami_kwh

    @property
    def difference_pct(self) -> float | None:
        return 100 * self.difference_kwh / self.ami_kwh if self.ami_kwh else None


def paired(meter: Energy, ami: Energy) -> list[Pair]:
    """Every pair, by direction and then by time."""
    return [pair for direction in Direction for pair in paired_in(direction, meter, ami)]


def paired_in(direction: Direction, meter: Energy, ami: Energy) -> list[Pair]:
    ours, theirs = meter.quarters.get(direction, {}), ami.quarters.get(direction, {})
    ends = sorted(ours.keys() & theirs.keys())
    # The peak that both sides saw: a spike on one side must not make all the rest look small.
    peak = max((min(abs(ours[end]), abs(theirs[end])) for end in ends), default=0.0)
    floor = NEAR_ZERO_SHARE * peak
    return [
        Pair(direction, end, ours[end], theirs[end], near_zero=max(abs(ours[end]), abs(theirs[end])) <= floor)
        for end in ends
    ]


def totals(pairs: Sequence[Pair]) -> tuple[float, float]:
    """The meter's kWh and the AMI's."""
    return sum(pair.meter_kwh for pair in pairs), sum(pair.ami_kwh for pair in pairs)


def recorded_ends(energy: Energy) -> set[int]:
    return {end for quarters in energy.quarters.values() for end in quarters}


@dataclass(frozen=True)
class Estimate:
    """All in percent of the AMI's energy."""

    difference: float
    scatter_margin: float
    rounding_margin: float

    @property
    def low(self) -> float:
        return self.difference - self.scatter_margin - self.rounding_margin

    @property
    def high(self) -> float:
        return self.difference + self.scatter_margin + self.rounding_margin

    def verdict(self, tolerance_pct: float) -> Verdict:
        if -tolerance_pct <= self.low and self.high <= tolerance_pct:
            return Verdict.PASS
        if self.low > tolerance_pct or self.high < -tolerance_pct:
            return Verdict.FAIL
        return Verdict.INCONCLUSIVE


def estimate(pairs: Sequence[Pair], meter: Energy, ami: Energy) -> Estimate | None:
    """The difference of the sums, so that each quarter-hour weighs as its energy does. None with too few pairs."""
    if sum(pair.ami_kwh > 0 for pair in pairs) < FEWEST_PAIRS:
        return None
    meter_kwh, ami_kwh = totals(pairs)
    if ami_kwh <= 0:
        return None
    ratio = meter_kwh / ami_kwh
    meter_rounding, ami_rounding = roundings_kwh(pairs, meter, ami)
    return Estimate(
        difference=100 * (ratio - 1),
        scatter_margin=100 * _t_quantile(pairs) * _jackknife_error(pairs),
        rounding_margin=100 * math.hypot(meter_rounding, ratio * ami_rounding) / ami_kwh,
    )


def roundings_kwh(pairs: Sequence[Pair], meter: Energy, ami: Energy) -> tuple[float, float]:
    """How far rounding may have moved the meter's sum and the AMI's."""
    return (
        rounding_kwh({pair.end: pair.meter_kwh for pair in pairs}, meter),
        rounding_kwh({pair.end: pair.ami_kwh for pair in pairs}, ami),
    )


def rounding_kwh(quarters: Mapping[int, float], source: Energy) -> float:
    """Scatter does not show this error: a steady 200.4 kWh reads 200 every time."""
    if source.from_counters:
        # An unbroken run is off by less than one step, however long it is.
        runs = sum(end - QUARTER_S not in quarters for end in quarters)
        return source.resolution_kwh * math.sqrt(runs)
    # Equal readings may all be off the same way; different ones are off independently.
    return source.resolution_kwh / 2 * math.hypot(*Counter(quarters.values()).values())


def serial_correlation(pairs: Sequence[Pair]) -> float:
    """How much each quarter-hour's error resembles the one before it. The test takes this to be zero."""
    meter_kwh, ami_kwh = totals(pairs)
    errors = [pair.meter_kwh - pair.ami_kwh * meter_kwh / ami_kwh for pair in pairs]
    squares = sum(error**2 for error in errors)
    return sum(first * second for first, second in pairwise(errors)) / squares if squares else 0.0


def _jackknife_error(pairs: Sequence[Pair]) -> float:
    meter_kwh, ami_kwh = totals(pairs)
    ratios = [(meter_kwh - pair.meter_kwh) / (ami_kwh - pair.ami_kwh) for pair in pairs]
    count = len(ratios)
    mean = sum(ratios) / count
    return math.sqrt((count - 1) / count * sum((ratio - mean) ** 2 for ratio in ratios))


def _t_quantile(pairs: Sequence[Pair]) -> float:
    from scipy.special import stdtrit

    # Kish's effective count: a few large quarter-hours among many small ones are only a few observations.
    effective = sum(pair.ami_kwh for pair in pairs) ** 2 / sum(pair.ami_kwh**2 for pair in pairs)
    return float(stdtrit(max(effective - 1, 1.0), 1 - ALPHA))
