"""Writing a judged run's outputs into its folder."""

import hashlib
from collections.abc import Mapping

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError, named
from mtkit.base.text import Language
from mtkit.judge.results import Results, to_bytes
from mtkit.record.folder import RunFolder
from mtkit.record.manifest import Manifest
from mtkit.report.junit import junit_xml
from mtkit.report.pdf import draw_pdf
from mtkit.report.stored import StoredRun

say = Wording(__file__)


def write_outputs(
    folder: RunFolder, results: Results, language: Language, hashed: Mapping[str, str] | None = None
) -> None:
    """Results that these replace are kept under `earlier/`. The PDF comes last: its failure costs nothing else."""
    folder.check_replaceable()
    folder.remove_half_written()
    if folder.results.exists() and folder.results.read_bytes() not in (to_bytes(results, each) for each in Language):
        folder.keep_outputs()
    folder.remove(folder.report)  # first, so that it never stands beside results that it does not show
    folder.write(folder.results, to_bytes(results, language))
    folder.write(folder.junit, junit_xml(results, language))
    folder.write(folder.manifest, Manifest(folder.hashes(hashed)).without_report().to_bytes())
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
        raise NotDrawnError(say("not_drawn", error=named(error)), folder.path) from error


class NotDrawnError(InputError):
    """mtkit's own failure, though it is shown like bad input."""
