"""Criterion 1.5: the trading meter and the AMI agree within their combined maximum errors."""

import math
from dataclasses import dataclass, replace

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding, Verdict, worst
from mtkit.base.text import Text, listing, sentences
from mtkit.base.times import QUARTER_S, shown
from mtkit.tables.energy import Direction, Energy

from .diagnosis import diagnose
from .directions import DirectionTest
from .equivalence import FEWEST_PAIRS, recorded_ends

say = Wording(__file__)


@dataclass(frozen=True)
class Accuracy:
    """The maximum errors of each side's meter, CT and PT, in percent."""

    meter: tuple[float, float, float]
    ami: tuple[float, float, float]
    ami_assumed: bool

    @property
    def tolerance_pct(self) -> float:
        # 公告事項3-1, table 4, criterion (6)
        return sum(100 * (1 - math.prod(1 - error / 100 for error in side)) for side in (self.ami, self.meter))


def compare(meter: Energy, ami: Energy, accuracy: Accuracy) -> Finding:
    tolerance = accuracy.tolerance_pct
    finding = _diagnosed(_judged(meter, ami, tolerance), meter, ami, tolerance)
    classes = {"meter": listing(f"{e:g}" for e in accuracy.meter), "ami": listing(f"{e:g}" for e in accuracy.ami)}
    return replace(finding, expected=say("expected", tolerance=tolerance)).adding(
        measured={"tolerance_pct": round(tolerance, 4)},
        details=[say("tolerance", tolerance=tolerance, **classes), *_unpaired(meter, ami)],
        assumptions=[say("method"), *([say("ami_assumed", **classes)] if accuracy.ami_assumed else [])],
    )


def _judged(meter: Energy, ami: Energy, tolerance_pct: float) -> Finding:
    outcomes = {direction: DirectionTest(direction, meter, ami, tolerance_pct).judge() for direction in Direction}
    findings = {
        direction: outcome.adding(measured={"direction": direction.value})
        for direction, outcome in outcomes.items()
        if isinstance(outcome, Finding)
    }
    # Among equal verdicts, the direction that differs most speaks for both.
    by_difference = sorted(findings.values(), key=lambda finding: -abs(finding.measured.get("difference_pct") or 0))
    deciding = worst(by_difference) if findings else _nothing_to_compare(meter, ami)
    each = {
        direction.value: {"verdict": finding.verdict.value, **finding.measured}
        for direction, finding in findings.items()
    }
    unknown = {"difference_pct": None, "interval_pct": None, "pairs": 0}
    combined = deciding.adding(
        measured={**unknown, **deciding.measured, "directions": each},
        advisories=[outcome for outcome in outcomes.values() if isinstance(outcome, Text)],
    )
    for other in findings.values():
        if other is not deciding:
            combined = combined.adding(details=[other.summary, *other.details], advisories=other.advisories)
    return combined


def _nothing_to_compare(meter: Energy, ami: Energy) -> Finding:
    if recorded_ends(meter) & recorded_ends(ami):
        return say.inconclusive("no_energy", fewest=FEWEST_PAIRS)
    return say.inconclusive("no_overlap", meter=_period(meter), ami=_period(ami), fewest=FEWEST_PAIRS)


def _period(energy: Energy) -> Text:
    ends = recorded_ends(energy)
    if not ends:
        return say("no_period")
    first, last = (shown(time, "%Y-%m-%d %H:%M") for time in (min(ends) - QUARTER_S, max(ends)))
    return say("period", first=first, last=last)


def _unpaired(meter: Energy, ami: Energy) -> list[Text]:
    ours, theirs = recorded_ends(meter), recorded_ends(ami)
    return [say("unpaired", meter=len(ours - theirs), ami=len(theirs - ours))] if ours != theirs else []


def _diagnosed(finding: Finding, meter: Energy, ami: Energy, tolerance_pct: float) -> Finding:
    diagnosis = diagnose(meter, ami, tolerance_pct)
    if diagnosis is None:
        return finding.adding(details=[say("no_usual_cause")] if finding.verdict is Verdict.FAIL else [])
    advice = sentences(diagnosis.finding, diagnosis.remedy)
    finding = finding.adding(measured={"diagnosis": diagnosis.measured})
    if finding.verdict is Verdict.PASS:  # a day's sums can agree although every quarter-hour is shifted
        return replace(finding, advisories=(advice, *finding.advisories))
    return replace(finding, fix=advice if finding.verdict is Verdict.FAIL else sentences(finding.fix, advice))
