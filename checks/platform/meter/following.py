"""Whether the meter follows the load. Sums agree also where errors cancel, as a frozen meter's do."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.text import Text
from mtkit.base.times import HOUR_S, TAIPEI_OFFSET_S, shown
from mtkit.tables.energy import Energy

from .equivalence import Pair, blocks, estimate, totals

say = Wording(__file__)

_PART_ALPHA = 0.005  # many parts are tried, and any one of them fails the meter
_FEWEST_IN_PART = 4
_LEAST_PART_SHARE = 0.1  # of the energy: a meter may be worse than its class at a light load
_LOADS = ("low", "middle", "high")
_HOURS_IN_PART = 4
_CLOCK_S = 60  # a clock this far off must fail no part
_FROZEN_SHARE = 0.25  # of the AMI's swing


@dataclass(frozen=True)
class Following:
    pairs: Sequence[Pair]
    meter: Energy
    ami: Energy
    name: Text  # of the direction

    def broken(self, limit_pct: float) -> Finding | None:
        """A fail, where a part of the period or of the load's range lies outside the limit beyond doubt."""
        least_kwh = _LEAST_PART_SHARE * totals(self.pairs)[1]
        for name, part in self._parts():
            meter_kwh, ami_kwh = totals(part)
            if len(part) < _FEWEST_IN_PART or ami_kwh < least_kwh:
                continue
            difference = 100 * (meter_kwh / ami_kwh - 1)
            if abs(difference) > limit_pct and self._outside(part, math.copysign(1, difference), limit_pct):
                values = {"direction": self.name, "part": name, "count": len(part), "difference": difference}
                return say.failed("part", meter=meter_kwh, ami=ami_kwh, **values)
        return None

    def unshown(self, tolerance_pct: float) -> Finding | None:
        """Inconclusive, where single intervals stray too far for their sum to mean anything."""
        meter_kwh, ami_kwh = totals(self.pairs)
        ratio = meter_kwh / ami_kwh
        strays = (max(abs(pair.meter_kwh - ratio * pair.ami_kwh) - self._slack_kwh(pair), 0) for pair in self.pairs)
        stray_pct = 100 * math.hypot(*strays) / math.hypot(*(pair.ami_kwh for pair in self.pairs))
        if stray_pct > tolerance_pct:
            return say.inconclusive("astray", direction=self.name, stray=stray_pct, tolerance=tolerance_pct)
        ours, theirs = [pair.meter_kwh for pair in self.pairs], [pair.ami_kwh for pair in self.pairs]
        swing = max(theirs) - min(theirs) - 2 * max(map(self._slack_kwh, self.pairs))
        moves = 100 * swing * len(theirs) / ami_kwh > tolerance_pct / 2
        if moves and max(ours) - min(ours) < _FROZEN_SHARE * swing:
            return say.inconclusive("frozen", direction=self.name, low=min(theirs), high=max(theirs), meter=ours[0])
        return None

    def _slack_kwh(self, pair: Pair) -> float:
        """The most that rounding, lost rows and late stamps can put between the two in one interval."""
        return sum(
            side.resolution_kwh + side.doubts_in(pair.direction).over({pair.end}, side.interval_s)
            for side in (self.meter, self.ami)
        )

    def _outside(self, part: Sequence[Pair], side: float, limit_pct: float) -> bool:
        step = self.ami.interval_s
        ours, theirs = (each.quarters[part[0].direction] for each in (self.meter, self.ami))
        changes = sum(abs(theirs.get(pair.end + by, 0) - pair.ami_kwh) for pair in part for by in (-step, step))
        slack_pct = 100 * (sum(map(self._slack_kwh, part)) + changes * _CLOCK_S / step) / totals(part)[1]
        result = estimate(part, self.meter, self.ami, _PART_ALPHA)
        if result is None or side * result.difference - result.scatter_margin - slack_pct <= limit_pct:
            return False
        # Whether a file's times start or end its intervals is often assumed, so it must hold either way.
        for by in (-step, step):
            moved = [replace(pair, meter_kwh=ours[pair.end + by]) for pair in part if pair.end + by in ours]
            meter_kwh, ami_kwh = totals(moved)
            if moved and 100 * side * (meter_kwh - ami_kwh) <= limit_pct * ami_kwh:
                return False
        return True

    def _parts(self) -> Iterator[tuple[Text, Sequence[Pair]]]:
        by_load = sorted(self.pairs, key=lambda pair: pair.ami_kwh)
        total = totals(by_load)[1]
        thirds: dict[str, list[Pair]] = {}
        for pair, kwh in zip(by_load, accumulate(pair.ami_kwh for pair in by_load), strict=True):
            third = int(len(_LOADS) * (kwh - pair.ami_kwh / 2) / total)
            thirds.setdefault(_LOADS[min(max(third, 0), len(_LOADS) - 1)], []).append(pair)
        for load, part in thirds.items():
            yield say(f"load.{load}"), sorted(part, key=lambda pair: pair.end)
        hours: dict[int, list[Pair]] = {}
        for pair in self.pairs:
            hour = (pair.end - 1 + TAIPEI_OFFSET_S) // HOUR_S % 24
            hours.setdefault(int(hour - hour % _HOURS_IN_PART), []).append(pair)
        for first, part in hours.items():
            yield say("hours", first=first, last=first + _HOURS_IN_PART), part
        for block in blocks(self.pairs):
            since, until = (
                shown(time, "%Y-%m-%d %H:%M") for time in (block[0].end - self.ami.interval_s, block[-1].end)
            )
            yield say("stretch", first=since, last=until), block
