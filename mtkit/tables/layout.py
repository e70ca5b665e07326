"""Finds the table in a file of readings: its titles, its header and its columns."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mtkit.base.catalog import Wording
from mtkit.tables.bulk import bulk_columns
from mtkit.tables.by_day import is_day_header, unfolded
from mtkit.tables.frame import Frame
from mtkit.tables.heading import split_head
from mtkit.tables.numbers import is_number, shown_mark
from mtkit.tables.options import ReadOptions
from mtkit.tables.rows import Cells, Row, Source, as_cells, cleaned
from mtkit.tables.table import empty_file, open_document

say = Wording(__file__)

HEAD_ROWS = 200
_MOST_COLUMNS = 2000  # a day of minutes has 1,440


def read_frame(path: Path, options: ReadOptions) -> Frame:
    document = open_document(path, options)
    source = document.source
    head = list(islice((row for row in document.rows if not row.is_blank), HEAD_ROWS))
    if not head:
        raise empty_file(path)
    if max(len(row.cells) for row in head) > _MOST_COLUMNS:
        head = [_trimmed(row, source) for row in head]
    start = next((index + 1 for index, row in enumerate(head) if is_day_header(row)), 0)
    by_day = start > 0
    titles, header, start = (head[: start - 1], head[start - 1].texts, start) if by_day else split_head(head, source)
    if start == len(head):
        raise source.error(say("no_rows"))
    width = max(len(header), *(len(row.cells) for row in head[start:]))
    names = [" ".join(name.split()) for name in header] + [""] * (width - len(header))
    mark = options.decimal or shown_mark(cell for row in head[start:] for cell in row.cells)
    bulk = None if by_day else bulk_columns(document, head[start:], names, mark)
    columns, lines = bulk or _columns([*head[start:], *document.rows], header, width, source)
    texts = [cleaned(" ".join(row.texts)) if len(row.filled) == 2 else text for row in titles for text in row.filled]
    frame = Frame(source, texts, names, columns, lines, mark)
    if header:
        _refuse_overflow(frame, len(header))
    return unfolded(frame) if by_day else frame


def _columns(
    rows: Sequence[Row], header: list[str], width: int, source: Source
) -> tuple[list[Cells], NDArray[np.int64]]:
    for row in rows:
        if len(row.cells) > width and any(map(is_number, row.cells[width:])):
            raise source.error(say("overflow", count=len(header) or width), row.line)
    columns = [as_cells(row.cells[place] if place < len(row.cells) else "" for row in rows) for place in range(width)]
    return columns, np.array([row.line for row in rows], dtype=np.int64)


def _refuse_overflow(frame: Frame, header_width: int) -> None:
    """An unquoted 1,529.3 falls into two cells, and the first of them reads as a number."""
    for column in frame.columns[header_width:]:
        for line, cell in zip(frame.lines, column, strict=True):
            if is_number(cell):
                raise frame.source.error(say("overflow", count=header_width), line)


def _trimmed(row: Row, source: Source) -> Row:
    if any(map(cleaned, row.cells[_MOST_COLUMNS:])):
        raise source.error(say("too_wide", limit=_MOST_COLUMNS), row.line)
    return Row(row.line, row.cells[:_MOST_COLUMNS])
