"""What every output says in the same words."""

from collections.abc import Sequence

from mtkit import times
from mtkit.catalog import Wording
from mtkit.findings import WORST_FIRST, Verdict
from mtkit.results import Result, Results
from mtkit.text import Text, listing, sentences

say = Wording(__file__)


def verdict_word(verdict: Verdict) -> Text:
    return say(f"verdict.{verdict}")


def label(name: str) -> Text:
    return say(f"label.{name}")


def period(results: Results) -> Text:
    same_day = times.shown(results.started, "%F") == times.shown(results.ended, "%F")
    end = times.time_of_day(results.ended) if same_day else times.shown(results.ended)
    return say("period", start=times.shown(results.started), end=end)


def tally(results: Results) -> Text:
    counts = results.counts
    return listing(say(f"count.{verdict}", count=counts[verdict]) for verdict in WORST_FIRST if counts[verdict])


def coverage(results: Results) -> Text:
    return sentences(
        say("coverage", decided=results.decided, required=results.required),
        say("partial") if len(results.results) < results.required else None,
        say("interrupted") if results.interrupted else None,
    )


def simulated() -> Text:
    return say("simulated")


def self_check() -> Text:
    return say("self_check")


def journal_lines(entries: Sequence[int], most: int = 8) -> Text:
    """Runs of neighbours are written as ranges."""
    ranges: list[list[int]] = []
    for entry in entries:
        if ranges and entry == ranges[-1][1] + 1:
            ranges[-1][1] = entry
        else:
            ranges.append([entry, entry])
    return listing((str(first) if first == last else f"{first}-{last}" for first, last in ranges), most=most)


def to_attend(results: Results) -> list[list[Result]]:
    """What did not pass, worst first. Results that one cause stopped stand together."""
    groups: dict[object, list[Result]] = {}
    for result in results.results:
        if result.verdict is not Verdict.PASS:
            groups.setdefault((result.cause, result.finding.summary) if result.cause else id(result), []).append(result)
    for group in groups.values():
        group.sort(key=_rank)
    return sorted(groups.values(), key=lambda group: (_rank(group[0]), group[0].cause is None))


def _rank(result: Result) -> int:
    return WORST_FIRST.index(result.verdict)
