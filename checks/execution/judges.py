"""The execution rate of each hour, and the online capability test."""

from collections.abc import Sequence
from itertools import groupby

from mtkit.base.catalog import Wording
from mtkit.base.findings import Basis, Finding, Verdict
from mtkit.base.text import Text, listing, sentences
from mtkit.base.times import duration, shown, time_of_day
from mtkit.suite.contract import Check
from mtkit.suite.evidence import with_reading

from ..products import RESERVES, Product
from .rules import quality_index
from .scored import LOG, Evidence, ExecutionSite, Hour, Scored, Second, scored_of

say = Wording(__file__)

_MOST_SHOWN = 6
_SLOW_ROWS_S = 1.5


def judge_rate(evidence: Evidence) -> Finding:
    scored, least = evidence.derived(scored_of), evidence.profile.setting("pass_pct")
    rated = [hour for hour in scored.hours if hour.low is not None]
    lost = sorted((hour for hour in rated if _ends(hour)[1] < least), key=_ends)
    open_ = [hour for hour in rated if _ends(hour)[0] < least <= _ends(hour)[1]]
    if lost:
        worst = min(lost, key=lambda hour: hour.high or 0)
        facts = {"count": len(lost), "total": len(rated), "least": least, "worst": _line(evidence, worst)}
        finding = say.failed("lost", fix=worst.explanation or say("no_cause"), **facts)
    elif not rated:
        finding = say.inconclusive("no_hour", first=shown(scored.first), last=shown(scored.last))
    elif scored.step_s > _SLOW_ROWS_S and evidence.site.product not in RESERVES:
        finding = say.inconclusive("slow_rows", step=duration(scored.step_s))
    elif open_:
        finding = say.inconclusive("open", count=len(open_), total=len(rated), first=_line(evidence, open_[0]))
    else:
        finding = say.passed("reached", total=len(rated), least=least, lowest=min(_ends(hour)[0] for hour in rated))
    indexes = [
        [quality_index(evidence.profile, evidence.site.product, end) for end in _ends(hour)] for hour in scored.hours
    ]
    measured = {
        "hour_starts": [shown(hour.start) for hour in scored.hours],
        "hourly_pct": [hour.low if hour.low == hour.high or _ends(hour)[0] >= least else None for hour in scored.hours],
        "quality_index": [
            low if low == high and hour.low is not None else None
            for hour, (low, high) in zip(scored.hours, indexes, strict=True)
        ],
        "hourly_low_pct": [hour.low for hour in scored.hours],
        "hourly_high_pct": [hour.high for hour in scored.hours],
        "causes": list(dict.fromkeys(name for hour in lost for name in (hour.cause or "").split())),
    }
    told = [*sorted(lost, key=lambda hour: hour.high or 0), *open_]
    more = [say("more", count=len(told) - _MOST_SHOWN)] if len(told) > _MOST_SHOWN else []
    details = [_account(evidence, hour) for hour in told[:_MOST_SHOWN]]
    return _qualified(finding.adding(measured=measured, details=[*details, *more]), evidence, scored)


def judge_online(evidence: Evidence) -> Finding:
    scored, product, setting = evidence.derived(scored_of), evidence.site.product, evidence.profile.setting
    least = setting("pass_pct")
    if product in RESERVES:
        return _qualified(_capability(scored, least, setting(f"{product}_minute_pct")), evidence, scored)
    needed = int(setting(f"{product}_online_hours"))
    surely, perhaps = (_best_row(scored.hours, least, needed, end) for end in (0, 1))
    facts = {"needed": needed, "least": least, "count": len(surely)}
    if len(surely) >= needed:
        finding = say.passed("in_a_row", first=_named(surely[0]), **facts)
    elif len(scored.hours) < needed:
        finding = say.inconclusive("too_short", hours=len(scored.hours), **facts)
    elif len(perhaps) >= needed:
        finding = say.inconclusive("perhaps_in_a_row", perhaps=len(perhaps), **facts)
    else:
        finding = say.failed("not_in_a_row", perhaps=len(perhaps), **facts)
    finding = finding.adding(
        measured={"hours_in_a_row": len(surely), "needed": needed}, assumptions=[say("hours_only")]
    )
    return _qualified(finding, evidence, scored, unasked=all(hour.unasked for hour in surely))


RATE = Check[ExecutionSite]("execution-rate", say, "rate", judge_rate, basis=Basis.OBSERVED)
ONLINE = Check[ExecutionSite]("online-test", say, "online", judge_online, basis=Basis.OBSERVED)


def rate_text(low: float, high: float) -> Text:
    return Text.plain(f"{low:g}") if low == high else say("range", low=low, high=high)


def _capability(scored: Scored, least: float, each_minute: float) -> Finding:
    def best_at(end: int) -> bool:
        return any(each.rate[end] >= least and each.worst_minute[end] >= each_minute for each in scored.dispatches)

    best = max(scored.dispatches, key=lambda each: (each.worst_minute[0] >= each_minute, each.rate))
    facts = {"mean": rate_text(*best.rate), "minute": rate_text(*best.worst_minute), "time": shown(best.time)}
    seen = say("capability", least=least, each=each_minute, **facts)
    if best_at(0):
        return say.passed("capable", seen=seen)
    return say.inconclusive("perhaps_capable", seen=seen) if best_at(1) else say.failed("not_capable", seen=seen)


def _qualified(finding: Finding, evidence: Evidence, scored: Scored, *, unasked: bool = False) -> Finding:
    is_sreg = evidence.site.product is Product.SREG
    if (unasked or scored.unasked) and finding.verdict is Verdict.PASS:
        finding = finding.doubted(say.inconclusive("no_event" if is_sreg else "dead"))
    frozen = listing((shown(start, "%m-%d %H:%M") for start in scored.frozen_hours), most=_MOST_SHOWN)
    return with_reading(finding, evidence.needed_input(LOG)).adding(
        advisories=[say("frozen", hours=frozen)] if scored.frozen_hours else [],
        assumptions=[say("second_hand"), *[say("standby")] * is_sreg],
    )


def _ends(hour: Hour) -> tuple[float, float]:
    return hour.low or 0, hour.high or 0


def _best_row(hours: Sequence[Hour], least: float, needed: int, end: int) -> list[Hour]:
    """The longest, unless another is long enough and shows a response."""
    rows = (list(row) for good, row in groupby(hours, key=lambda hour: _ends(hour)[end] >= least) if good)
    return max(
        rows, key=lambda row: (len(row) >= needed and not all(hour.unasked for hour in row), len(row)), default=[]
    )


def _named(hour: Hour) -> str:
    return shown(hour.start, "%Y-%m-%d %H:%M")


def _line(evidence: Evidence, hour: Hour) -> Text:
    low, high = (quality_index(evidence.profile, evidence.site.product, end) for end in _ends(hour))
    return say("hour", hour=_named(hour), rate=rate_text(*_ends(hour)), index=rate_text(low, high))


def _account(evidence: Evidence, hour: Hour) -> Text:
    product, unknown = evidence.site.product, None
    if hour.low != hour.high:
        rule = "reserve" if product in RESERVES else product.value
        counted = say("missing.minutes" if product in RESERVES else "missing.seconds", count=hour.missing)
        unknown = say("unknown", what=listing([*[counted] * bool(hour.missing), say(f"unknown_rule.{rule}")]))
    seconds = say("worst_seconds", seconds=listing(map(_second, hour.worst))) if hour.worst else None
    return sentences(say("sentence", text=_line(evidence, hour)), hour.explanation, unknown, seconds)


def _second(second: Second) -> Text:
    if second.output is None or second.lower is None or second.upper is None:
        return say("second.missing" if second.points is None else "second.free", time=time_of_day(second.time))
    facts = {"hz": second.frequency, "band": rate_text(second.lower, second.upper), "output": second.output}
    return say("second.scored", time=time_of_day(second.time), points=second.points, **facts)
