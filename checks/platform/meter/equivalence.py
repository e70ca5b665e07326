"""The intervals that both meters recorded, and two one-sided tests on their relative difference in energy."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from mtkit.base.findings import Verdict
from mtkit.tables.energy import Direction, Energy

ALPHA = 0.05  # of each one-sided test, so the interval is a 90% one
FEWEST_PAIRS = 3
_BLOCKS = 6  # few and long, so that errors which drift show as scatter between them
_CORRELATION = 0.5  # of neighbouring intervals' errors. An hour cannot show it, so it is always allowed for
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
    hidden_margin: float  # what lost rows and late stamps could hide
    freedom: float

    @property
    def margin(self) -> float:
        return self.scatter_margin + self.rounding_margin + self.hidden_margin

    @property
    def low(self) -> float:
        return self.difference - self.margin

    @property
    def high(self) -> float:
        return self.difference + self.margin

    def verdict(self, tolerance_pct: float) -> Verdict:
        if -tolerance_pct <= self.low and self.high <= tolerance_pct:
            return Verdict.PASS
        if self.low > tolerance_pct or self.high < -tolerance_pct:
            return Verdict.FAIL
        return Verdict.INCONCLUSIVE


def estimate(pairs: Sequence[Pair], meter: Energy, ami: Energy, alpha: float = ALPHA) -> Estimate | None:
    """The difference of the sums, so that each interval weighs as its energy does. None with too few pairs."""
    if sum(pair.ami_kwh > 0 for pair in pairs) < FEWEST_PAIRS:
        return None
    meter_kwh, ami_kwh = totals(pairs)
    if ami_kwh <= 0:
        return None
    ratio = meter_kwh / ami_kwh
    meter_rounding, ami_rounding = roundings_kwh(pairs, meter, ami)
    sums = [totals(block) for block in blocks(pairs)]
    if any(theirs >= ami_kwh for _, theirs in sums):
        return None
    # Kish's effective count: a few large blocks among many small ones are only a few observations.
    freedom = max(ami_kwh**2 / sum(theirs**2 for _, theirs in sums) - 1, 1.0)
    variance = _jackknife_variance(sums)
    # A counter's rounding makes scatter too, but none that drifts.
    steps = sum(side.resolution_kwh**2 for side in (meter, ami) if side.from_counters)
    drifting = max(variance - len(sums) * steps / 6 / ami_kwh**2, 0)
    variance += drifting * (_correlation_factor(len(pairs), len(sums)) - 1)
    return Estimate(
        difference=100 * (ratio - 1),
        scatter_margin=100 * _t_quantile(freedom, alpha) * math.sqrt(variance),
        rounding_margin=100 * math.hypot(meter_rounding, ratio * ami_rounding) / ami_kwh,
        hidden_margin=100 * hidden_kwh(pairs, meter, ami) / ami_kwh,
        freedom=freedom,
    )


def blocks(pairs: Sequence[Pair]) -> list[Sequence[Pair]]:
    count = min(len(pairs), _BLOCKS)
    return [pairs[first:last] for first, last in pairwise(len(pairs) * n // count for n in range(count + 1))]


def margin_after(result: Estimate, pairs: int, times: float, *, from_counters: bool) -> float:
    """The margin to expect of a period that is `times` as long."""
    freedom = max(result.freedom, (result.freedom + 1) * min(times, _BLOCKS / min(pairs, _BLOCKS)) - 1)
    scatter = result.scatter_margin * _t_quantile(freedom, ALPHA) / _t_quantile(result.freedom, ALPHA)
    return scatter / math.sqrt(times) + result.rounding_margin / (times if from_counters else math.sqrt(times))


def hidden_kwh(pairs: Sequence[Pair], meter: Energy, ami: Energy) -> float:
    ends = {pair.end for pair in pairs}
    ways = {pair.direction for pair in pairs}
    return sum(side.doubts_in(way).over(ends, side.interval_s) for side in (meter, ami) for way in ways)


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
        runs = sum(end - source.interval_s not in quarters for end in quarters)
        return source.resolution_kwh * math.sqrt(runs)
    # Equal readings may all be off the same way; different ones are off independently.
    return source.resolution_kwh / 2 * math.hypot(*Counter(quarters.values()).values())


def _jackknife_variance(sums: Sequence[tuple[float, float]]) -> float:
    meter_kwh, ami_kwh = sum(ours for ours, _ in sums), sum(theirs for _, theirs in sums)
    ratios = [(meter_kwh - ours) / (ami_kwh - theirs) for ours, theirs in sums]
    count = len(ratios)
    mean = sum(ratios) / count
    return (count - 1) / count * sum((ratio - mean) ** 2 for ratio in ratios)


def _correlation_factor(pairs: int, count: int) -> float:
    """The variance of the mean of first-order autoregressive errors, over what `count` blocks make of it."""

    def of_mean(length: float) -> float:
        r = _CORRELATION
        return ((1 + r) / (1 - r) - 2 * r * (1 - math.pow(r, length)) / (length * (1 - r) ** 2)) / length

    return of_mean(pairs) * (count - 1) / (of_mean(pairs / count) - of_mean(pairs))


def _t_quantile(freedom: float, alpha: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 1 - alpha))
