"""Whether a run folder or its PDF is as mtkit left it."""

import hashlib
import io
import json
import logging
from dataclasses import dataclass, field, replace
from pathlib import Path

from mtkit.base.catalog import Wording
from mtkit.base.decoding import read_bytes
from mtkit.base.errors import InputError
from mtkit.base.text import Language, Text, listing
from mtkit.base.version import __version__
from mtkit.judge.results import Results, from_json, to_bytes, verdict_word
from mtkit.judge.verdicts import judge_folder
from mtkit.record import seal
from mtkit.record.folder import JOURNAL, MANIFEST, REPORT, RESULTS, RunFolder
from mtkit.record.manifest import Manifest

say = Wording(__file__)

_PDF_LIMIT_MB = 512
_MOST_NAMED = 8


@dataclass
class Verification:
    breaches: list[Text] = field(default_factory=list)  # each names what is not as it was
    doubts: list[Text] = field(default_factory=list)  # what could not be confirmed
    remarks: list[Text] = field(default_factory=list)


def verify(path: Path) -> Verification:
    return _verify_folder(RunFolder(path)) if path.is_dir() else _verify_pdf(path)


def _verify_folder(folder: RunFolder) -> Verification:
    if not (folder.manifest.exists() or folder.results.exists()):
        RunFolder.open(folder.path)
        raise InputError(say("never_judged"), folder.path)
    found, manifest = Verification(), Manifest.read(folder)
    if manifest is None:
        found.breaches.append(say("changed" if folder.manifest.exists() else "missing", name=MANIFEST))
    else:
        _compare_files(folder, manifest, found)
    stored = from_json(folder.results.read_bytes()) if folder.results.is_file() else None
    if stored and folder.journal.is_file():
        _judge_again(folder, *stored, found)
    elif not found.breaches:
        found.breaches.append(say("changed", name=JOURNAL if stored else RESULTS))
    return found


def _compare_files(folder: RunFolder, manifest: Manifest, found: Verification) -> None:
    changes = manifest.changes(folder.hashes())
    found.breaches += [say(change, name=name) for name, change in changes.items()]
    if not changes:
        found.remarks.append(say("hashes_match", count=len(manifest.sha256)))
    if REPORT not in manifest.sha256:
        found.remarks.append(say("no_report"))
    elif REPORT not in changes:  # the PDF's own copy of the manifest gives away one that was made to fit
        pdf = folder.report.read_bytes()
        attached = Manifest.parse(_attachments(pdf).get(MANIFEST, b"")) if seal.seal_holds(pdf) else None
        if attached is None:
            found.breaches.append(say("changed", name=REPORT))
        elif differing := attached.changes(manifest.without_report().sha256):
            found.breaches.append(say("other_manifest", names=listing(differing, most=_MOST_NAMED)))


def _judge_again(folder: RunFolder, stored: Results, language: Language, found: Verification) -> None:
    same_version = stored.mtkit == __version__
    try:
        fresh = judge_folder(folder)
    except Exception as error:  # an edited journal can hold anything
        reason = error.text if isinstance(error, InputError) else repr(error)
        (found.breaches if found.breaches else found.doubts).append(say("not_judgeable", reason=reason))
        return
    differences = _other_verdicts(stored, fresh)
    versions = {"then": stored.mtkit, "now": __version__}
    if json.loads(to_bytes(replace(fresh, mtkit=stored.mtkit), language)) == json.loads(folder.results.read_bytes()):
        found.remarks.append(say("same_results"))
    elif same_version:
        found.breaches += [say("other_results"), *differences]
    elif differences:
        found.doubts += [say("other_version", **versions), *differences]
    else:
        found.remarks.append(say("same_verdicts", **versions))


def _other_verdicts(stored: Results, fresh: Results) -> list[Text]:
    then, now = (
        {(result.id, result.subject): verdict_word(result.verdict) for result in results.results}
        for results in (stored, fresh)
    )
    differing = [key for key in then | now if then.get(key) != now.get(key)]
    return [
        say("other_verdict", id=key[0], subject=key[1], then=then.get(key, "-"), now=now.get(key, "-"))
        for key in differing[:_MOST_NAMED]
    ]


def _verify_pdf(path: Path) -> Verification:
    pdf = read_bytes(path, limit_mb=_PDF_LIMIT_MB)
    attachments = _attachments(pdf)
    if not (seal.has_seal(pdf) or MANIFEST in attachments or RESULTS in attachments or path.name == REPORT):
        raise InputError(say("not_a_report"), path)
    found = Verification()
    if not seal.seal_holds(pdf):
        found.breaches.append(say("broken_seal", name=path.name))
    manifest, content = Manifest.parse(attachments.get(MANIFEST, b"")), attachments.get(RESULTS, b"")
    if manifest is None:
        found.breaches.append(say("attachment", name=MANIFEST))
    elif hashlib.sha256(content).hexdigest() != manifest.sha256.get(RESULTS):
        found.breaches.append(say("attachment", name=RESULTS))
    elif not found.breaches:
        found.remarks += [say("sealed"), say("journal_hash", hash=manifest.sha256.get(JOURNAL))]
    return found


def _attachments(pdf: bytes) -> dict[str, bytes]:
    """None of a file that is too damaged to read."""
    from pypdf import PdfReader

    logging.getLogger("pypdf").setLevel(logging.CRITICAL)  # it would comment on every flaw that it steps over
    try:
        return {name: contents[0] for name, contents in PdfReader(io.BytesIO(pdf)).attachments.items()}
    except Exception:  # damage surfaces as any kind of error
        return {}
