"""The test period, and whether a log covers it."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.text import Text
from mtkit.base.times import duration, shown

from .base import MINUTE_PATTERN, MINUTE_S, Evidence, File, rows_of

say = Wording(__file__)


@dataclass(frozen=True)
class Period:
    start: int
    minutes: int
    source: File | None = None  # the file that it was taken from; none where the user gave it

    @property
    def end(self) -> int:
        return self.start + self.minutes * MINUTE_S

    def __contains__(self, time: float) -> bool:
        return self.start <= time < self.end

    def holds(self, other: "Period") -> bool:
        return self.start <= other.start and other.end <= self.end

    def stated_in(self, finding: Finding) -> Finding:
        start, source = shown(self.start, MINUTE_PATTERN), self.source or "flags"
        text = say("period", start=start, minutes=self.minutes, source=say(f"source.{source}"))
        finding = finding.adding(measured={"start": start, "minutes": self.minutes, "period_from": source})
        own_word = self.source in (File.READINGS, File.MESSAGES)
        return finding.adding(assumptions=[text]) if own_word else finding.adding(details=[text])


def full_minutes(evidence: Evidence) -> int:
    return max(round(evidence.profile.setting("test_minutes")), 1)


def readings_period(evidence: Evidence) -> Period | None:
    return _given(evidence) or _spanned(evidence, File.REFERENCE) or _begun(evidence, File.READINGS)


def messages_period(evidence: Evidence) -> Period | None:
    """The two tests may share one hour, or each have its own."""
    shared, sent = _spanned(evidence, File.REFERENCE), _spanned(evidence, File.SENT)
    if shared and sent and not (shared.holds(sent) or sent.holds(shared)):
        shared = None
    if sent and not evidence.site.minutes:  # messages need not be sent up to the last minute
        sent = Period(sent.start, max(sent.minutes, full_minutes(evidence)), File.SENT)
    return _given(evidence) or shared or sent or _begun(evidence, File.MESSAGES)


def silence(times: Iterable[float], start: float, end: float, longest_s: float) -> Text | None:
    """The longest stretch without a sample, if it is too long. `times` are in order."""
    edges = [start, *(time for time in times if start < time < end), end]
    before, after = max(pairwise(edges), key=lambda pair: pair[1] - pair[0])
    if after - before <= longest_s:
        return None
    return say("silence", start=shown(before), length=duration(after - before))


def _given(evidence: Evidence) -> Period | None:
    site = evidence.site
    return None if site.start is None else Period(site.start, site.minutes or full_minutes(evidence))


def _spanned(evidence: Evidence, file: File) -> Period | None:
    rows = rows_of(evidence, file)
    if not rows:
        return None
    return Period(rows[0][0], evidence.site.minutes or (rows[-1][0] - rows[0][0]) // MINUTE_S + 1, file)


def _begun(evidence: Evidence, file: File) -> Period | None:
    """A log under test cannot say when the test ended: it may have stopped early."""
    rows = rows_of(evidence, file)
    return Period(rows[0][0], evidence.site.minutes or full_minutes(evidence), file) if rows else None
