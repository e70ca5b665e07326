"""Judging a run folder's journal, and writing the outputs beside it."""

import hashlib
from collections.abc import Mapping

from mtkit.catalog import Wording
from mtkit.errors import InputError
from mtkit.folder import RunFolder
from mtkit.journal import JournalReader
from mtkit.judging import judge_journal
from mtkit.manifest import Manifest
from mtkit.report.junit import junit_xml
from mtkit.report.pdf import draw_pdf
from mtkit.report.stored import StoredRun
from mtkit.results import Results, to_bytes
from mtkit.text import Language

say = Wording(__file__)


def judge_folder(folder: RunFolder) -> Results:
    try:
        return judge_journal(JournalReader(folder.journal))
    except (LookupError, TypeError, ValueError, AttributeError) as error:  # an edited entry can hold anything
        raise InputError(say("not_judgeable", error=_named(error)), folder.journal) from error


def write_outputs(
    folder: RunFolder, results: Results, language: Language, hashed: Mapping[str, str] | None = None
) -> None:
    """Results that these replace are kept under `earlier/`. The PDF comes last: its failure costs nothing else."""
    folder.remove_half_written()
    if folder.results.exists() and folder.results.read_bytes() not in (to_bytes(results, each) for each in Language):
        folder.keep_outputs()
    folder.write(folder.results, to_bytes(results, language))
    folder.write(folder.junit, junit_xml(results, language))
    folder.write(folder.manifest, Manifest(folder.hashes(hashed)).without_report().to_bytes())
    folder.remove(folder.report)  # it shows the results that were replaced
    write_report(folder, StoredRun.open(folder), language)


def write_report(folder: RunFolder, run: StoredRun, language: Language) -> None:
    """Of the manifest, only the report's own line changes."""
    pdf = drawn(folder, run, language)
    folder.write(folder.report, pdf)
    folder.write(folder.manifest, run.manifest.with_report(hashlib.sha256(pdf).hexdigest()).to_bytes())


def drawn(folder: RunFolder, run: StoredRun, language: Language) -> bytes:
    try:
        return draw_pdf(run, language)
    except Exception as error:
        raise NotDrawnError(say("not_drawn", error=_named(error)), folder.path) from error


def _named(error: Exception) -> str:
    return f"{type(error).__name__}: {error}".splitlines()[0]


class NotDrawnError(InputError):
    """mtkit's own failure, though it is shown like bad input."""
