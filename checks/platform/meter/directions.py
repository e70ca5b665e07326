"""Criterion 1.5 for one direction. Import and export are judged apart, because a battery nets to zero."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding, Verdict
from mtkit.base.text import Text, listing
from mtkit.base.times import shown, stored
from mtkit.tables.energy import Direction, Energy

from .equivalence import (
    FEWEST_PAIRS,
    NEAR_ZERO_SHARE,
    Estimate,
    Pair,
    estimate,
    paired_in,
    recorded_ends,
    rounding_kwh,
    roundings_kwh,
    serial_correlation,
    totals,
)

say = Wording(__file__)

# Shares of the energy that passed in both directions together.
_NEGLIGIBLE_SHARE = 0.001
_MINOR_SHARE = 0.05
_WORST_SHOWN = 3
_FEWEST_FOR_CORRELATION = 12
_OUTCOME_KEYS = {Verdict.PASS: "agrees", Verdict.FAIL: "differs", Verdict.INCONCLUSIVE: "undecided"}


@dataclass(frozen=True)
class DirectionTest:
    direction: Direction
    meter: Energy
    ami: Energy
    tolerance_pct: float

    def judge(self) -> Finding | Text | None:
        """A finding; or an advisory where there is too little energy to judge; or None where there is none."""
        pairs = paired_in(self.direction, self.meter, self.ami)
        used = [pair for pair in pairs if not pair.near_zero]
        if not self._holds_real_energy(pairs):
            return self._unmatched()
        result = estimate(used, self.meter, self.ami)
        finding = self._one_sided(pairs) or self._tested(used, result)
        if finding.verdict is Verdict.INCONCLUSIVE and self._minor_and_consistent(pairs):
            return say("minor", **self._sums(pairs))
        return finding.adding(measured=_measured(used, result), details=self._details(pairs, used, result))

    def _tested(self, used: Sequence[Pair], result: Estimate | None) -> Finding:
        if result is None:
            count = sum(pair.ami_kwh > 0 for pair in used)
            return say.inconclusive("too_few", direction=self.direction.text, count=count, fewest=FEWEST_PAIRS)
        verdict = result.verdict(self.tolerance_pct)
        key, values = _OUTCOME_KEYS[verdict], {**self._sums(used), "result": result, "tolerance": self.tolerance_pct}
        if verdict is Verdict.PASS:
            return say.passed(key, **values).adding(advisories=self._correlation_advisories(used, result))
        if verdict is Verdict.FAIL:
            return say.failed(key, **values)
        return say.inconclusive("coarse" if result.rounding_margin > result.scatter_margin else key, **values)

    def _one_sided(self, pairs: Sequence[Pair]) -> Finding | None:
        smaller, larger = sorted(map(abs, totals(pairs)))
        rounding = sum(roundings_kwh(pairs, self.meter, self.ami))
        if smaller == 0 and len(pairs) >= FEWEST_PAIRS and larger > rounding:
            return say.failed("one_sided", **self._sums(pairs))
        return None

    def _unmatched(self) -> Finding | None:
        """Energy in this direction on one side, while the other side recorded only the opposite direction."""
        for source, other, key in ((self.meter, self.ami, "not_in_ami"), (self.ami, self.meter, "not_in_meter")):
            ends = recorded_ends(other) - other.quarters.get(self.direction, {}).keys()
            alone = {end: kwh for end, kwh in source.quarters.get(self.direction, {}).items() if end in ends}
            kwh = sum(alone.values())
            if self._is_real(kwh, rounding_kwh(alone, source)):
                return say.inconclusive(key, direction=self.direction.text, kwh=kwh)
        return None

    def _holds_real_energy(self, pairs: Sequence[Pair]) -> bool:
        return any(map(self._is_real, totals(pairs), roundings_kwh(pairs, self.meter, self.ami)))

    def _is_real(self, kwh: float, rounding: float) -> bool:
        return abs(kwh) > max(rounding, _NEGLIGIBLE_SHARE * self._throughput_kwh())

    def _minor_and_consistent(self, pairs: Sequence[Pair]) -> bool:
        meter_kwh, ami_kwh = totals(pairs)
        allowed = ami_kwh * self.tolerance_pct / 100 + sum(roundings_kwh(pairs, self.meter, self.ami))
        return ami_kwh < _MINOR_SHARE * self._throughput_kwh() and abs(meter_kwh - ami_kwh) <= allowed

    def _throughput_kwh(self) -> float:
        """By the side that saw less, so that a scale error or a spike on the other hides nothing."""
        shared = recorded_ends(self.meter) & recorded_ends(self.ami)
        return min(
            sum(abs(kwh) for quarters in side.quarters.values() for end, kwh in quarters.items() if end in shared)
            for side in (self.meter, self.ami)
        )

    def _correlation_advisories(self, used: Sequence[Pair], result: Estimate) -> list[Text]:
        correlation = serial_correlation(used) if len(used) >= _FEWEST_FOR_CORRELATION else 0.0
        widening = ((1 + correlation) / (1 - correlation)) ** 0.5  # as for first-order autoregressive noise
        widened = Estimate(result.difference, widening * result.scatter_margin, result.rounding_margin)
        if widened.verdict(self.tolerance_pct) is Verdict.PASS:
            return []
        return [say("correlated", direction=self.direction.text, correlation=correlation, result=widened)]

    def _details(self, pairs: Sequence[Pair], used: Sequence[Pair], result: Estimate | None) -> list[Text]:
        details = [say("sums", **self._sums(used))]
        if result:
            details.append(say("interval", direction=self.direction.text, result=result))
        worst = (say("pair", time=shown(pair.end, "%Y-%m-%d %H:%M"), pair=pair) for pair in _worst(used))
        details.append(say("worst", direction=self.direction.text, pairs=listing(worst)))
        if left_out := [pair for pair in pairs if pair.near_zero]:
            details.append(say("near_zero", share=NEAR_ZERO_SHARE, **self._sums(left_out)))
        return details

    def _sums(self, pairs: Sequence[Pair]) -> dict[str, object]:
        meter_kwh, ami_kwh = totals(pairs)
        return {"direction": self.direction.text, "count": len(pairs), "meter": meter_kwh, "ami": ami_kwh}


def _worst(pairs: Sequence[Pair]) -> list[Pair]:
    return sorted(pairs, key=lambda pair: -round(abs(pair.difference_kwh), 6))[:_WORST_SHOWN]


def _measured(used: Sequence[Pair], result: Estimate | None) -> dict[str, Any]:
    meter_kwh, ami_kwh = totals(used)
    return {
        "difference_pct": _rounded(100 * (meter_kwh / ami_kwh - 1) if ami_kwh else None),
        "interval_pct": [_rounded(result.low), _rounded(result.high)] if result else None,
        "pairs": len(used),
        "meter_kwh": _rounded(meter_kwh),
        "ami_kwh": _rounded(ami_kwh),
        "worst": [
            {
                "end": stored(pair.end),
                "meter_kwh": _rounded(pair.meter_kwh),
                "ami_kwh": _rounded(pair.ami_kwh),
                "difference_pct": _rounded(pair.difference_pct),
            }
            for pair in _worst(used)
        ],
    }


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(float(value), 4)
