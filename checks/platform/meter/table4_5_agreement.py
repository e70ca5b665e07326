"""Table 4, criteria (5) and (6): the trading meter, as the endpoint uploads it, agrees with the AMI meter."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from statistics import median

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.text import Text, listing, sentences
from mtkit.base.times import HOUR_S, QUARTER_S
from mtkit.site.edits import Edit, Rule
from mtkit.site.profiles import Profile
from mtkit.suite.evidence import with_reading
from mtkit.suite.figures import Chart
from mtkit.tables.energy import Direction, Doubts, Energy

from ..base import Check, Evidence, resting_on
from ..site import USUAL_CLASSES, Metering
from ..telemetry import table4_step as telemetry
from ..telemetry.records import columns
from .ami import energy_from_json
from .comparison import Accuracy, compare
from .figures import meter_charts

say = Wording(__file__)

_SIGN = {Direction.EXPORT: 1, Direction.IMPORT: -1}
_FINE_ENOUGH = 200  # counts in a quarter-hour, from which a counter's rounding hardly matters
_TOLERANCE = Rule(looser="higher", loosest=10)  # class 2 meters behind class 1.2 transformers come to 8.7%


def judge(evidence: Evidence) -> Finding:
    file = evidence.input("ami")
    if file is None:
        return say.inconclusive("no_ami")
    energy, how = evidence.derived(uploaded_energy)
    content = file.content
    finding = compare(energy, energy_from_json(content), accuracy_of(evidence.site.bid_of(evidence.subject)))
    if hours := finding.measured.get("hours_needed"):
        finding = replace(finding, fix=sentences(finding.fix, say("window", hours=hours)))
    finding = with_reading(finding.adding(details=[how]), file)
    return resting_on(finding, evidence.profile, *_counters(evidence.profile).values())


def _limits(evidence: Evidence) -> list[Edit]:
    return limits_of(evidence.site.bid_of(evidence.subject))


CHECK = Check("1.5", say, "meter", judge, step=telemetry.STEP, limits=_limits)


def limits_of(bid: Metering) -> list[Edit]:
    own = accuracy_of(bid)
    usual_pct, own_pct = (round(each.tolerance_pct, 2) for each in (accuracy_of(Metering()), own))
    meter, ami = (listing(f"{error:g}" for error in side) for side in (own.meter, own.ami))
    return [Edit("tolerance_pct", usual_pct, own_pct, _TOLERANCE, say("tolerance", meter=meter, ami=ami), "%")]


def accuracy_of(bid: Metering) -> Accuracy:
    return Accuracy(bid.meter_classes, bid.ami_classes or USUAL_CLASSES, ami_assumed=bid.ami_classes is None)


def uploaded_energy(evidence: Evidence) -> tuple[Energy, Text]:
    """From the counters, unless they are too coarse and power is uploaded for every second.

    Power stands in only for counters that say the same but for their rounding: it must not hide a wrong one.
    """
    profile = evidence.profile
    counters = _counters(profile)
    stream = counters[Direction.IMPORT].partition(".")[0]
    powered = {way: _by_power(evidence, stream, sign) for way, sign in _SIGN.items()}
    counted = Energy(
        {way: _by_counter(evidence, stream, name, _SIGN[way]) for way, name in counters.items()},
        abs(profile.signals[counters[Direction.IMPORT]].scale),
        from_counters=True,
        doubts={way: Doubts(nearby=doubts.nearby) for way, (_, doubts) in powered.items()},
    )
    typical = [median(kwh.values()) for kwh in counted.quarters.values() if any(kwh.values())]
    coarse = not typical or min(typical) < _FINE_ENOUGH * counted.resolution_kwh
    if coarse and profile.setting("record_s") == 1:
        integrated = Energy(
            {way: kwh for way, (kwh, _) in powered.items()},
            abs(profile.signals[f"{stream}.power"].scale) / 4,
            doubts={way: doubts for way, (_, doubts) in powered.items()},
        )
        same = all(_says_the_same(counted, way, integrated.quarters[way], profile) for way in Direction)
        if same and len(integrated.quarters[Direction.IMPORT]) >= len(counted.quarters[Direction.IMPORT]):
            return integrated, say("from_power")
    return counted, say("from_counters")


def _says_the_same(counted: Energy, way: Direction, integrated: Mapping[int, float], profile: Profile) -> bool:
    quarters = counted.quarters[way]
    shared = quarters.keys() & integrated.keys()
    stretches = sum(end - QUARTER_S not in shared for end in shared)
    # Each end of a stretch is rounded, and the counter may have been read up to a report before the power.
    late = max(integrated.values(), default=0) * profile.setting("report_s") / QUARTER_S
    return (
        abs(sum(quarters[end] - integrated[end] for end in shared)) <= 2 * (counted.resolution_kwh + late) * stretches
    )


def _counters(profile: Profile) -> dict[Direction, str]:
    stream = "resource" if "resource.import_energy" in profile.signals else "bid"
    return {direction: f"{stream}.{direction}_energy" for direction in Direction}


def _by_counter(evidence: Evidence, stream: str, counter: str, sign: int) -> dict[int, float]:
    import numpy as np

    profile, measured = evidence.profile, evidence.derived(columns)[stream]
    read = measured.newest & ~np.isnan(measured.values[counter])
    stamps, kwh, kw = (
        column[read].tolist()
        for column in (measured.stamps, measured.values[counter], measured.values[f"{stream}.power"])
    )
    on_the_quarter: dict[int, float] = {}
    for boundary in sorted({round(stamp / QUARTER_S) * QUARTER_S for stamp in stamps}):
        index = bisect_left(stamps, boundary)
        nearest = min(range(len(stamps))[max(index - 1, 0) : index + 1], key=lambda at: abs(stamps[at] - boundary))
        # A record is seldom stamped on the quarter-hour. Its own power carries the counter there, but not over a gap.
        if abs(short_s := boundary - stamps[nearest]) <= profile.setting("report_s") / 2:
            on_the_quarter[boundary] = kwh[nearest] + max(sign * kw[nearest], 0) * short_s / HOUR_S
    return {
        end: max(after - before, 0)
        for (start, before), (end, after) in pairwise(on_the_quarter.items())
        if end - start == QUARTER_S and after > before - abs(profile.signals[counter].scale)
    }


def _by_power(evidence: Evidence, stream: str, sign: int) -> tuple[dict[int, float], Doubts]:
    import numpy as np

    from mtkit.tables.options import Label
    from mtkit.tables.series.doubts import quarters_of
    from mtkit.tables.series.quarters import Spans, labelled_intervals

    step_s, measured = evidence.profile.setting("record_s"), evidence.derived(columns)[stream]
    stamps, kw = measured.stamps, np.maximum(sign * measured.values[f"{stream}.power"], 0)
    starts, ends = labelled_intervals(stamps, step_s, Label.END)
    return quarters_of(Spans(starts, ends, kw * (ends - starts) / HOUR_S), stamps, step_s, counter=False)


def agreement_charts(evidence: Evidence) -> list[Chart]:
    file = evidence.input("ami")
    if file is None:
        return []
    uploaded, _ = evidence.derived(uploaded_energy)
    tolerance = accuracy_of(evidence.site.bid_of(evidence.subject)).tolerance_pct
    return meter_charts(uploaded, energy_from_json(file.content), tolerance)
