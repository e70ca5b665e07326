"""Setting the report with Typst. All text goes in as JSON data, so none of it is ever read as markup."""

import json
from collections.abc import Callable
from importlib.resources import files
from typing import Any

from mtkit.base.text import Language, Text
from mtkit.record import seal
from mtkit.record.folder import MANIFEST, RESULTS
from mtkit.report import glyphs
from mtkit.report.document import document
from mtkit.report.stored import StoredRun

_LONGEST_TEXT = 4000


def draw_pdf(run: StoredRun, language: Language) -> bytes:
    """The same run gives the same bytes: even the PDF's date is the journal's."""
    import typst

    data = document(run) | {"language": language, "font": glyphs.FAMILY, "seal": seal.BLANK}
    templates = files("mtkit.templates") / "report"
    project: Any = {file.name: file.read_bytes() for file in templates.iterdir() if file.name.endswith(".typ")}
    project |= {"data.json": _settable(data, language), RESULTS: run.results_json, MANIFEST: run.manifest.to_bytes()}
    written = int(run.journal.last.time.timestamp())
    pdf = typst.compile(project, font_paths=glyphs.fonts(), pdf_standards=glyphs.STANDARD, timestamp=written)
    assert isinstance(pdf, bytes)
    return seal.sealed(pdf)


def _settable(data: object, language: Language) -> bytes:
    characters: set[str] = set()

    def rendered(text: Text | str) -> str:
        whole = text.render(language) if isinstance(text, Text) else text
        shown = whole if len(whole) <= _LONGEST_TEXT else whole[:_LONGEST_TEXT] + "…"
        characters.update(shown)
        return shown

    in_language = _each_text(data, rendered)
    substitutes = glyphs.substitutes(characters)
    return json.dumps(_each_text(in_language, lambda text: text.translate(substitutes)), allow_nan=False).encode()


def _each_text(value: object, change: Callable[[Any], str]) -> object:
    if isinstance(value, Text | str):
        return change(value)
    if isinstance(value, dict):
        return {key: _each_text(part, change) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_each_text(part, change) for part in value]
    return value
