"""A whole column as stamps: one row of an array for each cell, with the fields of `Stamp` as its columns."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from mtkit.base.times import QUARTER_S
from mtkit.tables.numbers import rounding_step
from mtkit.tables.rows import Cell, Cells, Floats, Mask, cleaned, distinct
from mtkit.tables.stamps import DAY_S, Stamp, read_stamp

DAYS = slice(0, Stamp._fields.index("seconds"))
SECONDS, OFFSET, UNTIL = (Stamp._fields.index(name) for name in ("seconds", "offset", "until"))

LONG_COLUMN = 20_000

_QUARTERS_A_DAY = 96
_SERIAL_OF_1970 = 25569
_SERIALS = (36526, 73051)  # the years 2000 to 2099
_UNIX_SECONDS = (946_684_800, 4_102_444_800)  # the same years
_UNIX_SCALES = (1, 1e3, 1e6, 1e9)
_COARSE_DAY_FRACTION = 1e-4  # 8.6 s: such a time can only have meant a whole minute
_PLAIN_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?")


def stamps_of(cells: Cells) -> Floats:
    if cells.dtype != object:
        stamps = _from_seconds(*numeric_times(cells))
    elif len(cells) >= LONG_COLUMN:
        stamps = _from_halves(cells)
    else:
        return _from_each(cells)
    unread = ~(has_date(stamps) | has_clock(stamps))
    stamps[unread] = _from_each(cells[unread])
    return stamps


def numeric_times(cells: Cells) -> tuple[Floats, Floats]:
    """Unix times and Excel serials, as seconds since 1970 on the file's own clock and that clock's offset."""
    offsets = np.full(len(cells), np.nan)
    if cells.dtype.kind == "M":
        return seconds_since_1970(cells), offsets
    numbers = _plain_numbers(cells)
    seconds = offsets.copy()
    for scale in _UNIX_SCALES:
        unix = (numbers >= _UNIX_SECONDS[0] * scale) & (numbers < _UNIX_SECONDS[1] * scale)
        np.divide(numbers, scale, out=seconds, where=unix)
        offsets[unix] = 0
    serial = (numbers >= _SERIALS[0]) & (numbers < _SERIALS[1])
    seconds[serial] = _whole_seconds(numbers[serial] - _SERIAL_OF_1970)
    return seconds, offsets


def seconds_since_1970(times: NDArray[np.datetime64]) -> Floats:
    seconds: Floats = times.astype("datetime64[us]", copy=False).view(np.int64) / 1e6
    seconds[np.isnat(times)] = np.nan
    return seconds


def clocks_of(cells: Cells) -> Floats:
    """A column beside a date, where a bare number is a share of the day, its quarter-hour from 1 to 96, or HHMM."""
    stamps = stamps_of(cells)
    unread = ~has_clock(stamps)
    numbers = _plain_numbers(cells[unread])
    if np.all(np.isnan(numbers) | (numbers <= 1)):
        stamps[unread, SECONDS] = _whole_seconds(numbers)
    elif np.nanmax(numbers) == _QUARTERS_A_DAY and np.nanmin(numbers) >= 1:
        stamps[unread, SECONDS] = numbers * QUARTER_S
    elif np.nanmax(numbers) >= 100:  # below that, it could as well count hours or intervals
        hours, minutes = np.divmod(numbers, 100)
        seconds = (hours * 60 + minutes) * 60
        stamps[unread, SECONDS] = np.where((minutes < 60) & (seconds <= DAY_S), seconds, np.nan)
    return stamps


def has_date(stamps: Floats) -> Mask:
    dmy, mdy, ymd = np.isnan(stamps[:, DAYS]).T
    dated: Mask = ~(dmy & mdy & ymd)
    return dated


def has_clock(stamps: Floats) -> Mask:
    return ~np.isnan(stamps[:, SECONDS])


def _from_each(cells: Cells) -> Floats:
    different, codes = distinct(cells)
    stamps = np.array([read_stamp(cleaned(cell)) for cell in different], order="F").reshape(-1, len(Stamp._fields))
    unread = ~(has_date(stamps) | has_clock(stamps))
    stamps[unread] = _from_seconds(*numeric_times(np.array(different, dtype=object)[unread]))
    return stamps[codes]


def _from_halves(cells: Cells) -> Floats:
    """A month of seconds has millions of different cells, but only 31 dates and 86,400 times of day."""
    texts = [cell.replace("T", " ") if isinstance(cell, str) else "" for cell in cells.tolist()]
    dates = _from_each(np.array([text.partition(" ")[0] for text in texts], dtype=object))
    stamps = _from_each(np.array([text.partition(" ")[2] for text in texts], dtype=object))
    fitting = has_date(dates) & ~has_clock(dates) & has_clock(stamps) & ~has_date(stamps)
    stamps[:, DAYS] = dates[:, DAYS]
    stamps[~fitting] = np.nan
    return stamps


def _from_seconds(seconds: Floats, offset: Floats) -> Floats:
    stamps = np.full((len(seconds), len(Stamp._fields)), np.nan, order="F")
    days = np.floor(seconds / DAY_S)
    stamps[:, DAYS] = days[:, np.newaxis]
    stamps[:, SECONDS] = seconds - days * DAY_S
    stamps[:, OFFSET] = offset
    return stamps


def _whole_seconds(days: Floats) -> Floats:
    step_s = 60 if rounding_step(days) >= _COARSE_DAY_FRACTION else 1
    return np.round(days * DAY_S / step_s) * step_s


def _plain_numbers(cells: Cells) -> Floats:
    if cells.dtype != object:
        return cells.astype(np.float64, copy=False)
    return np.array([_plain_number(cell) for cell in cells.tolist()], dtype=np.float64)


def _plain_number(cell: Cell) -> float:
    text = cleaned(cell)
    return float(text.replace(",", ".")) if _PLAIN_NUMBER.fullmatch(text) else math.nan
