"""Table 4, criterion (2): at most 1% of one hour's records are missing."""

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.text import Text, listing
from mtkit.base.times import shown

from ...products import RESERVES, Product
from ..base import Check, Evidence
from . import demand_controller
from . import table4_step as telemetry
from .coverage import Coverage, Gap

say = Wording(__file__)

LIMIT_PCT = 1
_MOST_GAPS_LISTED = 1000
_MOST_GAPS_SHOWN = 8
_ISO_PATTERN = "%Y-%m-%dT%H:%M:%S+08:00"


def judge(evidence: Evidence) -> Finding:
    product = evidence.site.bid_of(evidence.subject).product

    def judge_stream(coverage: Coverage, source: Text) -> Finding:
        gaps = [(coverage.time_of(gap.first), coverage.time_of(gap.first + gap.length)) for gap in coverage.gaps]
        outages = demand_controller.outages_beside(evidence, gaps, _observed(coverage))
        return judge_completeness(product, coverage, source).adding(details=outages)

    return telemetry.judge_streams(evidence, judge_stream)


CHECK = Check("1.2", say, "completeness", judge, step=telemetry.STEP)


def judge_completeness(product: Product, coverage: Coverage, source: Text) -> Finding:
    """Each hour is judged by itself, and the worst decides."""
    per_hour = coverage.per_hour
    allowed = per_hour * LIMIT_PCT // 100
    missing, late, unseen = coverage.missing_by_hour(), coverage.late_by_hour(), coverage.unobserved_by_hour()
    hours = coverage.expected // per_hour
    # The part of an hour at the end counts only once its allowance is spent.
    judged = [hour for hour in range(hours + 1) if hour < hours or missing[hour] > allowed] or [0]
    worst = max(judged, key=lambda hour: missing[hour])
    expected = min(per_hour, coverage.expected - worst * per_hour)
    percent = 100 * missing[worst] / (per_hour if missing[worst] > allowed else max(expected, 1))
    facts = {"source": source, "missing": missing[worst], "expected": expected, "percent": percent}
    facts |= {"allowed": allowed, "per_hour": per_hour, "start": shown(coverage.time_of(worst * per_hour))}

    if missing[worst] > allowed:
        finding = say.failed("too_many", **facts).adding(details=[] if allowed else [say("none_allowed")])
    elif not hours:
        finding = say.inconclusive("short", **facts)
    elif any(unseen[hour] and missing[hour] + late[hour] + unseen[hour] > allowed for hour in judged):
        finding = say.inconclusive("unobserved", count=unseen.total())
    elif any(missing[hour] + late[hour] > allowed for hour in judged):
        finding = say.inconclusive("not_live", source=source, late=late.total())
    else:
        finding = say.passed("complete", **facts)
        finding = finding.adding(advisories=[say("marginal", **facts)] if missing[worst] > allowed / 2 else [])
    return finding.adding(
        measured={"expected": expected, "received": expected - missing[worst] - unseen[worst]}
        | {"missing_pct": round(percent, 3), "unobserved": unseen[worst]}
        | {"limit_pct": LIMIT_PCT, "hours": hours, "gap_count": coverage.gap_count}
        | {"period_s": coverage.period_s, "observed": [shown(time, _ISO_PATTERN) for time in _observed(coverage)]}
        | {"gaps": [_gap_json(coverage, gap) for gap in coverage.gaps[:_MOST_GAPS_LISTED]]},
        details=([say("worst_of", hours=hours)] if hours > 1 else []) + _details(coverage),
        assumptions=[] if product in RESERVES else [say("own_rule", product=product.label)],
    )


def _observed(coverage: Coverage) -> tuple[float, float]:
    return coverage.start, coverage.time_of(coverage.expected)


def _gap_json(coverage: Coverage, gap: Gap) -> dict[str, object]:
    return {"from": shown(coverage.time_of(gap.first), _ISO_PATTERN), "records": gap.length}


def _details(coverage: Coverage) -> list[Text]:
    shown_gaps = [
        say("gap", start=shown(coverage.time_of(gap.first), "%m-%d %H:%M:%S"), count=gap.length)
        for gap in coverage.gaps[:_MOST_GAPS_SHOWN]
    ]
    details = [say("gaps", count=coverage.gap_count, gaps=listing(shown_gaps))] if coverage.gaps else []
    if coverage.repeated or coverage.invalid:
        details.append(say("not_counted", repeated=coverage.repeated, invalid=coverage.invalid))
    return details
