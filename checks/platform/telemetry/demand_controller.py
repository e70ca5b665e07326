"""A demand controller's capture as a reference: its hourly averages for criterion (4), its outages for (2)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Any

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.findings import Finding
from mtkit.base.text import Text, sentences
from mtkit.base.times import HOUR_S, shown
from mtkit.record.entries import Input
from mtkit.tables.options import QuestionError, ReadOptions

from ...demand_controller.capture import read_capture
from ...demand_controller.layout import Kind, Layout, profile_for
from ...demand_controller.outages import Outage, Span, beside_gaps, outages_in
from ...demand_controller.ranges import out_of_range, peaks_below_average
from ...demand_controller.reports import Capture, Hour
from ..base import Evidence
from .plausibility import likely_cause

if TYPE_CHECKING:
    from .columns import Columns

say = Wording(__file__)

LEAST_COVERED_PCT = 95
_POWER = "resource.power"
_HOUR_PATTERN = "%Y-%m-%d %H:%M"


@dataclass(frozen=True)
class HourlyMean:
    """One clock hour, as the controller and the uploaded records have it. Import is negative in both."""

    start: int
    reference: float
    uploaded: float
    covered: float  # the share of its records that arrived
    unseen_kw: float  # how far those that did not could have moved the mean

    @property
    def text(self) -> Text:
        facts = {"uploaded": self.uploaded, "reference": self.reference, "covered": 100 * self.covered}
        return say("hour", start=shown(self.start, _HOUR_PATTERN), **facts)

    @property
    def disagreement(self) -> Text:
        return sentences(self.text, likely_cause(self.uploaded / self.reference) if self.reference else None)


def read_controller(path: Path, options: ReadOptions) -> dict[str, Any]:
    """A report that is unsound in itself is no reference for anything."""
    layout, flag = Layout(profile_for(path)), options.flag("date")
    capture = Capture(read_capture(path, layout, str(options.date or ""), flag), layout)
    broken, has_outages = capture.decoded.broken, bool(capture.decoded.of(Kind.OUTAGES))
    if not capture.dailies and not has_outages:
        raise InputError(sentences(broken.text if broken else None, say("nothing_to_use")), path)
    if problem := next(out_of_range(capture), None) or next(peaks_below_average(capture), None):
        raise InputError(sentences(problem, say("unsound")), path)
    hours: dict[int, Hour] = {}
    for daily in capture.dailies:
        if daily.midnight is None:
            raise QuestionError(say("which_date", flag=flag), path, date=())
        hours |= {daily.midnight + number * HOUR_S: hour for number, hour in enumerate(daily.hours) if not hour.empty}
    return {
        "hours": [(start, -hour.average, hour.peak) for start, hour in sorted(hours.items())],
        "resolution_kw": layout.kw(1),
        "outages": outages_in(capture) if has_outages else None,
        "notes": [*capture.content["notes"], *([sentences(broken.text, say("kept"))] if broken else [])],
        "assumptions": [say("method"), *layout.assumed("big_endian", "power_kw")],
    }


def last_reference(evidence: Evidence, *, from_controller: bool) -> Input | None:
    """A capture is a second reference: it replaces an earlier capture, and never a log."""
    files = [entry for entry in evidence.of(Input) if entry.name == "reference"]
    return next((file for file in reversed(files) if ("hours" in file.content) == from_controller), None)


def hourly_means(file: Input, records: "Columns", period_s: float) -> Iterator[HourlyMean]:
    """For each hour that both have, however little of it the records cover. An hour with an outage is left out."""
    due, outages = round(HOUR_S / period_s), _outages(file)
    for start, reference, peak in file.content["hours"]:
        within = (start <= records.stamps) & (records.stamps < start + HOUR_S)
        slots = (records.stamps[within] - start) // period_s
        powers = dict(zip(slots.tolist(), records.values[_POWER][within].tolist(), strict=True))
        if powers and not any(outage.meets(start, start + HOUR_S) for outage in outages):
            covered = len(powers) / due
            unseen_kw = (1 - covered) * max(peak, *map(abs, powers.values()))
            yield HourlyMean(start, reference, fmean(powers.values()), covered, unseen_kw)


def unsettled(means: Sequence[HourlyMean], records: "Columns") -> Finding:
    """Why no hour decided anything, and what would."""
    if not means:
        return say.inconclusive("no_hour", first=shown(records.stamps[0]), last=shown(records.stamps[-1]))
    best = max(means, key=lambda mean: mean.covered)
    facts = {"start": shown(best.start, _HOUR_PATTERN), "covered": 100 * best.covered, "least": LEAST_COVERED_PCT}
    return say.inconclusive("too_close" if is_covered(best) else "part_of_hour", **facts)


def is_covered(mean: HourlyMean) -> bool:
    return round(100 * mean.covered, 6) >= LEAST_COVERED_PCT


def outages_beside(evidence: Evidence, gaps: Sequence[Span], observed: Span) -> list[Text]:
    file = last_reference(evidence, from_controller=True)
    if file is None or file.content["outages"] is None:
        return []
    return [*beside_gaps(_outages(file), gaps, observed), *([say("still_missing")] if gaps else [])]


def _outages(file: Input) -> list[Outage]:
    return [Outage(*outage) for outage in file.content["outages"] or ()]
