"""A shortcut for long CSV files: pandas' C parser reads the body, once the head has shown its form."""

import io
import re
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mtkit.tables.cells.rows import Cells, Row
from mtkit.tables.cells.unix_times import seconds_since_1970
from mtkit.tables.columns.header_words import may_hold_numeric_times
from mtkit.tables.formats.any_file import Document
from mtkit.tables.formats.delimited import lines_of
from mtkit.tables.options import DecimalMark

if TYPE_CHECKING:
    import pandas as pd

LONG_TEXT = 1_000_000  # characters; from here on, the shortcut repays the import of pandas

_ISO_TIME = re.compile(r"20\d\d[-/]\d\d?[-/]\d\d?[ T]\d\d?:\d\d(?::\d\d(?:\.\d+)?(?:Z|[+-]\d\d:?\d\d)?)?")


def bulk_columns(
    document: Document, head: list[Row], header: list[str], mark: DecimalMark | None
) -> tuple[list[Cells], NDArray[np.int64]] | None:
    """The columns and their line numbers, or None where the file has to be read row by row."""
    text, delimiter = document.text, document.source.delimiter
    if text is None or len(text) < LONG_TEXT or not (delimiter and delimiter.isascii()):
        return None
    import pandas as pd

    first_line = head[0].line
    above = "".join(islice(lines_of(text), first_line - 1))
    body, start = document.utf8 or text.encode(), len(above.encode())
    # Elsewhere 1.234 may be a thousand and more, which pandas would get wrong.
    points = mark == DecimalMark.POINT or (mark is None and delimiter != ";")
    # With an offset they become Unix times, which only a column that is named as times may hold.
    iso_times = [
        p for p, cell in enumerate(head[0].texts) if _ISO_TIME.fullmatch(cell) and may_hold_numeric_times(header[p], p)
    ]
    read: Callable[[io.BytesIO], Any] = partial(
        pd.read_csv,
        sep=delimiter,
        names=range(len(header)),
        index_col=False,
        dtype=None if points else {place: object for place in range(len(header)) if place not in iso_times},
        parse_dates=iso_times,
        keep_default_na=False,
        na_values=["", "now", "today"],  # pandas would read those two as times
        skip_blank_lines=False,
        skipinitialspace=f"{delimiter} " in text[:LONG_TEXT],  # it costs a fifth of the time
    )
    quoted = '"' in text
    try:
        # Mixed columns and times that pandas cannot read are expected: they stay text, for our own parsers.
        with warnings.catch_warnings(action="ignore"):
            parts = (not quoted and _halves(read, body, start)) or [read(io.BytesIO(body[start:]))]
    except (ValueError, OverflowError):
        return None
    rows = sum(map(len, parts))
    if quoted and rows != text.count("\n", len(above)) + (not text.endswith("\n")):
        return None  # a cell runs over two lines, so the line numbers would be wrong
    lines = np.arange(first_line, first_line + rows, dtype=np.int64)
    return [np.concatenate([_cells(part[place]) for part in parts]) for place in range(len(header))], lines


def _halves(read: "Callable[[io.BytesIO], pd.DataFrame]", body: bytes, start: int) -> "list[pd.DataFrame] | None":
    """Read on two cores. None where the halves differ in type, as a row of totals makes them."""
    second_line, middle = body.find(b"\n", start) + 1, body.find(b"\n", (start + len(body)) // 2) + 1
    if not 0 < second_line < middle or b"\r" in body[start : second_line - 2]:
        return None
    # pandas takes the width and the form of the times from the first row, so both halves begin with the same one.
    view = memoryview(body)
    halves = [view[start:middle]], [view[start:second_line], view[middle:]]
    with ThreadPoolExecutor(len(halves)) as pool:
        first, second = pool.map(lambda pieces: read(io.BytesIO(b"".join(pieces))), halves)
    return [first, second.iloc[1:]] if first.dtypes.equals(second.dtypes) else None


def _cells(column: "pd.Series[Any]") -> Cells:
    if column.dtype.kind == "b":
        return np.where(column, "true", "false").astype(object)
    if column.dtype.kind == "O":
        return column.to_numpy(dtype=object)
    if column.dtype.kind != "M":
        return column.to_numpy(dtype=np.float64)
    if column.dt.tz is None:
        return column.to_numpy()
    return seconds_since_1970(column.dt.tz_convert(None).to_numpy())
