"""What the report says of the captures that a run was made from, or that were added to it."""

from mtkit.base.catalog import Wording
from mtkit.judge.beside import disagrees
from mtkit.judge.results import Result, verdict_word
from mtkit.judge.verdicts import each_evidence
from mtkit.report import phrases
from mtkit.report.drawings import drawing
from mtkit.report.stored import StoredRun

say = Wording(__file__)

_MOST_FIGURES = 12


def captures(run: StoredRun) -> dict[str, object] | None:
    results = run.results
    if not results.captures:
        return None
    sessions = [run] if results.captured else run.beside.values()
    every = (evidence for own in sessions for evidence in each_evidence(own.journal, own.suite))
    figures = [figure for evidence in every for figure in run.suite.overheard(evidence)]
    return {
        "title": say("title"),
        "lead": say("lead"),
        "header": [say("file"), "SHA-256"],
        "rows": [{"name": phrases.capture_file(file), "hash": file.sha256} for file in results.captures],
        "figures": [drawing(figure) for figure in figures[:_MOST_FIGURES]],
        "notes": [say("more", count=len(figures) - _MOST_FIGURES)] if len(figures) > _MOST_FIGURES else [],
    }


def seen_beside(run: StoredRun, result: Result) -> list[dict[str, object]]:
    """Each capture's verdict on an attested check, with its figures."""
    blocks: list[dict[str, object]] = []
    for seen in result.in_captures:
        own = run.beside[seen.folder]
        drawn = list(own.illustrations([seen.as_result(result)]))
        key = "disagreeing" if disagrees(result, seen) else "in_capture"
        blocks.append(
            {
                "verdict": seen.finding.verdict,
                "subject": say(key, folder=seen.folder, attested=verdict_word(result.verdict)),
                "summary": seen.finding.summary,
                "facts": [] if seen.cause else phrases.account(seen.finding) + phrases.notes(seen.finding),
                "background": [] if seen.cause else phrases.background(seen.finding),
                "figures": [drawing(figure) for each in drawn for figure in each.figures],
                "trouble": next((each.trouble for each in drawn), None),
            }
        )
    return blocks
