"""A shortcut for long CSV files: pandas' C parser reads the body, once the head has shown its form."""

import io
import re
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mtkit.tables.cells.rows import Cells, EveryLine, Row
from mtkit.tables.cells.unix_times import seconds_since_1970
from mtkit.tables.columns.even_times import take_times
from mtkit.tables.columns.header_words import may_hold_numeric_times
from mtkit.tables.formats.any_file import Document, open_long_csv
from mtkit.tables.formats.long_text import LongText
from mtkit.tables.options import DecimalMark
from mtkit.tables.progress import Progress

if TYPE_CHECKING:
    import pandas as pd

LONG_TEXT = 1_000_000  # bytes; from here on, the shortcut repays the import of pandas
_WORKERS = 2
_LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")

_ISO_TIME = re.compile(r"20\d\d[-/]\d\d?[-/]\d\d?[ T]\d\d?:\d\d(?::\d\d(?:\.\d+)?(?:Z|[+-]\d\d:?\d\d)?)?")


def long_document(path: Path) -> Document | None:
    return open_long_csv(path, LONG_TEXT)


def bulk_columns(
    document: Document, head: list[Row], header: list[str], mark: DecimalMark | None
) -> tuple[list[Cells], EveryLine] | None:
    """The columns and their line numbers, or None where the file has to be read row by row."""
    text, delimiter = document.long, document.source.delimiter
    if text is None or not (delimiter and delimiter.isascii()):
        return None
    import pandas as pd

    # Elsewhere 1.234 may be a thousand and more, which pandas would get wrong.
    points = mark == DecimalMark.POINT or (mark is None and delimiter != ";")
    # With an offset they become Unix times, which only a column that is named as times may hold.
    iso_times = [
        p for p, cell in enumerate(head[0].texts) if _ISO_TIME.fullmatch(cell) and may_hold_numeric_times(header[p], p)
    ]
    read: Callable[..., Any] = partial(
        pd.read_csv,
        sep=delimiter,
        names=range(len(header)),
        index_col=False,
        keep_default_na=False,
        na_values=["", "now", "today"],  # pandas would read those two as times
        skip_blank_lines=False,
        skipinitialspace=f"{delimiter} " in text.head,  # it costs a fifth of the time
    )

    def parsed(piece: bytes) -> list[Cells]:
        taken = take_times(piece, delimiter)
        dated = [place for place in iso_times if place or not taken]
        as_text = [] if points else [place for place in range(bool(taken), len(header)) if place not in dated]
        part = read(io.BytesIO(taken[1] if taken else piece), dtype=dict.fromkeys(as_text, object), parse_dates=dated)
        if (taken or b'"' in piece) and len(part) != piece.count(b"\n") + (not piece.endswith(b"\n")):
            raise ValueError  # a cell runs over two lines, so the line numbers would be wrong
        return [(taken[0] if taken and not place else _cells(part[place]))[1:] for place in range(len(header))]

    try:
        # Mixed columns and times that pandas cannot read are expected: they stay text, for our own parsers.
        with warnings.catch_warnings(action="ignore"):
            columns = _joined(_on_two_cores(parsed, _body(text, head[0].line)), text)
    except (ValueError, OverflowError):
        return None
    return columns, EveryLine(head[0].line, len(columns[0]))


def _body(text: LongText, first_line: int) -> Iterator[bytes]:
    """pandas takes the width and the form of the times from the first row, so a copy of it leads every piece."""
    pieces, above = text.pieces(), first_line - 1
    for piece in pieces:
        lines = list(islice(_LINE.finditer(piece), above + 1))
        if len(lines) > above:
            lead = lines[above][0] if lines[above][0].endswith((b"\r", b"\n")) else lines[above][0] + b"\n"
            yield from (lead + each for each in chain([piece[lines[above].start() :]], pieces))
        above -= len(lines)


def _on_two_cores(parsed: Callable[[bytes], list[Cells]], pieces: Iterator[bytes]) -> Iterator[list[Cells]]:
    waiting: deque[Future[list[Cells]]] = deque()
    with ThreadPoolExecutor(_WORKERS) as pool:
        for piece in pieces:
            waiting.append(pool.submit(parsed, piece))
            if len(waiting) > _WORKERS:
                yield waiting.popleft().result()
        yield from (each.result() for each in waiting)


def _joined(parts: Iterator[list[Cells]], text: LongText) -> list[Cells]:
    """Each part goes straight to its place, since joining them at the end would hold all twice."""
    columns: list[Cells] = []
    rows, progress = 0, Progress(text.path, text.lines)
    for part in parts:
        columns = columns or [np.empty(text.lines, cells.dtype) for cells in part]
        end = rows + len(part[0])
        if end > text.lines:
            raise ValueError
        for place, cells in enumerate(part):
            if cells.dtype != columns[place].dtype != object:  # as a row of totals makes it
                earlier, columns[place] = columns[place][:rows], np.empty(text.lines, object)
                columns[place][:rows] = _as_objects(earlier)
            columns[place][rows:end] = _as_objects(cells) if columns[place].dtype == object else cells
        progress.reached(rows := end)
    return [column[:rows] for column in columns]


def _as_objects(cells: Cells) -> Cells:
    if cells.dtype.kind == "M":
        cells = np.where(np.isnat(cells), "", np.datetime_as_string(cells, unit="us"))
    return cells.astype(object, copy=False)


def _cells(column: "pd.Series[Any]") -> Cells:
    if column.dtype.kind == "b":
        return np.where(column, "true", "false").astype(object)
    if column.dtype.kind == "O":
        return column.to_numpy(dtype=object)
    if column.dtype.kind != "M":
        return column.to_numpy(dtype=np.float64)
    if column.dt.tz is None:
        return column.to_numpy().astype("datetime64[us]", copy=False)
    return seconds_since_1970(column.dt.tz_convert(None).to_numpy())
