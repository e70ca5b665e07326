"""Criterion 1.5: the trading meter and the AMI agree within their combined maximum errors."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding, Verdict, worst
from mtkit.base.text import Text, listing, sentences
from mtkit.base.times import duration, shown
from mtkit.tables.energy import Direction, Energy

from .alignment import at_one_interval, by_net_direction, needs_netting, netted
from .clock import Offset, find_offset, rough_offset_s, set_right
from .diagnosis import Diagnosis, clock_off, clock_suspected, diagnose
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


@dataclass(frozen=True)
class Comparison:
    """The two sides as they are compared, which is also how they are drawn."""

    meter: Energy
    ami: Energy
    tolerance_pct: float
    net: bool
    offset: Offset | None
    clock_set: bool = False

    @cached_property
    def tests(self) -> list[DirectionTest]:
        if not self.net:
            return [DirectionTest(direction, self.meter, self.ami, self.tolerance_pct) for direction in Direction]
        gross = {
            end: max(sum(kwh.get(end, 0) for kwh in side.quarters.values()) for side in (self.meter, self.ami))
            for end in recorded_ends(self.ami)
        }
        return [DirectionTest(Direction.IMPORT, *netted(self.meter, self.ami), self.tolerance_pct, gross)]

    @cached_property
    def finding(self) -> Finding:
        return _judged(self.tests, self.meter, self.ami)

    def with_clock_set(self) -> "Comparison":
        assert self.offset is not None
        return replace(self, meter=set_right(self.meter, self.offset.seconds), clock_set=True)


def comparison_of(meter: Energy, ami: Energy, tolerance_pct: float) -> Comparison:
    meter, ami = at_one_interval(meter, ami)
    net = needs_netting(meter, ami)
    plain = Comparison(meter, ami, tolerance_pct, net, find_offset(meter, ami, net=net))
    if plain.offset is None or plain.finding.verdict is Verdict.PASS:
        return plain
    # A likely offset is enough to withhold a fail, and only a sure one to give a verdict.
    timed = plain.with_clock_set()
    excused = plain.finding.verdict is Verdict.FAIL and timed.finding.verdict is Verdict.INCONCLUSIVE
    return timed if plain.offset.sure or excused else plain


def compare(meter: Energy, ami: Energy, accuracy: Accuracy) -> Finding:
    tolerance = accuracy.tolerance_pct
    comparison = comparison_of(meter, ami, tolerance)
    finding = _diagnosed(comparison.finding, _diagnosis(comparison))
    if comparison.net:
        finding = finding.adding(advisories=[say("netted")])
    if comparison.offset and comparison.clock_set:
        finding = finding.adding(assumptions=[say("clock_set", time=duration(abs(comparison.offset.seconds)))])
    interval_s = comparison.ami.interval_s
    classes = {"meter": listing(f"{e:g}" for e in accuracy.meter), "ami": listing(f"{e:g}" for e in accuracy.ami)}
    return replace(finding, expected=say("expected", tolerance=tolerance)).adding(
        measured={"tolerance_pct": round(tolerance, 4), "interval_s": interval_s},
        details=[say("tolerance", tolerance=tolerance, **classes), *_unpaired(comparison.meter, comparison.ami)],
        assumptions=[
            say("method", minutes=interval_s // 60),
            *([say("ami_assumed", **classes)] if accuracy.ami_assumed else []),
        ],
    )


def _judged(tests: list[DirectionTest], meter: Energy, ami: Energy) -> Finding:
    outcomes = {test.key: test.judge() for test in tests}
    findings = {
        key: outcome.adding(measured={"direction": key})
        for key, outcome in outcomes.items()
        if isinstance(outcome, Finding)
    }
    # Among equal verdicts, the direction that needs longest, or else differs most, speaks for both.
    deciding = (
        worst(sorted(findings.values(), key=_urgency, reverse=True)) if findings else _nothing_to_compare(meter, ami)
    )
    each = {key: {"verdict": finding.verdict.value, **finding.measured} for key, finding in findings.items()}
    unknown = {"difference_pct": None, "interval_pct": None, "pairs": 0}
    combined = deciding.adding(
        measured={**unknown, **deciding.measured, "directions": each},
        advisories=[outcome for outcome in outcomes.values() if isinstance(outcome, Text)],
    )
    for other in findings.values():
        if other is not deciding:
            combined = combined.adding(details=[other.summary, *other.details], advisories=other.advisories)
    return combined


def _urgency(finding: Finding) -> tuple[float, float]:
    return finding.measured.get("hours_needed", math.inf), abs(finding.measured.get("difference_pct") or 0)


def _nothing_to_compare(meter: Energy, ami: Energy) -> Finding:
    ours, theirs = recorded_ends(meter), recorded_ends(ami)
    if ours & theirs:
        return say.inconclusive("no_energy", fewest=FEWEST_PAIRS)
    if not (ours and theirs):
        side = say("meter_side" if theirs else "ami_side")
        return say.inconclusive("no_interval", side=side, fewest=FEWEST_PAIRS)
    return say.inconclusive("no_overlap", meter=_period(meter), ami=_period(ami), fewest=FEWEST_PAIRS)


def _period(energy: Energy) -> Text:
    ends = recorded_ends(energy)
    first, last = (shown(time, "%Y-%m-%d %H:%M") for time in (min(ends) - energy.interval_s, max(ends)))
    return say("period", first=first, last=last)


def _unpaired(meter: Energy, ami: Energy) -> list[Text]:
    ours, theirs = recorded_ends(meter), recorded_ends(ami)
    return [say("unpaired", meter=len(ours - theirs), ami=len(theirs - ours))] if ours != theirs else []


def _diagnosis(comparison: Comparison) -> Diagnosis | None:
    meter, ami, offset = comparison.meter, comparison.ami, comparison.offset
    if comparison.net:
        meter, ami = by_net_direction(meter), by_net_direction(ami)
    usual = diagnose(meter, ami, comparison.tolerance_pct)
    undecided = comparison.finding.verdict is Verdict.INCONCLUSIVE
    if offset is None and usual is None and undecided:
        seconds = rough_offset_s(comparison.meter, comparison.ami, net=comparison.net)
        return clock_suspected(seconds) if seconds else None
    if offset is None or not (offset.sure or undecided):
        return usual
    timed = comparison if comparison.clock_set else comparison.with_clock_set()
    return clock_off(offset.seconds, timed.finding.measured["difference_pct"] or 0, usual)


def _diagnosed(finding: Finding, diagnosis: Diagnosis | None) -> Finding:
    if diagnosis is None:
        return finding.adding(details=[say("no_usual_cause")] if finding.verdict is Verdict.FAIL else [])
    advice = sentences(diagnosis.finding, diagnosis.remedy)
    finding = finding.adding(measured={"diagnosis": diagnosis.measured})
    if finding.verdict is Verdict.PASS:  # a steady load agrees although every interval is shifted
        return replace(finding, advisories=(advice, *finding.advisories))
    return replace(finding, fix=advice if finding.verdict is Verdict.FAIL else sentences(finding.fix, advice))
