"""Each check in full: its criterion and method once, then what was found for each subject."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from mtkit.base import times
from mtkit.base.catalog import Wording
from mtkit.base.findings import Basis, Verdict
from mtkit.base.text import Text
from mtkit.judge.beside import disagreements_of
from mtkit.judge.results import Result
from mtkit.report import phrases
from mtkit.report.captures import seen_beside
from mtkit.report.drawings import drawing
from mtkit.report.phrases import label
from mtkit.report.stored import Illustration, StoredRun

say = Wording(__file__)

_MOST_IN_FULL = 5
_MOST_NOTES = 6  # of one kind, where there are too many subjects to show in full
_MOST_SUBJECTS_NAMED = 40


def details(run: StoredRun) -> dict[str, object]:
    in_full = {check_id: _in_full(results) for check_id, results in run.by_check.items() if results}
    wanted = (result for results in in_full.values() for result in results)
    illustrations = {(each.result.id, each.result.subject): each for each in run.illustrations(wanted)}
    return {
        "title": say("title"),
        "lead": say("lead", document=run.results.document),
        "checks": [_check(run, run.by_check[check_id], shown, illustrations) for check_id, shown in in_full.items()],
    }


def _in_full(results: Sequence[Result]) -> Sequence[Result]:
    """All of a few. Of many, only what did not pass, the worst first, and each finding once."""
    if len(results) <= _MOST_IN_FULL:
        return results
    distinct: dict[Text, Result] = {}
    for result in sorted(results, key=phrases.rank):
        disagreement = next(disagreements_of(result), None)
        if disagreement or result.verdict is not Verdict.PASS:
            distinct.setdefault(disagreement or result.finding.summary, result)
    return list(distinct.values())[:_MOST_IN_FULL]


def _check(
    run: StoredRun,
    results: Sequence[Result],
    shown: Sequence[Result],
    illustrations: Mapping[tuple[str, str], Illustration],
) -> dict[str, object]:
    first = results[0]
    basis = [] if first.basis is Basis.OFFICIAL else [say(f"basis.{first.basis}")]
    return {
        "id": first.id,
        "title": first.title,
        "facts": [
            (label("clause"), [first.clause]),
            (label("criterion"), [first.criterion, *basis]),
            (label("method"), [first.method]),
        ],
        "notes": _notes(run, results),
        "results": [_result(run, each, illustrations.get((each.id, each.subject))) for each in shown],
        "others": _others(results, shown),
    }


def _result(run: StoredRun, result: Result, illustration: Illustration | None) -> dict[str, object]:
    return {
        "verdict": result.verdict,
        "subject": run.labels[result.subject],
        "summary": result.finding.summary,
        "facts": phrases.account(result.finding),
        "background": phrases.background(result.finding),
        "figures": [drawing(figure) for figure in illustration.figures] if illustration else [],
        "trouble": illustration.trouble if illustration else None,
        "beside": seen_beside(run, result),
    }


def _others(results: Sequence[Result], shown: Sequence[Result]) -> list[dict[str, object]]:
    named = {result.subject for result in shown}
    subjects: dict[Verdict, list[str]] = defaultdict(list)
    for result in sorted(results, key=phrases.rank):
        if result.subject not in named:
            subjects[result.verdict].append(result.subject)
    return [
        {"verdict": verdict, "summary": say("others", count=len(ids))}
        | {"subject": phrases.subject_ids(ids, _MOST_SUBJECTS_NAMED)}
        for verdict, ids in subjects.items()
    ]


def _notes(run: StoredRun, results: Sequence[Result]) -> list[tuple[Text, list[Text]]]:
    """Of every subject, shown in full or not: a pass that rests on something must say so."""
    kinds = {label(kind): [getattr(each.finding, kind) for each in results] for kind in phrases.NOTE_KINDS}
    kinds[say("attempts")] = [_attempts(run, each) for each in results]
    return [(name, lines) for name, texts in kinds.items() if (lines := _once_each(results, texts))]


def _attempts(run: StoredRun, result: Result) -> list[Text]:
    starts = run.attempts(result)
    if len(starts) < 2:
        return []
    earlier = phrases.journal_lines([start.seq for start in starts[:-1]])
    return [say("attempted", count=len(starts), time=times.shown(starts[-1].time), lines=earlier)]


def _once_each(results: Sequence[Result], texts: Sequence[Sequence[Text]]) -> list[Text]:
    subjects: dict[Text, list[str]] = defaultdict(list)
    for result, own in zip(results, texts, strict=True):
        for text in own:
            subjects[text].append(result.subject)
    lines = [
        text if len(ids) == len(results) else say("of_some", subjects=phrases.subject_ids(ids), text=text)
        for text, ids in sorted(subjects.items(), key=lambda item: -len(item[1]))
    ]
    if len(lines) <= _MOST_NOTES or len(results) <= _MOST_IN_FULL:
        return lines
    return [*lines[:_MOST_NOTES], say("more_notes", count=len(lines) - _MOST_NOTES)]
