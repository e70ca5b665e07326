"""Sections 6.1 and 6.2: the success rate R = C / N is at least 95%, with no more than 10 packets in a second."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding, Verdict
from mtkit.base.text import Text, listing
from mtkit.base.times import shown

from .base import MINUTE_PATTERN, MINUTE_S, Evidence, File, assumed, from_files, not_given, rows_of
from .period import Period, silence

say = Wording(__file__)

LIMIT_PCT = 95
_MOST_SHOWN = 12
_MOST_LISTED = 1000
MOST_PACKETS = 10
_MICROSECONDS = 1_000_000


class Outcome(StrEnum):
    MATCHED = "matched"
    MISSING = "missing"
    WRONG = "wrong"
    UNVERIFIED = "unverified"  # logged, but there is nothing to compare it with

    @property
    def text(self) -> Text:
        return say(f"outcome.{self}")


LOST = (Outcome.MISSING, Outcome.WRONG)


@dataclass(frozen=True)
class Attempt:
    """One reading or message that was due."""

    minute: int
    outcome: Outcome
    expected: str = ""
    logged: str = ""


def judge_success(
    attempts: Sequence[Attempt], period: Period, full_minutes: int, *, what: Text, unverified: Finding
) -> Finding:
    """`unverified` is the finding where the rate hangs on attempts that could not be compared."""
    minutes = {outcome: [each.minute for each in attempts if each.outcome is outcome] for outcome in Outcome}
    due, matched = len(attempts), len(minutes[Outcome.MATCHED])
    lost = sum(len(minutes[outcome]) for outcome in LOST)
    facts = {"what": what, "due": due, "lost": lost, "limit": LIMIT_PCT}
    successes = due - lost
    # A short test fails only once it has lost more than a whole one may.
    if 100 * lost * period.minutes > (100 - LIMIT_PCT) * due * max(period.minutes, full_minutes):
        finding = say.failed("too_few", percent=100 * successes / due, **facts)
    elif period.minutes < full_minutes:
        finding = say.inconclusive("short", minutes=period.minutes, full=full_minutes, **facts)
    elif 100 * matched < LIMIT_PCT * due:
        finding = unverified
    else:
        successes = matched
        finding = say.passed("enough", matched=matched, percent=100 * matched / due, **facts)
        marginal = 100 * (matched - 1) < LIMIT_PCT * due and lost
        finding = finding.adding(advisories=[say("marginal", what=what)] if marginal else [])
    listed = {outcome: minutes[outcome] for outcome in LOST}
    return finding.adding(
        measured={"success_pct": round(100 * successes / due, 3), "success_is_upper_bound": successes > matched}
        | {"expected": due, "matched": matched, "unverified": len(minutes[Outcome.UNVERIFIED])}
        | {outcome.value: [shown(m, MINUTE_PATTERN) for m in own[:_MOST_LISTED]] for outcome, own in listed.items()},
        details=[_list(what, outcome, own) for outcome, own in listed.items() if own] + _first_wrong(attempts),
    )


def explained(finding: Finding, cause: Text | None) -> Finding:
    return replace(finding, fix=cause) if cause and finding.verdict is Verdict.FAIL else finding


def _list(what: Text, outcome: Outcome, minutes: Sequence[int]) -> Text:
    times = listing((shown(minute, "%H:%M") for minute in minutes), most=_MOST_SHOWN)
    return say("list", what=what, outcome=outcome.text, count=len(minutes), times=times)


def _first_wrong(attempts: Sequence[Attempt]) -> list[Text]:
    wrong = [each for each in attempts if each.outcome is Outcome.WRONG and each.expected]
    return [say("example", time=shown(w.minute, "%H:%M"), logged=w.logged, expected=w.expected) for w in wrong[:1]]


def in_each_second(times: Sequence[float]) -> list[tuple[float, int]]:
    """For each packet, how many fall in the second that it opens. One exactly a second later is not among them."""
    ticks = [round(time * _MICROSECONDS) for time in times]
    return [
        (time, bisect_left(ticks, tick + _MICROSECONDS) - bisect_left(ticks, tick))
        for time, tick in zip(times, ticks, strict=True)
    ]


def counts_during(evidence: Evidence, period: Period | None) -> list[tuple[float, int]]:
    return in_each_second([time for (time,) in rows_of(evidence, File.PACKETS) if period is None or time in period])


def judge_packets(evidence: Evidence, period: Period | None) -> Finding:
    entry = evidence.input(File.PACKETS)
    if entry is None:
        return not_given(File.PACKETS)
    times = [time for (time,) in rows_of(evidence, File.PACKETS)]
    counts = counts_during(evidence, period)
    busiest, most = max(counts, key=lambda each: each[1], default=(0, 0))
    when = shown(busiest, "%Y-%m-%d %H:%M:%S.%f")[:-3] if counts else None
    gap = period and silence(times, period.start, period.end, evidence.profile.setting("packet_gap_s"))
    whole_minutes = len(set(times)) > 1 and not any(time % MINUTE_S for time in times)

    if most > MOST_PACKETS and whole_minutes and not entry.content.get("seconds_written"):
        finding = say.inconclusive("no_seconds")
    elif most > MOST_PACKETS:
        finding = say.failed("too_many", most=most, time=when, limit=MOST_PACKETS)
    elif gap or not counts:
        finding = say.inconclusive("uncovered", gap=gap or say("none"))
    else:
        finding = say.passed("few_enough", most=most, time=when)
    elsewhere = max(count for _, count in in_each_second(times))
    finding = finding.adding(
        measured={"packets": len(counts), "most_per_second": most, "busiest_second": when},
        advisories=[say("elsewhere", most=elsewhere)] if elsewhere > MOST_PACKETS >= most else [],
        assumptions=[
            say("sliding" if any(time % 1 for time in times) else "whole_seconds"),
            *assumed(evidence.profile, "packet_gap_s"),
        ],
    )
    return from_files(finding, evidence, File.PACKETS)
