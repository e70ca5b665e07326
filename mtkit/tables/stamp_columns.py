"""A whole column as stamps: one row of an array for each cell, with the fields of `Stamp` as its columns."""

import math
import re

import numpy as np

from mtkit.tables.numbers import rounding_step
from mtkit.tables.rows import Cell, Cells, Floats, Mask, cell_text, cleaned, distinct
from mtkit.tables.stamps import DAY_S, Stamp, read_stamp

DAYS = slice(0, Stamp._fields.index("seconds"))
SECONDS, OFFSET, UNTIL = (Stamp._fields.index(name) for name in ("seconds", "offset", "until"))

LONG_COLUMN = 20_000  # from here on, the shortcuts repay the import of pandas

_SERIAL_OF_1970 = 25569
_SERIALS = (36526, 73051)  # the years 2000 to 2099
_UNIX_SECONDS = (946_684_800, 4_102_444_800)  # the same years
_UNIX_SCALES = (1, 1e3, 1e6, 1e9)
_COARSE_DAY_FRACTION = 1e-4  # 8.6 s: such a time can only have meant a whole minute
_PLAIN_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?")
_ISO = re.compile(r"20\d\d([-/])\d\d?\1\d\d?([ T])\d\d:\d\d(?:(:\d\d)(\.\d+)?(Z|[+-]\d\d:?\d\d)?)?")


def stamps_of(cells: Cells) -> Floats:
    if cells.dtype != object:
        shortcuts = [_from_numbers]
    else:
        shortcuts = [_from_iso, _from_halves] if len(cells) >= LONG_COLUMN else []
    first, *others = [*shortcuts, _from_each]
    stamps = first(cells)
    for read in others:
        unread = ~(has_date(stamps) | has_clock(stamps))
        if unread.any():
            stamps[unread] = read(cells[unread])
    return stamps


def clocks_of(cells: Cells) -> Floats:
    """A column beside a date, where a bare number is a share of the day or is HHMM."""
    stamps = stamps_of(cells)
    unread = ~has_clock(stamps)
    numbers = _plain_numbers(cells[unread])
    if np.all(np.isnan(numbers) | (numbers <= 1)):
        stamps[unread, SECONDS] = _whole_seconds(numbers)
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
    stamps[unread] = _from_numbers(np.array(different, dtype=object)[unread])
    return stamps[codes]


def _from_numbers(cells: Cells) -> Floats:
    numbers = _plain_numbers(cells)
    seconds = np.full(len(numbers), np.nan)
    for scale in _UNIX_SCALES:
        unix = (numbers >= _UNIX_SECONDS[0] * scale) & (numbers < _UNIX_SECONDS[1] * scale)
        seconds[unix] = numbers[unix] / scale
    offset = np.where(np.isnan(seconds), np.nan, 0)
    serial = (numbers >= _SERIALS[0]) & (numbers < _SERIALS[1])
    seconds[serial] = _whole_seconds(numbers[serial] - _SERIAL_OF_1970)
    return _from_seconds(seconds, offset)


def _from_iso(cells: Cells) -> Floats:
    import pandas as pd

    match = _ISO.fullmatch(cell_text(cells[len(cells) // 2]))
    if match is None:
        return _from_seconds(np.full(len(cells), np.nan), math.nan)
    dash, gap, *optional = match.groups()
    ending = "".join(code for part, code in zip(optional, (":%S", ".%f", "%z"), strict=True) if part)
    pattern = f"%Y{dash}%m{dash}%d{gap}%H:%M{ending}"
    times = pd.to_datetime(cells, format=pattern, errors="coerce", utc=True, cache=False).tz_localize(None)
    seconds = (times.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    seconds[(seconds < _UNIX_SECONDS[0]) | (seconds >= _UNIX_SECONDS[1])] = np.nan
    return _from_seconds(seconds, 0 if ending.endswith("%z") else math.nan)


def _from_halves(cells: Cells) -> Floats:
    """A month of seconds has millions of different cells, but only 31 dates and 86,400 times of day."""
    texts = [cell if isinstance(cell, str) else "" for cell in cells.tolist()]
    dates = _from_each(np.array([text.partition(" ")[0] for text in texts], dtype=object))
    stamps = _from_each(np.array([text.partition(" ")[2] for text in texts], dtype=object))
    fitting = has_date(dates) & ~has_clock(dates) & has_clock(stamps) & ~has_date(stamps)
    stamps[:, DAYS] = dates[:, DAYS]
    stamps[~fitting] = np.nan
    return stamps


def _from_seconds(seconds: Floats, offset: Floats | float) -> Floats:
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
        return cells.astype(np.float64)
    return np.array([_plain_number(cell) for cell in cells.tolist()], dtype=np.float64)


def _plain_number(cell: Cell) -> float:
    text = cleaned(cell)
    return float(text.replace(",", ".")) if _PLAIN_NUMBER.fullmatch(text) else math.nan
