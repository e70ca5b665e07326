"""A shortcut for long CSV files: pandas' C parser reads the body, once the head has shown its form."""

import io
import warnings
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from mtkit.tables.delimited import lines_of
from mtkit.tables.numbers import shown_mark
from mtkit.tables.options import DecimalMark, ReadOptions
from mtkit.tables.rows import Cells, Row
from mtkit.tables.table import Document

LONG_TEXT = 1_000_000  # characters


def bulk_columns(
    document: Document, head: list[Row], width: int, options: ReadOptions
) -> tuple[list[Cells], NDArray[np.int64]] | None:
    """The columns and their line numbers, or None where the file has to be read row by row."""
    text, delimiter = document.text, document.source.delimiter
    if text is None or len(text) < LONG_TEXT or not (delimiter and delimiter.isascii()):
        return None
    import pandas as pd

    first_line = head[0].line
    above = "".join(islice(lines_of(text), first_line - 1))
    data = text.encode()
    body = io.BytesIO(data)
    body.seek(len(above.encode()))
    mark = options.decimal or shown_mark(cell for row in head for cell in row.cells)
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):  # mixed columns are expected
            table = pd.read_csv(
                body,
                sep=delimiter,
                names=range(width),
                index_col=False,
                dtype=object if mark is None and delimiter == ";" else _text_columns(head),
                decimal="," if mark == DecimalMark.COMMA else ".",
                keep_default_na=False,
                na_values=[""],
                skip_blank_lines=False,
                skipinitialspace=True,
            )
    except (ValueError, OverflowError):
        return None
    line_count = data.count(b"\n") - above.count("\n") + (not data.endswith(b"\n"))
    if len(table) != line_count:  # a cell runs over two lines, so the line numbers would be wrong
        return None
    columns = [table[place].to_numpy() for place in range(width)]
    cells = [column if column.dtype == object else column.astype(np.float64, copy=False) for column in columns]
    return cells, np.arange(first_line, first_line + line_count, dtype=np.int64)


def _text_columns(head: list[Row]) -> dict[int, type]:
    """Asking for plain objects spares pandas the conversion to its own string type."""
    return {place: object for place, cell in enumerate(head[-1].cells) if isinstance(cell, str) and ":" in cell}
