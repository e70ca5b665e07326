"""The verdicts of captures beside the outcomes that the operator attested, which still decide."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.findings import Verdict
from mtkit.base.text import Text
from mtkit.judge.results import Result, Results, Seen, verdict_word
from mtkit.record.entries import Beside
from mtkit.record.folder import JOURNAL, RunFolder, sha256_of

say = Wording(__file__)

_DECIDED = (Verdict.PASS, Verdict.FAIL)
_SAME_DAY_S = 12 * 3600


def folder_of(run: RunFolder, entry: Beside) -> RunFolder:
    own = RunFolder(run.path / entry.folder)
    if not (run.holds(own.journal) and own.journal.is_file() and sha256_of(own.journal) == entry.sha256):
        raise InputError(say("altered", name=f"{entry.folder}/{JOURNAL}"), run.path)
    return own


def with_captures(attested: Results, captures: Mapping[str, Results]) -> Results:
    """By folder, oldest first. One whose files were all given again, as with a `--cid`, gives way to the later one."""
    kept: dict[str, Results] = {}
    for folder, own in captures.items():
        hashes = {file.sha256 for file in own.captures}
        kept = {name: each for name, each in kept.items() if not {file.sha256 for file in each.captures} <= hashes}
        kept[folder] = own
    seen: dict[tuple[str, str], list[Seen]] = {}
    for folder, own in kept.items():
        for result in own.results:
            seen.setdefault((result.id, result.subject), []).append(Seen(folder, result.finding, result.cause))
    results = tuple(_beside(result, seen.get((result.id, result.subject), [])) for result in attested.results)
    return replace(
        attested,
        results=results,
        captures=tuple(replace(file, folder=folder) for folder, own in kept.items() for file in own.captures),
        disagreements=tuple(text for result in results for text in disagreements_of(result)),
        reminders=(*attested.reminders, *(text for own in kept.values() for text in _other_day(attested, own))),
    )


def _beside(result: Result, seen: list[Seen]) -> Result:
    """Every capture that decides the check; or else one, for why it does not."""
    exercised = [each for each in seen if each.cause is None]
    decided = [each for each in seen if each.finding.verdict in _DECIDED]
    return replace(result, in_captures=tuple(decided or exercised[-1:] or seen[-1:]))


def disagrees(result: Result, seen: Seen) -> bool:
    return {result.verdict, seen.finding.verdict} == {*_DECIDED}


def disagreements_of(result: Result) -> Iterator[Text]:
    for seen in (seen for seen in result.in_captures if disagrees(result, seen)):
        words = {"attested": verdict_word(result.verdict), "seen": verdict_word(seen.finding.verdict)}
        yield say("disagrees", id=result.id, subject=result.subject, summary=seen.finding.summary, **words)


def _other_day(attested: Results, own: Results) -> Iterator[Text]:
    if own.ended < attested.started - _SAME_DAY_S or own.started > attested.ended + _SAME_DAY_S:
        yield say("other_day", name=own.captures[0].name)
