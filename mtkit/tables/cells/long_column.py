"""A long table's columns rest in parts, on disk if need be, and passes over their rows go in blocks."""

import pickle
import tempfile
import weakref
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property, lru_cache
from io import SEEK_END
from itertools import chain
from typing import IO, Any, overload

import numpy as np
from numpy.typing import NDArray

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError

say = Wording(__file__)

BLOCK_ROWS = 2**19
_PART_ROWS = 2**16
_SPOOLED_BYTES = 2**24
_IN_MEMORY_BYTES = 192 * 2**20  # a month of seconds, with room to spare

Array = NDArray[Any]


class Shelf:
    """The parts of all of a table's columns. Numbers and times stay in memory unless they outgrow `room`, in bytes.

    The rest is in one file, which the system removes however the process ends.
    """

    def __init__(self, room: int | None = None) -> None:
        self._room = _IN_MEMORY_BYTES if room is None else room
        self._parts: list[Array | int] = []  # or its place in the file
        self._held: list[int] = []

    def put(self, cells: Array) -> int:
        """The caller must not change the cells afterwards."""
        number = len(self._parts)
        if cells.dtype == object:
            self._parts.append(self._filed(cells))
            return number
        self._parts.append(cells)
        self._held.append(number)
        self._room -= cells.nbytes
        while self._room < 0 and self._held:
            held = self._held.pop()
            self._parts[held] = self._filed(self.get(held))
        return number

    def get(self, number: int) -> Array:
        if not isinstance(part := self._parts[number], int):
            return part
        self._file.seek(part)
        cells: Array = pickle.load(self._file)
        return cells

    def _filed(self, cells: Array) -> int:
        try:
            place = self._file.seek(0, SEEK_END)
            pickle.dump(cells, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        except OSError as error:
            raise InputError(say("no_room", reason=error.strerror), tempfile.gettempdir()) from None
        return place

    @cached_property
    def _file(self) -> IO[bytes]:
        file = tempfile.SpooledTemporaryFile(_SPOOLED_BYTES, prefix="mtkit-")  # noqa: SIM115
        weakref.finalize(self, _close, file)
        return file


def _close(file: IO[bytes]) -> None:
    with suppress(OSError):  # what a full disk refused is still in the buffer
        file.close()


class LongColumn:
    """It is indexed as an array would be, and gives a copy: `column[:]` loads it.

    Each part keeps its own type, so that one word among numbers or times does not make objects of them all.
    """

    def __init__(self, shelf: Shelf, parts: Iterable[Array] = ()) -> None:
        self.shelf = shelf
        self.dtype: np.dtype[Any] = np.dtype(float)
        self._starts, self._places, self._dtypes = [0], list[int](), list[np.dtype[Any]]()
        self._get = lru_cache(1)(shelf.get)
        self._samples: dict[range, Array] = {}  # each takes a pass over all parts
        for cells in parts:
            self.append(cells)

    def append(self, cells: Array) -> None:
        for rows in blocks(len(cells), _PART_ROWS):
            self.dtype = cells.dtype if not self._places or cells.dtype == self.dtype else np.dtype(object)
            self._starts.append(len(self) + len(cells[rows]))
            self._places.append(self.shelf.put(cells[rows]))
            self._dtypes.append(cells.dtype)

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[Any]:
        return chain.from_iterable(self[rows] for rows in blocks(len(self)))

    @overload
    def __getitem__(self, rows: int | np.integer[Any]) -> Any: ...
    @overload
    def __getitem__(self, rows: slice | Array) -> Array: ...
    def __getitem__(self, rows: Any) -> Any:
        if isinstance(rows, np.ndarray):
            return self._taken(rows, self.dtype)
        wanted = range(len(self))[rows]
        if isinstance(wanted, int):
            return self._gathered(range(wanted, wanted + 1), self.dtype)[0]
        if wanted.step == 1:
            return self._gathered(wanted, self.dtype)
        if wanted not in self._samples:
            self._samples[wanted] = self._gathered(wanted, self.dtype)
        return self._samples[wanted].copy()

    def plainest(self, rows: slice | Array) -> Array:
        """As numbers or times where these rows hold nothing else, whatever the others hold."""
        wanted = range(len(self))[rows] if isinstance(rows, slice) else rows
        if self.dtype != object or not len(wanted):
            return self[rows]
        ends = (wanted[0], wanted[-1]) if isinstance(wanted, range) else (wanted.min(), wanted.max())
        dtype, *others = {self._dtypes[part] for part in self._parts(*ends)}
        if others:
            return self[rows]
        return self._gathered(wanted, dtype) if isinstance(wanted, range) else self._taken(wanted, dtype)

    def _parts(self, first: int, last: int) -> range:
        return range(bisect_right(self._starts, first) - 1, bisect_right(self._starts, last))

    def _taken(self, rows: Array, dtype: np.dtype[Any]) -> Array:
        if rows.dtype == bool:
            return self._gathered(np.flatnonzero(rows), dtype)
        order, cells = np.argsort(rows, kind="stable"), np.empty(len(rows), dtype)
        cells[order] = self._gathered(rows[order], dtype)
        return cells

    def _gathered(self, rising: range | Array, dtype: np.dtype[Any]) -> Array:
        cells = np.empty(len(rising), dtype)
        for part in self._parts(rising[0], rising[-1]) if len(rising) else ():
            start, end = self._starts[part : part + 2]
            into = slice(bisect_left(rising, start), bisect_left(rising, end))
            if len(own := rising[into]):
                at = slice(own.start - start, own.stop - start, own.step) if isinstance(own, range) else own - start
                found = self._get(self._places[part])[at]
                cells[into] = found if found.dtype == dtype else as_objects(found)
        return cells


AnyColumn = Array | LongColumn


def blocks(count: int, size: int | None = None) -> list[slice]:
    size = size or BLOCK_ROWS
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]


def block_of(column: AnyColumn, rows: slice | Array) -> Array:
    return column.plainest(rows) if isinstance(column, LongColumn) else column[rows]


def kept_like(model: AnyColumn, parts: Iterable[Array]) -> AnyColumn:
    """A new column, which rests where `model` does."""
    if isinstance(model, LongColumn):
        return LongColumn(model.shelf, parts)
    first, *others = [*parts] or [model[:0]]
    return np.concatenate([first, *others]) if others else first


def rested(cells: Array) -> AnyColumn:
    return LongColumn(Shelf(_IN_MEMORY_BYTES // 8), [cells]) if len(cells) > BLOCK_ROWS else cells


def picked(column: AnyColumn, rows: Array) -> AnyColumn:
    """`column[rows]`, kept as the column is."""
    if rows.dtype == bool:
        return kept_like(column, (block_of(column, at)[rows[at]] for at in blocks(len(rows))))
    return kept_like(column, (block_of(column, rows[at]) for at in blocks(len(rows))))


def as_objects(cells: Array) -> Array:
    if cells.dtype == object:
        return cells
    objects = (np.datetime_as_string(cells, unit="us") if cells.dtype.kind == "M" else cells).astype(object)
    objects[np.isnan(cells)] = ""
    return objects
