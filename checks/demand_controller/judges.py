"""The four checks of a capture. The source gives layouts and no criteria, so all but the first are mtkit's own."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from mtkit.base.catalog import Wording
from mtkit.base.findings import Basis, Finding, Verdict
from mtkit.base.text import Text, listing
from mtkit.site.profiles import Setting
from mtkit.suite.contract import Check
from mtkit.suite.evidence import with_reading

from . import outages
from .agreement import overlaps
from .layout import Kind, Layout
from .ranges import out_of_range, peaks_below_average, records_with_peaks
from .reports import CAPTURE, Capture, Evidence, alarms_in, capture_of, label

say = Wording(__file__)

GAPS = "gaps"
_MOST_SHOWN = 10
_NUMBERS = ("big_endian", "power_kw", "energy_kwh")


def _frames(evidence: Evidence) -> Finding:
    capture, file = evidence.derived(capture_of), evidence.needed_input(CAPTURE)
    frames, broken = capture.decoded.frames, capture.decoded.broken
    kinds = Counter(frame.kind for frame in frames)
    contents = listing(say("so_many", kind=kind.text, count=count) for kind, count in kinds.items())
    if broken:
        finding = say.failed("broken", what=broken.text, kept=len(frames), left=len(capture.data) - broken.offset)
        finding = finding.adding(measured={"offset": broken.offset, "cause": broken.cause})
    else:
        finding = say.passed("whole", count=len(frames), contents=contents)
    finding = finding.adding(
        measured={"bytes": len(capture.data), "frames": len(frames), "kinds": dict(kinds)},
        assumptions=capture.layout.assumed_widths(list(Kind) if broken else list(kinds)),
    )
    return with_reading(_with_outages(_with_alarms(finding, capture), evidence), file)


def _ranges(evidence: Evidence) -> Finding:
    capture = evidence.derived(capture_of)
    count = sum(bool(frame.head) for frame in capture.decoded.frames)
    otherwise = say.passed("in_range", count=count) if count else say.inconclusive("no_values")
    finding = _concluded(capture, "out_of_range", list(out_of_range(capture)), otherwise)
    return finding.adding(assumptions=capture.layout.assumed("big_endian", "year_base"))


def _peaks(evidence: Evidence) -> Finding:
    capture = evidence.derived(capture_of)
    count = records_with_peaks(capture)
    otherwise = say.passed("peaks_hold", count=count) if count else say.inconclusive("no_peaks")
    finding = _concluded(capture, "low_peaks", list(peaks_below_average(capture)), otherwise)
    return finding.adding(
        measured={"records": count}, assumptions=capture.layout.assumed(*_NUMBERS, "periods_cover_day")
    )


def _agreement(evidence: Evidence) -> Finding:
    capture = evidence.derived(capture_of)
    found = overlaps(capture)
    unsettled = [text for overlap in found if overlap.running for text in overlap.differences]
    if any(daily.midnight is None for daily in capture.dailies) and (capture.monthlies or capture.yearlies):
        otherwise = say.inconclusive("undated")
    elif unsettled:
        otherwise = say.inconclusive("running").adding(details=unsettled[:_MOST_SHOWN])
    else:
        otherwise = say.passed("agree", count=len(found)) if found else say.inconclusive("no_overlap")
    differences = [text for overlap in found if not overlap.running for text in overlap.differences]
    assumed = capture.layout.assumed(*_NUMBERS, "periods_cover_day", "energy_pct")
    return _concluded(capture, "differ", differences, otherwise).adding(
        measured={"overlaps": len(found)},
        assumptions=[*assumed, say("whole_hours"), *([say("which_year")] if capture.yearlies else [])],
    )


def _concluded(capture: Capture, failure: str, problems: Sequence[Text], otherwise: Finding) -> Finding:
    """What could not be decoded was not seen, so the frames before it can fail but not pass."""
    if problems:
        finding = say.failed(failure, count=len(problems), first=problems[0]).adding(details=problems[1:_MOST_SHOWN])
        finding = replace(finding, fix=say("other_order")) if _other_order_fits(capture) else finding
    elif capture.decoded.broken and otherwise.verdict is Verdict.PASS:
        finding = say.inconclusive("partly", so_far=otherwise.summary, offset=capture.decoded.broken.offset)
    else:
        finding = otherwise
    return finding.adding(measured={"problems": len(problems)})


def _other_order_fits(capture: Capture) -> bool:
    def is_sound(reading: Capture) -> bool:
        return not any([*out_of_range(reading), *peaks_below_average(reading)])

    profile = capture.layout.profile
    flipped = profile.settings | {"big_endian": Setting(value=1 - profile.setting("big_endian"))}
    other = Capture(capture.content, Layout(profile.model_copy(update={"settings": flipped})))
    return not is_sound(capture) and len(other.decoded.frames) >= len(capture.decoded.frames) and is_sound(other)


def _with_alarms(finding: Finding, capture: Capture) -> Finding:
    statuses = capture.decoded.of(Kind.STATUS)
    alarms = Counter(name for status in statuses for name in alarms_in(status))
    restarts = sum(status.head["restart"] == 1 for status in statuses)
    advisories = [say("alarm", name=label(name), count=count, total=len(statuses)) for name, count in alarms.items()]
    advisories += [say("restarted", count=restarts)] if restarts else []
    return finding.adding(measured={"alarms": dict(alarms), "restarts": restarts}, advisories=advisories)


def _with_outages(finding: Finding, evidence: Evidence) -> Finding:
    capture, run = evidence.derived(capture_of), evidence.input(GAPS)
    if not capture.decoded.of(Kind.OUTAGES):
        return finding.adding(advisories=[say("no_outage_list")] if run else [])
    found = outages.outages_in(capture)
    details = [outages.listed(found)]
    for own in run.content["subjects"] if run else ():
        texts = outages.beside_gaps(found, own["gaps"], own["observed"])
        details += [say("beside", subject=own["subject"], text=text) for text in texts]
    return finding.adding(measured={"outages": len(found)}, details=details)


FRAMES = Check("frames", say, "frames", _frames)
RANGES = Check("ranges", say, "ranges", _ranges, basis=Basis.ASSUMED)
PEAKS = Check("peaks", say, "peaks", _peaks, basis=Basis.ASSUMED)
AGREEMENT = Check("agreement", say, "agreement", _agreement, basis=Basis.ASSUMED)
CHECKS = (FRAMES, RANGES, PEAKS, AGREEMENT)
