"""The body of a long CSV, read piece by piece into long columns, once the head has shown its form."""

import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from mtkit.tables.cells.long_column import AnyColumn, LongColumn, Shelf
from mtkit.tables.cells.rows import Cells, Row, cleaned
from mtkit.tables.cells.time_spellings import read_stamp
from mtkit.tables.columns.header_words import describe, may_hold_numeric_times, names_source, names_time
from mtkit.tables.formats.any_file import Document
from mtkit.tables.formats.delimited import delimited_rows
from mtkit.tables.options import DecimalMark

if TYPE_CHECKING:
    from mtkit.tables.columns.arrow_cells import Reader

T = TypeVar("T")

_WORKERS = 2
_BATCH_CELLS = 2**18
_WITH_SECONDS = re.compile(r"\d:\d\d:\d\d")  # other times stay text, which shows that they have none
_CODE = re.compile(r"0\d+|\d{16,}")  # as a float it would lose digits, and two meters might become one
_LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")

_Part = tuple[list[Cells], Cells]  # some rows as columns, and their line numbers
ByRow = Callable[[Sequence[Row]], _Part]


def long_columns(
    document: Document, head: list[Row], header: list[str], mark: DecimalMark | None, by_row: ByRow
) -> tuple[Sequence[AnyColumn], AnyColumn]:
    """The columns and their line numbers."""
    from mtkit.tables.columns.arrow_cells import release_memory

    # Elsewhere 1.234 may be a thousand and more, which Arrow would get wrong.
    points = mark == DecimalMark.POINT or (mark is None and document.source.delimiter != ";")
    shelf = Shelf()
    columns, lines = [LongColumn(shelf) for _ in header], LongColumn(shelf)
    readers = [_readers(name, place, head, points) for place, name in enumerate(header)]
    for part, numbers in _parts(document, head, readers, by_row):
        lines.append(numbers.astype(np.int32))
        for column, cells in zip(columns, part, strict=True):
            column.append(cells)
    release_memory()
    return columns, lines


def _readers(name: str, place: int, head: list[Row], points: bool) -> list["Reader"]:
    """What to try on a column."""
    from mtkit.tables.columns import arrow_cells as arrow

    texts = [cleaned(row.cells[place]) if place < len(row.cells) else "" for row in head]
    if _WITH_SECONDS.search(texts[0]) and read_stamp(texts[0]).has_certain_date:
        # Only a column that is named as times may hold Unix times. A column of days needs its own clock's dates.
        zoned = may_hold_numeric_times(name, place) and any(read_stamp(text).seconds > 0 for text in texts)
        return [arrow.iso_times, *[arrow.unix_times] * zoned, arrow.other_times]
    coded = names_source(name) or any(map(_CODE.fullmatch, texts))
    if not points or (coded and describe(name).quantity is None and not names_time(name)):
        return []
    return [arrow.numbers, arrow.padded_numbers]


def _parts(document: Document, head: list[Row], readers: list[list["Reader"]], by_row: ByRow) -> Iterator[_Part]:
    """A piece that Arrow cannot split is read row by row."""
    from mtkit.tables.columns.arrow_cells import as_texts, cells_of, split

    source, line = document.source, head[0].line

    def quickly(piece: bytes) -> list[Cells]:
        return [*map(cells_of, split(piece, source.delimiter or ",", len(readers)) or [], readers)]

    def slowly(rows: Iterator[Row]) -> Iterator[_Part]:
        while batch := list(islice(rows, _BATCH_CELLS // len(readers))):
            columns, lines = by_row(batch)
            yield [*map(cells_of, map(as_texts, columns), readers)], lines

    if document.long is None:
        yield from slowly(chain(head, document.rows))
        return
    pieces = _ahead(quickly, _from_line(document.long.pieces(), line))
    for piece, reading in pieces:
        if columns := reading.result():
            yield columns, np.arange(line, line := line + len(columns[0]))
        else:
            rest = (each for each, _ in pieces) if b'"' in piece else ()  # a quoted cell may go on in the next
            yield from slowly(delimited_rows(map(bytes.decode, chain([piece], rest)), source, line))
            line += len(piece.splitlines())


def _ahead(read: Callable[[bytes], T], pieces: Iterator[bytes]) -> Iterator[tuple[bytes, Future[T]]]:
    waiting: deque[tuple[bytes, Future[T]]] = deque()
    with ThreadPoolExecutor(_WORKERS) as pool:
        for piece in pieces:
            waiting.append((piece, pool.submit(read, piece)))
            if len(waiting) > 2 * _WORKERS:  # so that none runs dry
                yield waiting.popleft()
        yield from waiting


def _from_line(pieces: Iterator[bytes], first_line: int) -> Iterator[bytes]:
    above = first_line - 1
    for piece in pieces:
        lines = list(islice(_LINE.finditer(piece), above + 1))
        if len(lines) > above:
            yield from chain([piece[lines[above].start() :]], pieces)
        above -= len(lines)
