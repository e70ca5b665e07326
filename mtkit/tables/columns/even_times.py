"""Times that a logger wrote at the start of every line, all of one width, read without making a string of each."""

import re

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from mtkit.tables.cells.rows import cleaned
from mtkit.tables.cells.time_spellings import DAY_S, read_stamp

_FORM = re.compile(rb"([\d/.-]{6,10}|[\d\x80-\xff]{12,24})[ T]\d\d:\d\d:\d\d(\.\d{1,6})?")
_CLOCK_DIGITS = ((0, 36_000), (1, 3600), (3, 600), (4, 60), (6, 10), (7, 1))  # each place, and its seconds
_MICROSECONDS = 10**6


def take_times(piece: bytes, delimiter: str) -> tuple[NDArray[np.datetime64], bytes] | None:
    """The times, and the lines with zeros in their place. None unless every line has such a time."""
    form = _FORM.match(piece)
    if form is None or not piece.endswith(b"\n") or not piece.startswith(delimiter.encode(), form.end()):
        return None
    text, width, clock = np.frombuffer(piece, np.uint8).copy(), form.end(), form.end(1) + 1
    starts = np.append(0, np.flatnonzero(text == ord("\n"))[:-1] + 1)
    if starts[-1] + width >= len(text):
        return None
    windows = sliding_window_view(text, width + 1, writeable=True)
    cells = np.ascontiguousarray(windows[starts].T)  # a row for each place
    worths = {clock + place: seconds * _MICROSECONDS for place, seconds in _CLOCK_DIGITS}
    worths |= {place: _MICROSECONDS // 10**n for n, place in enumerate(range(clock + 9, width), 1)}
    marks = [place for place in range(clock - 1, width + 1) if place not in worths]
    digits = cells[list(worths)] - np.uint8(ord("0"))
    if (cells[marks] != cells[marks, :1]).any() or digits.max() > 9 or digits[[2, 4]].max() > 5:
        return None
    times = sum(row.astype(np.int64) * worth for row, worth in zip(digits, worths.values(), strict=True))
    dates = cells[: clock - 1]
    changes = np.append(0, np.flatnonzero((dates[:, 1:] != dates[:, :-1]).any(axis=0)) + 1)
    days = [_day(dates[:, row].tobytes(), delimiter) for row in changes]
    if None in days or np.max(times) >= DAY_S * _MICROSECONDS:
        return None
    midnights = np.repeat(np.array(days, np.int64) * DAY_S * _MICROSECONDS, np.diff(changes, append=len(starts)))
    windows[starts, :width] = ord("0")
    return (midnights + times).view("datetime64[us]"), text.tobytes()


def _day(written: bytes, delimiter: str) -> int | None:
    """None where the order of day, month and year is for the whole column to settle."""
    text = written.decode(errors="replace")
    stamp = read_stamp(cleaned(text))
    whole = text.isprintable() and delimiter not in text and np.isnan(stamp.seconds)
    return int(stamp.ymd) if whole and stamp.ymd == stamp.dmy == stamp.mdy else None
