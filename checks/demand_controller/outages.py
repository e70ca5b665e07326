"""The controller's outages, the gaps that a stored run found in the telemetry, and how they lie beside each other."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from mtkit.base import times
from mtkit.base.catalog import Wording
from mtkit.base.decoding import read_bytes
from mtkit.base.errors import InputError
from mtkit.base.text import Text, listing
from mtkit.base.times import TAIPEI, shown
from mtkit.judge.results import from_json

from .layout import Kind
from .reports import Capture

say = Wording(__file__)

Span = tuple[float, float]
YEARS = range(1990, 2100)
_CLOCK_SLACK_S = 60
_MOST_SHOWN = 8
_RESULTS_LIMIT_MB = 200
_MEASURED_BY_CHECK_1_2 = {"gaps", "period_s", "observed"}


class Outage(NamedTuple):
    """The list may begin or end in the middle of one."""

    off: float | None
    restored: float | None

    @property
    def text(self) -> Text:
        off, restored = (say("unknown") if time is None else shown(time) for time in self)
        return say("outage", off=off, restored=restored)

    def meets(self, start: float, end: float) -> bool:
        """Only as far as it is known to have lasted."""
        known = [time for time in self if time is not None]
        return min(known) < end and max(known) > start


def outages_in(capture: Capture) -> list[Outage]:
    """An event that several lists hold counts once, and one with an impossible time or state not at all."""
    events: dict[tuple[float, int], None] = {}
    for frame in capture.decoded.of(Kind.OUTAGES):
        for row in frame.rows:
            parts = capture.layout.year(row["year"]), row["month"], row["day"], row["hour"], row["minute"]
            try:
                time = datetime(*parts, row["second"], tzinfo=TAIPEI)
            except ValueError:
                continue
            if row["state"] in (0, 1) and time.year in YEARS:
                events[time.timestamp(), row["state"]] = None
    outages: list[Outage] = []
    for moment, off in sorted(events, key=lambda event: event[0]):
        if off:
            outages.append(Outage(moment, None))
        elif outages and outages[-1].restored is None:
            outages[-1] = outages[-1]._replace(restored=moment)
        else:
            outages.append(Outage(None, moment))
    return outages


def listed(outages: Sequence[Outage]) -> Text:
    texts = listing((outage.text for outage in outages), most=_MOST_SHOWN)
    return say("outages", count=len(outages), outages=texts) if outages else say("no_outage")


def beside_gaps(outages: Sequence[Outage], gaps: Sequence[Span], observed: Span) -> list[Text]:
    """Which gaps an outage may explain. `observed` is the time that the telemetry was watched for."""
    during = [outage for outage in outages if outage.meets(observed[0] - _CLOCK_SLACK_S, observed[1] + _CLOCK_SLACK_S)]
    if not during:
        return [say("none_during", start=shown(observed[0]), end=shown(observed[1]))]
    alone, texts = list(gaps), []
    for outage in during:
        met = [gap for gap in gaps if outage.meets(gap[0] - _CLOCK_SLACK_S, gap[1] + _CLOCK_SLACK_S)]
        alone = [gap for gap in alone if gap not in met]
        texts.append(say("meets", outage=outage.text, gaps=_starts(met)) if met else say("no_gap", outage=outage.text))
    return texts[:_MOST_SHOWN] + ([say("unexplained", gaps=_starts(alone))] if alone else [])


def _starts(gaps: Iterable[Span]) -> Text:
    return listing((shown(start, "%m-%d %H:%M:%S") for start, _ in gaps), most=_MOST_SHOWN)


def read_gaps(path: Path) -> dict[str, Any]:
    stored = from_json(read_bytes(path, limit_mb=_RESULTS_LIMIT_MB))
    subjects = []
    for result in stored[0].results if stored else ():
        measured = result.finding.measured
        if measured.keys() >= _MEASURED_BY_CHECK_1_2:
            starts = [(times.from_stored(gap["from"]), gap["records"]) for gap in measured["gaps"]]
            gaps = [(start, start + records * measured["period_s"]) for start, records in starts]
            observed = list(map(times.from_stored, measured["observed"]))
            subjects.append({"subject": result.subject, "gaps": gaps, "observed": observed})
    if not subjects:
        raise InputError(say("no_gaps"), path)
    return {"subjects": subjects}
