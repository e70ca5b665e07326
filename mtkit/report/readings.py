"""The readings behind a figure as CSV that Excel opens correctly."""

import csv
import io
import math
import unicodedata

from mtkit.base.text import Language, Text
from mtkit.suite.figures import Cell, Figure

_FORMULA_STARTS = ("=", "+", "-", "@")
_DIGITS = 12  # enough for any meter, and drops the noise of binary fractions


def readings_csv(figure: Figure, language: Language) -> bytes:
    """With a byte-order mark, without which Excel in Taiwan takes the file for Big5."""
    text = io.StringIO()
    csv.writer(text).writerows([_cell(cell, language) for cell in row] for row in figure.readings())
    return text.getvalue().encode("utf-8-sig", "replace")


def number_text(number: float) -> str:
    return str(number) if isinstance(number, int) else f"{number + 0.0:.{_DIGITS}g}"


def _cell(cell: Cell, language: Language) -> str:
    if cell is None:
        return ""
    if isinstance(cell, int | float) and math.isfinite(cell):
        return number_text(cell)
    text = cell.render(language) if isinstance(cell, Text) else str(cell)
    visible = "".join(filter(str.isprintable, unicodedata.normalize("NFKC", text))).lstrip()
    return f"'{text}" if visible.startswith(_FORMULA_STARTS) else text
