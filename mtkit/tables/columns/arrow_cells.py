"""A piece of a long CSV as columns of numbers, times or text. Arrow does the work; what it doubts stays text."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from csv import field_size_limit
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute, csv

from mtkit.tables.cells.rows import Cell, Cells, cleaned
from mtkit.tables.cells.time_spellings import read_stamp
from mtkit.tables.cells.unix_times import seconds_since_1970

Texts = Any  # Arrow's array of strings, with a null for an empty cell
Reader = Callable[[Texts], Cells]  # raises ValueError unless it can read every cell

_PROBED_CELLS = 8
_YEARS = (np.datetime64("1970"), np.datetime64("2200"))
_UNIX_YEARS = (np.datetime64("2000"), np.datetime64("2100"))  # outside them a number is taken for something else
_SHORTEST_TIME = len("2026-03-10 00:00")


def split(piece: bytes, delimiter: str, width: int) -> list[Texts] | None:
    """None unless every line is one row, all of one width, and Python's `csv` would split them the same."""
    quoted = b'"' in piece
    if not delimiter.isascii() or (quoted and b' "' in piece) or _has_long_line(piece):
        return None
    # A line more is swallowed by a quote that is still open, and then it is missed below.
    try:
        table = csv.read_csv(
            pa.py_buffer(piece + b"\n" if quoted else piece),
            csv.ReadOptions(autogenerate_column_names=True, use_threads=False, block_size=len(piece) + 1),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(
                check_utf8=False,
                column_types={f"f{place}": pa.string() for place in range(width)},
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
    except ValueError:
        return None
    rows = len(table) - quoted
    if table.num_columns > width or (quoted and rows != len(piece.splitlines())):
        return None
    return [column.chunk(0)[:rows] for column in table.columns] + [pa.nulls(rows, pa.string())] * (
        width - table.num_columns
    )


def _has_long_line(piece: bytes) -> bool:
    """True at least of one that could hold a cell past the limit."""
    half = field_size_limit() // 2
    starts = range(0, len(piece) - half + 1, half)
    return any(piece.find(b"\n", at, at + half) < 0 and piece.find(b"\r", at, at + half) < 0 for at in starts)


def release_memory() -> None:
    """Arrow keeps what is freed."""
    pa.default_memory_pool().release_unused()


def as_texts(cells: Sequence[Cell] | Cells) -> Texts:
    return pa.array([cell or None for cell in cells], pa.string())


def cells_of(texts: Texts, readers: Sequence[Reader]) -> Cells:
    for read in readers:
        with suppress(ValueError):
            read(texts[:_PROBED_CELLS])  # Arrow words a complaint for every cell that it cannot read
            return read(texts)
    coded = texts.dictionary_encode(null_encoding="encode")
    words = [(word or "").lstrip(" ") for word in coded.dictionary.to_pylist()]  # as the row-by-row reader does
    return np.array(words, object)[_as_numpy(coded.indices, np.int32)]


def numbers(texts: Texts) -> Cells:
    values = _as_numpy(texts.cast(pa.float64()), np.float64)
    if np.count_nonzero(np.isfinite(values)) + texts.null_count < len(values):
        raise ValueError  # words like "nan"
    return values


def padded_numbers(texts: Texts) -> Cells:
    return numbers(compute.ascii_trim(texts, " "))


def iso_times(texts: Texts) -> Cells:
    return _timestamps(texts, None, *_YEARS)


def unix_times(texts: Texts) -> Cells:
    """Of ISO times with an offset."""
    return seconds_since_1970(_timestamps(texts, "UTC", *_UNIX_YEARS))


def other_times(texts: Texts) -> Cells:
    """Any date that can be read in one way only, such as 115/03/10, and then a 24-hour clock with seconds."""
    spaced = compute.replace_substring(texts, "T", " ") if "T" in str(texts[0].as_py()) else texts
    halves = compute.split_pattern(spaced, " ", max_splits=1)
    if compute.min(compute.list_value_length(halves)).as_py() != 2:
        raise ValueError
    words = halves.flatten()
    dates, clocks = words[::2].dictionary_encode(), words[1::2]
    days = np.array([_day(date) for date in dates.dictionary.to_pylist()], "timedelta64[D]")
    clocks = compute.ascii_lpad(clocks, len("00:00:00"), "0")
    times = np.full(len(texts), "NaT", "datetime64[us]")
    times[_filled(texts)] = iso_times(compute.binary_replace_slice(clocks, 0, 0, "1970-01-01 "))
    times[_filled(texts)] += days[_as_numpy(dates.indices, np.int32)]
    return times


def _day(written: str) -> int:
    stamp = read_stamp(cleaned(written))
    if not (stamp.ymd == stamp.dmy == stamp.mdy and np.isnan(stamp.seconds)):
        raise ValueError  # the order of day, month and year is for the whole column to settle
    return int(stamp.ymd)


def _timestamps(texts: Texts, zone: str | None, first: np.datetime64, end: np.datetime64) -> Cells:
    times = _as_numpy(texts.cast(pa.timestamp("us", zone)), "datetime64[us]")
    shortest = compute.min(compute.binary_length(texts)).as_py() or _SHORTEST_TIME
    if shortest < _SHORTEST_TIME or (times < first).any() or (times >= end).any():
        raise ValueError
    return times


def _as_numpy(array: Any, dtype: Any) -> Cells:
    """Arrow's own `to_numpy` imports pandas where that is installed, which takes as long as reading a fortnight."""
    values = np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]
    return np.where(_filled(array), values, np.array(None, dtype)) if array.null_count else values


def _filled(array: Any) -> Cells:
    return _as_numpy(array.is_valid().cast(pa.uint8()), np.uint8).view(bool)
