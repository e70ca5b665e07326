"""Table 4, criterion (1): readings update at the product's rate."""

import math
from dataclasses import replace
from functools import partial

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding, Verdict
from mtkit.base.text import Text
from mtkit.base.times import TAIPEI_OFFSET_S, duration
from mtkit.site.profiles import Profile

from ..base import Check, Evidence, assumed_settings, label
from . import table4_step as telemetry
from .coverage import Arrival, Coverage

say = Wording(__file__)

_STEP_SLACK = 1.1
_INTERVAL_SLACK = 1.5
_CLOCK_ADVISORY_S = 3
_FEWEST_DELIVERIES = 2
_MS = 1000
_MS_SLACK = 0.05
# What the service is measured by. Others, such as a state of charge, often come from slower instruments.
_AT_THE_RATE = ("resource.power", "resource.frequency", "bid.power")


def judge(evidence: Evidence) -> Finding:
    from .holds import holds

    finding = telemetry.judge_streams(evidence, partial(judge_rate, evidence.profile))
    held = evidence.derived(holds)
    signal = next((signal for signal in _AT_THE_RATE if signal in held), None)
    if signal and finding.verdict is not Verdict.FAIL:
        period = duration(evidence.profile.setting("record_s"))
        failed = say.failed("held", name=label(signal), step=duration(held[signal]), period=period)
        kept = {part: getattr(finding, part) for part in ("measured", "entries", "details", "assumptions")}
        return replace(failed, **kept).adding(measured={"sampled_s": held[signal]})
    return finding.adding(advisories=[say("also_held", name=label(each), step=duration(held[each])) for each in held])


CHECK = Check("1.1", say, "rate", judge, step=telemetry.STEP)


def judge_rate(profile: Profile, coverage: Coverage, source: Text) -> Finding:
    arrival = coverage.arrival
    expected, on_time = _worst_hour(coverage)
    measured = {"period_s": coverage.period_s, "step_s": coverage.step_s, "expected": expected}
    measured |= {"on_time": on_time} | ({"age_s": round(arrival.age_s, 1)} if arrival else {})
    finding = (
        _in_milliseconds(profile, coverage, source)
        or _under_one_stamp(coverage, source)
        or _too_slow(coverage, source)
        or (_not_live(profile, arrival, source) if arrival else None)
        or _by_count(profile, coverage, expected, on_time, source)
    )
    return finding.adding(
        measured=measured,
        advisories=_advisories(profile, coverage),
        assumptions=assumed_settings(profile, *(["late_s"] if arrival else []), "on_time_pct"),
    )


def _worst_hour(coverage: Coverage) -> tuple[int, int]:
    """The records that were due in it, and those that came on time. Less than an hour is taken as it is."""
    off = coverage.missing_by_hour() + coverage.late_by_hour()
    worst = max(range(max(coverage.expected // coverage.per_hour, 1)), key=lambda hour: off[hour])
    expected = min(coverage.expected, coverage.per_hour) - coverage.unobserved_by_hour()[worst]
    return expected, expected - off[worst]


def _in_milliseconds(profile: Profile, coverage: Coverage, source: Text) -> Finding | None:
    """The times are a thousand times the present, or their steps are where the high half was cut off."""
    if coverage.arrival is None or abs(coverage.arrival.age_s) <= profile.setting("late_s"):
        return None
    ratios = (coverage.start / (coverage.start + coverage.arrival.age_s), (coverage.step_s or 0) / coverage.period_s)
    if any(math.isclose(ratio, _MS, rel_tol=_MS_SLACK) for ratio in ratios):
        return say.failed("milliseconds", source=source)
    return None


def _under_one_stamp(coverage: Coverage, source: Text) -> Finding | None:
    """Where that, and not a clock that stands still, is why most records are missing."""
    if coverage.sharing > coverage.missing / 2 >= coverage.received / 2 > 0:
        return say.failed("one_stamp", source=source, count=coverage.sharing, period=duration(coverage.period_s))
    return None


def _too_slow(coverage: Coverage, source: Text) -> Finding | None:
    if coverage.step_s and coverage.step_s > coverage.period_s * _STEP_SLACK:
        return say.failed("slow", source=source, step=duration(coverage.step_s), period=duration(coverage.period_s))
    return None


def _not_live(profile: Profile, arrival: Arrival, source: Text) -> Finding | None:
    limit, report_s = profile.setting("late_s"), profile.setting("report_s")
    if abs(arrival.age_s) > limit:
        offset = say("behind" if arrival.age_s > 0 else "ahead", length=duration(abs(arrival.age_s)))
        time_zone = abs(abs(arrival.age_s) - TAIPEI_OFFSET_S) <= limit
        return say.failed("time_zone" if time_zone else "stale", source=source, offset=offset, limit=duration(limit))
    if arrival.interval_s and arrival.interval_s > report_s * _INTERVAL_SLACK:
        return say.failed("bursts", source=source, interval=duration(arrival.interval_s), report=duration(report_s))
    return None


def _by_count(profile: Profile, coverage: Coverage, expected: int, on_time: int, source: Text) -> Finding:
    report_s, share = profile.setting("report_s"), profile.setting("on_time_pct")
    facts = {"source": source, "on_time": on_time, "expected": expected, "period": duration(coverage.period_s)}
    facts["came"] = say("on_time" if coverage.arrival else "in_the_log")
    kept_up = on_time * 100 >= expected * share
    if not kept_up and (expected - on_time) * coverage.period_s > report_s:  # one lost report is no rate
        frozen = coverage.unstamped + coverage.repeated >= coverage.missing * coverage.period_s / report_s / 2 > 0
        return say.failed("frozen" if frozen else "sparse", share=share, **facts)
    deliveries = coverage.arrival.deliveries if coverage.arrival else on_time
    if not kept_up or not on_time or deliveries < _FEWEST_DELIVERIES:
        return say.inconclusive("short", **facts)
    return say.passed("kept", **facts)


def _advisories(profile: Profile, coverage: Coverage) -> list[Text]:
    advisories = []
    if coverage.step_s and coverage.step_s < coverage.period_s / _INTERVAL_SLACK:
        advisories.append(say("faster", step=duration(coverage.step_s), period=duration(coverage.period_s)))
    age = coverage.arrival.age_s if coverage.arrival else 0
    if _CLOCK_ADVISORY_S <= age < profile.setting("report_s") + _CLOCK_ADVISORY_S:  # it may wait for the next report
        advisories.append(say("phase", age=duration(age), report=duration(profile.setting("report_s"))))
    elif _CLOCK_ADVISORY_S <= abs(age) <= profile.setting("late_s"):
        advisories.append(say("clock", offset=say("behind" if age > 0 else "ahead", length=duration(abs(age)))))
    return advisories
