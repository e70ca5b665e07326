"""What every output says in the same words."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from mtkit.base import times
from mtkit.base.catalog import Wording
from mtkit.base.findings import WORST_FIRST, Finding, Verdict
from mtkit.base.text import Text, listing, sentences
from mtkit.judge.results import CaptureSummary, Result, Results

say = Wording(__file__)

NOTE_KINDS = ("advisories", "attestations", "assumptions")  # fields of a finding, and their labels


def label(name: str) -> Text:
    return say(f"label.{name}")


def period(results: Results) -> Text:
    if results.ended - results.started < 1:  # files are judged in no time
        return say("instant", time=times.shown(results.started))
    same_day = times.shown(results.started, "%F") == times.shown(results.ended, "%F")
    end = times.time_of_day(results.ended) if same_day else times.shown(results.ended)
    return say("period", start=times.shown(results.started), end=end)


def tally(results: Results) -> Text:
    return tally_of(results.results)


def tally_of(results: Iterable[Result]) -> Text:
    counts = Counter(result.verdict for result in results)
    return listing(say(f"count.{verdict}", count=counts[verdict]) for verdict in WORST_FIRST if counts[verdict])


def coverage(results: Results) -> Text:
    return sentences(
        say("coverage", decided=results.decided, required=results.required),
        say("partial") if len(results.results) < results.required else None,
        say("interrupted") if results.interrupted else None,
    )


def simulated() -> Text:
    return say("simulated")


def from_capture(results: Results) -> Text | None:
    return say("captured") if results.captured else say("with_capture") if results.captures else None


def capture_file(file: CaptureSummary) -> Text:
    notes = [say("packets", count=file.packets), *([say("cut_short")] if file.cut_short else [])]
    return say("capture_file", name=file.name, notes=listing([*notes, *filter(None, [file.folder])]))


def self_check() -> Text:
    return say("self_check")


def journal_lines(entries: Sequence[int], most: int = 8) -> Text:
    return listing(_ranges(entries), most=most)


def subject_ids(ids: Iterable[str], most: int = 8) -> Text:
    names = list(dict.fromkeys(ids))
    numbered = all(re.fullmatch(r"[1-9][0-9]{0,9}", name) for name in names)
    return listing(_ranges(sorted(map(int, names))) if numbered else names, most=most)


def _ranges(numbers: Iterable[int]) -> list[str]:
    """Runs of neighbours are written as ranges."""
    ranges: list[list[int]] = []
    for number in numbers:
        if ranges and number == ranges[-1][1] + 1:
            ranges[-1][1] = number
        else:
            ranges.append([number, number])
    return [str(first) if first == last else f"{first}-{last}" for first, last in ranges]


def remedy_label(verdict: Verdict) -> Text:
    return label("fix" if verdict is Verdict.FAIL else "settle")


def account(finding: Finding) -> list[tuple[Text, Sequence[Text]]]:
    """Measured against the limit, and what to do about it, under labels."""
    parts = [
        (label("expected"), finding.expected),
        (label("observed"), None if finding.observed == finding.summary else finding.observed),
        (remedy_label(finding.verdict), finding.fix),
    ]
    return [(name, [text]) for name, text in parts if text]


def background(finding: Finding) -> list[tuple[Text, Sequence[Text]]]:
    lines = (journal_lines(finding.entries),) if finding.entries else ()
    return [(label(name), texts) for name, texts in (("details", finding.details), ("journal", lines)) if texts]


def notes(finding: Finding) -> list[tuple[Text, Sequence[Text]]]:
    return [(label(kind), texts) for kind in NOTE_KINDS if (texts := getattr(finding, kind))]


def to_attend(results: Results) -> list[list[Result]]:
    """What did not pass, worst first. Results that one cause stopped stand together."""
    groups: dict[object, list[Result]] = {}
    for result in results.results:
        if result.verdict is not Verdict.PASS:
            groups.setdefault((result.cause, result.finding.summary) if result.cause else id(result), []).append(result)
    for group in groups.values():
        group.sort(key=rank)
    return sorted(groups.values(), key=lambda group: (rank(group[0]), group[0].cause is None))


def rank(result: Result) -> int:
    return WORST_FIRST.index(result.verdict)
