"""What the PDF says, as data for the template. It knows no suite."""

from mtkit.base import times
from mtkit.base.catalog import Wording
from mtkit.base.findings import Verdict
from mtkit.base.version import __version__
from mtkit.judge.results import verdict_word
from mtkit.record.entries import Input
from mtkit.record.folder import EARLIER, JOURNAL, OUTPUTS, RESULTS
from mtkit.report import phrases
from mtkit.report.captures import captures
from mtkit.report.details import details
from mtkit.report.discrepancies import discrepancies, remarks
from mtkit.report.matrices import check_matrix, subject_matrix
from mtkit.report.stored import StoredRun
from mtkit.report.summary import summary

say = Wording(__file__)

_MOST_FILES = 30
_SHORT_HASH = 12


def document(run: StoredRun) -> dict[str, object]:
    results = run.results
    journal_hash = run.manifest.sha256.get(JOURNAL, "")[:_SHORT_HASH]
    return {
        "kind": say("kind"),
        "title": results.title,
        "owner": results.owner,
        "date": times.shown(results.started, "%Y-%m-%d"),
        "mark": phrases.simulated()
        if results.simulated
        else phrases.from_capture(results)
        if results.captured
        else None,
        "self_check": phrases.self_check(),
        "footer": say("footer", version=results.mtkit, hash=journal_hash),
        "verdicts": {verdict.value: verdict_word(verdict) for verdict in Verdict}
        | {"not_run": say("not_run"), "not_needed": say("not_needed")},
        "attached": {"results": say("attached.results"), "manifest": say("attached.manifest")},
        "summary": summary(run),
        "checks": check_matrix(run),
        "subjects": subject_matrix(run),
        "discrepancies": discrepancies(run),
        "remarks": remarks(run),
        "captures": captures(run),
        "details": details(run),
        "files": _files(run),
        "signatures": _signatures(),
    }


def _files(run: StoredRun) -> dict[str, object]:
    hashes = run.manifest.sha256
    given = {entry.file: say("given", time=times.shown(entry.time)) for entry in run.journal.notable.of(Input)}
    names = [name for name in (JOURNAL, RESULTS) if name in hashes]
    others = (name for name in hashes if name not in (JOURNAL, *OUTPUTS))
    names += sorted(others, key=lambda name: (name.startswith(EARLIER), name in given, name))  # the numerous last
    versions = {"recorded": run.journal.head.mtkit, "judged": run.results.mtkit, "drawn": __version__}
    judged_before = any(name.startswith(EARLIER) for name in hashes)
    return {
        "title": say("files"),
        "header": [say("file"), "SHA-256"],
        "rows": [{"name": name, "note": given.get(name), "hash": hashes[name]} for name in names[:_MOST_FILES]],
        "notes": [
            *([say("more_files", count=len(names) - _MOST_FILES)] if len(names) > _MOST_FILES else []),
            *([say("judged_before")] if judged_before else []),
            say("one_version" if len(set(versions.values())) == 1 else "versions", **versions),
            say("verifying"),
        ],
    }


def _signatures() -> dict[str, object]:
    return {
        "title": say("signatures"),
        "roles": say.all_under("role"),
        "fields": say.all_under("field"),
    }
