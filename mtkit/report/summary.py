"""The top of page one: who, what, when, the verdict, and what to fix first."""

from collections import defaultdict
from collections.abc import Sequence

from mtkit.base.catalog import Wording
from mtkit.base.findings import Verdict
from mtkit.base.text import Text, listing, sentences
from mtkit.judge.results import Result, Results, SubjectSummary
from mtkit.record.entries import Discrepancy
from mtkit.report import phrases
from mtkit.report.stored import StoredRun

say = Wording(__file__)

_MOST_SUBJECTS = 6
_MOST_IDS = 4
_MOST_FIXES = 3
_MOST_ALARMS = 4
_MOST_LOOSENED = 12


def summary(run: StoredRun) -> dict[str, object]:
    results = run.results
    concerns = _concerns(results)
    return {
        "facts": _facts(run),
        "verdict": Verdict.FAIL if results.alarms else results.verdict,  # the banner's look
        "banner": results.banner,
        "sign": "⚠" if results.alarms else None,
        "reminders": results.reminders[:_MOST_ALARMS],
        "tally": phrases.tally(results),
        "coverage": phrases.coverage(results),
        "reservations": _reservations(run),
        "alarms": [*results.alarms[:_MOST_ALARMS], *_more("more_alarms", len(results.alarms) - _MOST_ALARMS)],
        "loosened_title": phrases.label("loosened"),
        "loosened": [
            *(each.text for each in results.loosened[:_MOST_LOOSENED]),
            *_more("more_loosened", len(results.loosened) - _MOST_LOOSENED),
        ],
        "disagreements_title": phrases.label("disagreements"),
        "disagreements": [
            *results.disagreements[:_MOST_ALARMS],
            *_more("more_disagreements", len(results.disagreements) - _MOST_ALARMS),
        ],
        "fix_first": say("fix_first"),
        "fixes": [_fix(concern) for concern in concerns[:_MOST_FIXES]],
        "more_fixes": _more("more_fixes", len(concerns) - _MOST_FIXES),
    }


def _more(key: str, count: int) -> list[Text]:
    return [say(key, count=count)] if count > 0 else []


def _facts(run: StoredRun) -> list[tuple[Text, list[Text | str]]]:
    named = [run.site.operator, *(getattr(entry, "operator", None) for entry in run.journal.notable)]
    operators = dict.fromkeys(filter(None, named))
    facts: list[tuple[Text, list[Text | str]]] = [
        (say("owner"), [run.results.owner]),
        (say("subjects"), [*_subjects(run.results.subjects)]),
        (say("endpoint"), [run.site.address()]),
        (say("period"), [phrases.period(run.results)]),
        (phrases.label("capture"), _captures(run.results)),
        (say("operator"), [listing(operators, most=_MOST_SUBJECTS) if operators else ""]),
        (say("document"), [run.results.document]),
    ]
    return [(name, lines) for name, lines in facts if any(lines)]


def _captures(results: Results) -> list[Text | str]:
    mark = phrases.from_capture(results)
    names = listing((file.name for file in results.captures), most=_MOST_IDS)
    return [names] if results.captured else [names, mark] if mark else []


def _subjects(subjects: Sequence[SubjectSummary]) -> list[Text]:
    """Where they are many, one speaks for all that need the same checks."""
    if len(subjects) <= _MOST_SUBJECTS:
        return [subject.label for subject in subjects]
    alike: dict[tuple[str, ...], list[SubjectSummary]] = defaultdict(list)
    for subject in subjects:
        alike[subject.required].append(subject)
    lines = []
    for first, *rest in alike.values():
        ids = phrases.subject_ids((each.id for each in rest), _MOST_IDS)
        lines += [first.label, *([say("and_alike", count=len(rest), ids=ids)] if rest else [])]
    return lines


def _reservations(run: StoredRun) -> Text | None:
    """What a reader of page one alone should know lies behind the verdict."""
    results = run.results.results
    counts = {kind: sum(bool(getattr(each.finding, kind)) for each in results) for kind in phrases.NOTE_KINDS}
    counts["repeated"] = sum(len(run.attempts(each)) > 1 for each in results)
    parts = [say(f"reservation.{kind}", count=count) for kind, count in counts.items() if count]
    noted = _more("noted", len(run.journal.notable.of(Discrepancy)))
    return (
        sentences(*([say("reservations", parts=listing(parts))] if parts else []), *noted) if parts or noted else None
    )


def _concerns(results: Results) -> list[list[Result]]:
    """The same verdict of one check is one thing to fix, however many subjects have it."""
    concerns: dict[object, list[Result]] = defaultdict(list)
    for group in phrases.to_attend(results):
        first = group[0]
        concerns[first.cause or (first.id, first.verdict)] += group
    return list(concerns.values())


def _fix(concern: Sequence[Result]) -> dict[str, object]:
    first = concern[0]
    ids = list(dict.fromkeys(result.id for result in concern))
    subjects = phrases.subject_ids((result.subject for result in concern), _MOST_IDS)
    differing = any(result.finding.summary != first.finding.summary for result in concern)
    return {
        "id": first.id,
        "verdict": first.verdict,
        "heading": say("one_check", id=first.id, title=first.title)
        if len(ids) == 1
        else say("checks", ids=listing(ids)),
        "subjects": subjects,
        "summary": say("example", subject=first.subject, summary=first.finding.summary)
        if differing
        else first.finding.summary,
        "remedy": (phrases.remedy_label(first.verdict), first.finding.fix) if first.finding.fix else None,
    }
