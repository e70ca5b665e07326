"""The verdicts at a glance: by check, and where checks apply to several subjects, by subject."""

from collections import Counter
from collections.abc import Sequence

from mtkit.base.catalog import Wording
from mtkit.base.findings import Verdict
from mtkit.base.text import listing
from mtkit.judge.results import Result, SubjectSummary
from mtkit.report import phrases
from mtkit.report.stored import StoredRun

say = Wording(__file__)

_MOST_COLUMNS = 21


def check_matrix(run: StoredRun) -> dict[str, object]:
    required = _required(run)
    several = max(required.values(), default=0) > 1
    rows = []
    for check_id, results in run.by_check.items():
        not_run = required[check_id] - len(results)
        tally = [phrases.tally_of(results)] if results else []
        tally += [say("not_run", count=not_run)] if not_run > 0 else []
        title = results[0].title if results else run.checks[check_id].text("title")
        clause = results[0].clause if results else run.checks[check_id].text("clause")
        seen = [each.as_result(result) for result in results for each in result.in_captures]
        rows.append(
            {"id": check_id, "title": title, "beside": listing(tally) if several else clause}
            | {"verdict": _together(results, not_run), "detailed": bool(results)}
            | {"seen": _together(seen, 0) if seen else "not_run"}
        )
    third = say("results") if several else phrases.label("clause")
    verdicts = [say("attested"), phrases.label("capture")] if run.beside else [say("verdict")]
    return {
        "compares": bool(run.beside),
        "title": say("checks"),
        "header": [say("id"), say("check"), third, *verdicts, say("page")],
        "rows": rows,
    }


def _required(run: StoredRun) -> Counter[str]:
    return Counter(check_id for subject in run.results.subjects for check_id in subject.required)


def _together(results: Sequence[Result], not_run: int) -> str:
    """A check has passed only if it was run for all that need it."""
    worst = min(results, key=phrases.rank).verdict if results else Verdict.PASS
    return "not_run" if worst is Verdict.PASS and not_run > 0 else worst


def subject_matrix(run: StoredRun) -> dict[str, object] | None:
    required = _required(run)
    subjects = [each for each in run.results.subjects if any(required[check_id] > 1 for check_id in each.required)]
    if not subjects:
        return None
    ids = [check_id for check_id in run.by_check if any(check_id in each.required for each in subjects)]
    verdicts = {(result.subject, result.id): result.verdict for result in run.results.results}

    def cell(subject: SubjectSummary, check_id: str) -> str:
        return verdicts.get((subject.id, check_id)) or ("not_run" if check_id in subject.required else "not_needed")

    parts = [ids[start : start + _MOST_COLUMNS] for start in range(0, len(ids), _MOST_COLUMNS)]
    tables = [
        {"ids": part, "rows": [(each.label, [cell(each, check_id) for check_id in part]) for each in subjects]}
        for part in parts
    ]
    return {"title": say("subjects"), "corner": say("subject"), "tables": tables}
