"""Criterion 1.5 for one direction. Import and export are judged apart, because a battery nets to zero."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding, Verdict
from mtkit.base.text import Text, listing, sentences
from mtkit.base.times import HOUR_S, shown, stored
from mtkit.tables.energy import Direction, Energy

from .equivalence import (
    FEWEST_PAIRS,
    NEAR_ZERO_SHARE,
    Estimate,
    Pair,
    estimate,
    hidden_kwh,
    margin_after,
    paired_in,
    recorded_ends,
    rounding_kwh,
    roundings_kwh,
    totals,
)
from .following import Following

say = Wording(__file__)

# Shares of the energy that passed in both directions together.
_NEGLIGIBLE_SHARE = 0.001
_MINOR_SHARE = 0.05
_WORST_SHOWN = 3
_SAMPLED_ALPHA = 0.005
_PERIODS_H = (2, 3, 4, 6, 8, 12, 24, 48, 72, 168)
_LEAST_ROOM = 0.25  # of the tolerance: a difference nearer its limit than this is as likely to be noise


@dataclass(frozen=True)
class DirectionTest:
    direction: Direction
    meter: Energy
    ami: Energy
    tolerance_pct: float
    # Where the two hold net energy: the kWh that flowed in both directions together, by the interval's end.
    gross: Mapping[int, float] | None = None

    @property
    def key(self) -> str:
        return self.direction.value if self.gross is None else "net"

    @property
    def name(self) -> Text:
        return self.direction.text if self.gross is None else say("net")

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
            finding = say.inconclusive("too_few", direction=self.name, count=count, fewest=FEWEST_PAIRS)
            # One more, since a period seldom starts on an interval's edge.
            intervals = FEWEST_PAIRS * len(paired_in(self.direction, self.meter, self.ami)) / max(count, 1) + 1
            return _needing(finding, math.ceil(intervals * self.ami.interval_s / HOUR_S))
        values = {**self._sums(used), "result": result, "tolerance": self.tolerance_pct}
        following = Following(used, self.meter, self.ami, self.name)
        # Each direction may be off by the tolerance, and their errors can add up in the net.
        gross_kwh = sum(self.gross[pair.end] for pair in used) if self.gross else 0
        limit_pct = self.tolerance_pct * max(gross_kwh / totals(used)[1], 1)
        unshown = following.unshown(self.tolerance_pct)
        # Samples of a jumpy power scatter so widely that a 90% interval would fail a sound meter too often.
        sampled = unshown and not self.meter.from_counters
        strict = estimate(used, self.meter, self.ami, _SAMPLED_ALPHA) if sampled else result
        if strict and strict.verdict(limit_pct) is Verdict.FAIL:
            return say.failed("differs", **values)
        if astray := following.broken(limit_pct) or unshown:
            return astray
        verdict = result.verdict(self.tolerance_pct)
        if verdict is Verdict.PASS:
            return say.passed("agrees", **values)
        if verdict is Verdict.FAIL:
            return say.inconclusive("net_differs", **values)
        margins = {"undecided": result.scatter_margin, "coarse": result.rounding_margin, "holes": result.hidden_margin}
        key = max(margins, key=margins.__getitem__)
        finding = say.inconclusive(key, **values)
        return finding if key == "holes" else _needing(finding, self._hours_needed(used, result))

    def _hours_needed(self, used: Sequence[Pair], result: Estimate) -> int | None:
        """The shortest usual period whose margin would no longer reach the limit, if the readings go on as they are."""
        room = max(abs(self.tolerance_pct - abs(result.difference)), _LEAST_ROOM * self.tolerance_pct)
        room = min(room, self.tolerance_pct)
        ours, theirs = roundings_kwh(used, self.meter, self.ami)
        coarser = self.meter if ours > theirs else self.ami
        if not coarser.from_counters and len({coarser.quarters[self.direction][pair.end] for pair in used}) == 1:
            room -= result.rounding_margin  # equal readings stay off the same way
        interval_s = self.ami.interval_s
        compared_s = len(paired_in(self.direction, self.meter, self.ami)) * interval_s
        for hours in _PERIODS_H:
            times = (hours * HOUR_S - interval_s) / compared_s
            if times > 1 and margin_after(result, len(used), times, from_counters=coarser.from_counters) < room:
                return hours
        return None

    def _one_sided(self, pairs: Sequence[Pair]) -> Finding | None:
        smaller, larger = sorted(map(abs, totals(pairs)))
        rounding = sum(roundings_kwh(pairs, self.meter, self.ami))
        rounding += hidden_kwh(pairs, self.meter, self.ami)
        if smaller == 0 and len(pairs) >= FEWEST_PAIRS and larger > rounding and self.gross is None:
            return say.failed("one_sided", **self._sums(pairs))
        return None

    def _unmatched(self) -> Finding | None:
        """Energy in this direction on one side, while the other side recorded only the opposite direction."""
        for source, other, key in ((self.meter, self.ami, "not_in_ami"), (self.ami, self.meter, "not_in_meter")):
            ends = recorded_ends(other) - other.quarters.get(self.direction, {}).keys()
            alone = {end: kwh for end, kwh in source.quarters.get(self.direction, {}).items() if end in ends}
            kwh = sum(alone.values())
            if self._is_real(kwh, rounding_kwh(alone, source)):
                return say.inconclusive(key, direction=self.name, kwh=kwh)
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

    def _details(self, pairs: Sequence[Pair], used: Sequence[Pair], result: Estimate | None) -> list[Text]:
        details = [say("sums", **self._sums(used))]
        if result:
            details.append(say("interval", direction=self.name, result=result))
        if result and result.hidden_margin:
            details.append(say("hidden", direction=self.name, result=result))
        worst = (say("pair", time=shown(pair.end, "%Y-%m-%d %H:%M"), pair=pair) for pair in _worst(used))
        details.append(say("worst", direction=self.name, pairs=listing(worst)))
        if left_out := [pair for pair in pairs if pair.near_zero]:
            details.append(say("near_zero", share=NEAR_ZERO_SHARE, **self._sums(left_out)))
        return details

    def _sums(self, pairs: Sequence[Pair]) -> dict[str, object]:
        meter_kwh, ami_kwh = totals(pairs)
        return {"direction": self.name, "count": len(pairs), "meter": meter_kwh, "ami": ami_kwh}


def _needing(finding: Finding, hours: int | None) -> Finding:
    if hours is None:
        return replace(finding, fix=sentences(say("no_period"), finding.fix))
    finding = replace(finding, fix=sentences(say("period", hours=hours), finding.fix))
    return finding.adding(measured={"hours_needed": hours})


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
