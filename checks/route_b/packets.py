"""Sections 6.1 and 6.2: no more than 10 packets, of any kind, in a second."""

from bisect import bisect_left
from collections.abc import Sequence

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.times import shown

from .base import MINUTE_S, Evidence, File, assumed, from_files, not_given, rows_of
from .period import Period, silence

say = Wording(__file__)

LIMIT = 10
_MICROSECONDS = 1_000_000


def in_each_second(times: Sequence[float]) -> list[tuple[float, int]]:
    """For each packet, how many fall in the second that it opens. One exactly a second later is not among them."""
    ticks = [round(time * _MICROSECONDS) for time in times]
    return [
        (time, bisect_left(ticks, tick + _MICROSECONDS) - bisect_left(ticks, tick))
        for time, tick in zip(times, ticks, strict=True)
    ]


def counts_during(evidence: Evidence, period: Period | None) -> list[tuple[float, int]]:
    return in_each_second([time for (time,) in rows_of(evidence, File.PACKETS) if period is None or time in period])


def judge(evidence: Evidence, period: Period | None) -> Finding:
    entry = evidence.input(File.PACKETS)
    if entry is None:
        return not_given(File.PACKETS)
    times = [time for (time,) in rows_of(evidence, File.PACKETS)]
    counts = counts_during(evidence, period)
    busiest, most = max(counts, key=lambda each: each[1], default=(0, 0))
    when = shown(busiest, "%Y-%m-%d %H:%M:%S.%f")[:-3] if counts else None
    gap = period and silence(times, period.start, period.end, evidence.profile.setting("packet_gap_s"))
    whole_minutes = len(set(times)) > 1 and not any(time % MINUTE_S for time in times)

    if most > LIMIT and whole_minutes and not entry.content.get("seconds_written"):
        finding = say.inconclusive("no_seconds")
    elif most > LIMIT:
        finding = say.failed("too_many", most=most, time=when, limit=LIMIT)
    elif gap or not counts:
        finding = say.inconclusive("uncovered", gap=gap or say("none"))
    else:
        finding = say.passed("few_enough", most=most, time=when)
    elsewhere = max(count for _, count in in_each_second(times))
    finding = finding.adding(
        measured={"packets": len(counts), "most_per_second": most, "busiest_second": when},
        advisories=[say("elsewhere", most=elsewhere)] if elsewhere > LIMIT >= most else [],
        assumptions=[
            say("sliding" if any(time % 1 for time in times) else "whole_seconds"),
            *assumed(evidence.profile, "packet_gap_s"),
        ],
    )
    return from_files(finding, evidence, File.PACKETS)
