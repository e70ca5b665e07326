"""The record of discrepancies, and what the operator wrote down or attached."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from mtkit.base import times
from mtkit.base.catalog import Wording
from mtkit.base.text import Text, listing
from mtkit.judge.beside import disagreements_of
from mtkit.judge.results import Result
from mtkit.record.entries import Attachment, Discrepancy, Entry, Note, Signed
from mtkit.report import phrases
from mtkit.report.stored import StoredRun

say = Wording(__file__)

_MOST_ROWS_OF_A_CHECK = 10
_MOST_SUBJECTS_NAMED = 40


def discrepancies(run: StoredRun) -> dict[str, object]:
    noted = [_written(run, entry) for entry in run.journal.notable.of(Discrepancy)]
    return {
        "title": say("title"),
        "header": [say("number"), say("checks"), say("subjects"), say("what"), say("verdict")],
        "alarms": run.results.alarms,
        "reminders": run.results.reminders,
        "rows": [*_disagreements(run), *_found(run), *noted],
        "noted": say("noted"),
        "nothing": say("nothing"),
    }


def _disagreements(run: StoredRun) -> Iterator[dict[str, object]]:
    for result in run.results.results:
        yield from (_row([result], text, phrases.label("disagreements")) for text in disagreements_of(result))


def _found(run: StoredRun) -> Iterator[dict[str, object]]:
    """Results that say the same share a row. Once a check has many rows, one more stands for its others."""
    alike: dict[object, list[Result]] = defaultdict(list)
    for group in phrases.to_attend(run.results):
        first = group[0]
        alike[first.cause or first.id, first.verdict, first.finding.summary, first.finding.fix] += group
    by_check: dict[object, list[list[Result]]] = defaultdict(list)
    for group in alike.values():
        by_check[group[0].cause or group[0].id, group[0].verdict].append(group)
    for groups in by_check.values():
        previous_fix = None
        for group in groups[:_MOST_ROWS_OF_A_CHECK]:
            finding = group[0].finding
            remedy = finding.fix and say("remedy", label=phrases.remedy_label(finding.verdict), fix=finding.fix)
            yield _row(group, finding.summary, None if finding.fix == previous_fix else remedy)
            previous_fix = finding.fix
        if rest := [result for group in groups[_MOST_ROWS_OF_A_CHECK:] for result in group]:
            yield _row(rest, say("more", count=len(rest)), None)


def _row(results: Sequence[Result], text: Text, note: Text | None) -> dict[str, object]:
    return {
        "checks": listing(dict.fromkeys(result.id for result in results)),
        "subjects": phrases.subject_ids((result.subject for result in results), _MOST_SUBJECTS_NAMED),
        "verdict": results[0].verdict,
        "text": text,
        "note": note,
    }


def remarks(run: StoredRun) -> dict[str, object] | None:
    rows = [_written(run, entry) for entry in run.journal.notable if isinstance(entry, Note | Attachment)]
    header = [say("number"), say("checks"), say("subjects"), say("remark")]
    return {"title": say("remarks"), "header": header, "rows": rows} if rows else None


def _written(run: StoredRun, entry: Note | Discrepancy | Attachment) -> dict[str, object]:
    return {
        "checks": _checks_of(run, entry),
        "subjects": entry.subject,
        "verdict": None,
        "text": entry.text,
        "note": _signed(entry),
        "file": {"name": say("attached", file=entry.file), "hash": entry.sha256}
        if isinstance(entry, Attachment)
        else None,
    }


def _checks_of(run: StoredRun, entry: Entry) -> Text:
    """The checks that the entry's step feeds."""
    own = (result.id for result in run.results.results if entry.subject in (None, result.subject))
    fed = (check_id for check_id in own if check_id in run.checks and run.checks[check_id].step == entry.step)
    return listing(dict.fromkeys(fed) if entry.step else ())


def _signed(entry: Signed) -> Text:
    when = say("when", time=times.shown(entry.time), line=entry.seq)
    return listing(filter(None, (entry.operator, when)))
