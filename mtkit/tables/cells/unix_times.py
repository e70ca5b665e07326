"""A column of times, or a date column and a time column, as Unix seconds.

On the way it is an array of stamps: a row for each cell, with the fields of `Stamp` as its columns.
"""

import datetime
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from mtkit.base.catalog import Wording
from mtkit.base.text import Text
from mtkit.base.times import HOUR_S, QUARTER_S, TAIPEI_OFFSET_S
from mtkit.tables.cells.long_column import AnyColumn, LongColumn, as_objects, block_of, blocks
from mtkit.tables.cells.numbers import rounding_step
from mtkit.tables.cells.rows import Cell, Cells, Floats, Mask, Source, as_cells, cleaned, distinct, quoted
from mtkit.tables.cells.time_spellings import DAY_S, Stamp, read_offset, read_stamp
from mtkit.tables.options import NO_OPTIONS, DateOrder, QuestionError, ReadOptions
from mtkit.tables.progress import each_of

say = Wording(__file__)


DAYS = slice(0, Stamp._fields.index("seconds"))
SECONDS, OFFSET, UNTIL = (Stamp._fields.index(name) for name in ("seconds", "offset", "until"))

LONG_COLUMN = 20_000

_WITNESSES = 1000
_QUARTERS_A_DAY = 96
_SERIAL_OF_1970 = 25569
_SERIALS = (36526, 73051)  # the years 2000 to 2099
_UNIX_SECONDS = (946_684_800, 4_102_444_800)  # the same years
_UNIX_SCALES = (1, 1e3, 1e6, 1e9)
_COARSE_DAY_FRACTION = 1e-4  # 8.6 s: such a time can only have meant a whole minute
_PLAIN_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?")


@dataclass(frozen=True)
class Times:
    seconds: Floats  # NaN where a cell is no time
    zone: Text  # says which time zone they were read in
    zone_assumed: bool
    ranges: bool  # the cells were ranges, and these are their ends
    dated: bool  # False where the date came from the options
    from_midnight: bool  # the earliest is 00:00 on the file's own clock
    carried: bool  # rows that follow 23:45 under the same date were moved to the next day


class _Written(NamedTuple):
    seconds: Floats  # since 1970, on the file's own clock
    offsets: AnyColumn  # NaN where the cell has none
    ranges: bool
    dated: bool


def parse_times(
    cells: Iterable[Cell] | AnyColumn,
    source: Source,
    options: ReadOptions = NO_OPTIONS,
    *,
    dates: Iterable[Cell] | AnyColumn | None = None,
) -> Times:
    """With `dates`, the cells hold the time of day."""
    written = None
    if isinstance(cells, LongColumn) and isinstance(dates, LongColumn | None):
        written = _written_in_blocks(cells, dates, source, options)
    written = written or _written(as_cells(cells), None if dates is None else as_cells(dates), source, options)
    local, carried = written.seconds, _carry_past_midnight(written.seconds)
    from_midnight, any_naive = bool(np.fmin.reduce(local, initial=np.nan) % DAY_S == 0), False
    for rows in blocks(len(local)):
        own, offsets = local[rows], written.offsets[rows]
        if (naive := np.isnan(offsets) & ~np.isnan(own)).any():
            offsets, any_naive = np.where(naive, _zone_offsets(own, naive, source, options), offsets), True
        own -= offsets
    zone = say("zone" if options.time_zone else "taipei", zone=options.time_zone, flag=options.flag("time_zone"))
    return Times(
        seconds=local,
        zone=zone if any_naive else say("own_offsets"),
        zone_assumed=any_naive and not options.time_zone,
        ranges=written.ranges,
        dated=written.dated,
        from_midnight=from_midnight,
        carried=carried,
    )


def _written_in_blocks(
    cells: LongColumn, dates: LongColumn | None, source: Source, options: ReadOptions
) -> _Written | None:
    """Some things, like the order of day and month, are for the whole column to settle. So rows from all through it
    are read with each block, as witnesses. None if the blocks do not agree."""
    count = len(cells)
    seconds, offsets = np.empty(count), LongColumn(cells.shelf)
    witnesses, first = slice(None, None, count // _WITNESSES + 2), None

    def with_witnesses(column: LongColumn, rows: slice) -> Cells:
        own, others = block_of(column, rows), column[witnesses]
        return np.concatenate([own, others] if own.dtype == others.dtype else [as_objects(own), others])

    questions: list[QuestionError] = []
    for rows in each_of(blocks(count), "times"):
        length = rows.stop - rows.start
        if dates is None and (own := block_of(cells, rows)).dtype.kind == "M":  # they leave nothing open
            part = _written(own, None, source, options)
        else:
            try:
                own_dates = None if dates is None else with_witnesses(dates, rows)
                part = _written(with_witnesses(cells, rows), own_dates, source, options)
            except QuestionError as question:
                questions.append(question.with_traceback(None))  # which holds the block
                continue
            first = first or part._replace(seconds=part.seconds[length:].copy())
            if not np.array_equal(part.seconds[length:], first.seconds, equal_nan=True):
                return None
        seconds[rows] = part.seconds[:length]
        offsets.append(part.offsets[:length].astype(np.float32))
    if len(questions) == len(blocks(count)) and all(each.offers == questions[0].offers for each in questions):
        raise questions[0]
    return None if questions else (first or part)._replace(seconds=seconds, offsets=offsets)


def _written(cells: Cells, dates: Cells | None, source: Source, options: ReadOptions) -> _Written:
    if dates is None and cells.dtype != object:
        seconds, offsets = numeric_times(cells)
        if cells.dtype.kind == "M" or np.array_equal(np.isnan(seconds), np.isnan(cells)):
            return _Written(seconds, offsets, ranges=False, dated=True)
    clocks = stamps_of(cells) if dates is None else clocks_of(cells)
    date_stamps = clocks if dates is None else stamps_of(dates)
    seconds, offsets, ranges = _times_of_day(clocks)
    if has_clock(clocks).any() and not has_date(date_stamps).any():
        return _Written(_given_day(source, options) * DAY_S + seconds, offsets, ranges, dated=False)
    if dates is None:  # spreadsheets leave midnight out
        seconds = np.nan_to_num(seconds)
    days = _days(date_stamps, cells if dates is None else dates, source, options)
    return _Written(days * DAY_S + seconds, offsets, ranges, dated=True)


def in_order(seconds: Floats) -> bool:
    """False too where a time is missing."""
    return bool((seconds[1:] >= seconds[:-1]).all() and not np.isnan(seconds[:1]).any())


def _times_of_day(stamps: Floats) -> tuple[Floats, Floats, bool]:
    """Seconds since midnight, offsets, and whether the cells were ranges."""
    timed = has_clock(stamps)
    ranged = ~np.isnan(stamps[:, UNTIL])
    offsets = stamps[:, OFFSET].copy()
    one_offset = len(set(offsets[ranged].tolist())) == 1 and not np.isnan(offsets[ranged]).any()
    if ranged.any() and not one_offset and ranged.sum() > timed.sum() / 2:
        return stamps[:, UNTIL], np.full(len(stamps), np.nan), True
    return stamps[:, SECONDS], offsets, False


def _days(stamps: Floats, cells: Cells, source: Source, options: ReadOptions) -> Floats:
    if options.date_order:
        return stamps[:, Stamp._fields.index(options.date_order)]
    readings: dict[DateOrder, Floats] = dict(zip(DateOrder, stamps[:, DAYS].T, strict=True))
    unread = {order: np.isnan(days).sum() for order, days in readings.items()}
    first, *others = (order for order in DateOrder if unread[order] == min(unread.values()))
    rivals = [order for order in others if not np.array_equal(readings[order], readings[first], equal_nan=True)]
    if rivals:
        differing = np.nan_to_num(readings[first]) != np.nan_to_num(readings[rivals[0]])
        example, orders = quoted(cells[differing.argmax()]), "|".join([first, *rivals])
        problem = say("which_order", example=example, flag=options.flag("date_order"), orders=orders)
        raise source.error(problem, date_order=[first, *rivals])
    return readings[first]


def _given_day(source: Source, options: ReadOptions) -> float:
    if options.date is None:
        raise source.error(say("which_date", flag=options.flag("date")), date=())
    days = stamps_of(as_cells([str(options.date)]))[0, DAYS]
    if np.isnan(days).any() or days.min() != days.max():
        raise source.error(say("bad_date", flag=options.flag("date"), text=quoted(str(options.date))))
    return float(days[0])


def _carry_past_midnight(local: Floats) -> bool:
    """Rows that run 23:45, 00:00 under one date have reached the next day, if that puts the whole file in order."""
    if in_order(local):
        return False
    timed = ~np.isnan(local)
    for way in (slice(None), slice(None, None, -1)):
        times = local[timed][way]
        backwards = times[1:] < times[:-1]
        if not backwards.any():
            break
        if all(_only_over_midnight(times[rows.start : rows.stop + 1]) for rows in blocks(len(times))):
            one_date = times.min() // DAY_S == times.max() // DAY_S  # otherwise each day ends with its own 00:00
            if one_date:
                times[1:] += DAY_S * np.cumsum(backwards)
            else:
                rows = np.flatnonzero(backwards) + 1
                times[rows] += DAY_S * (times[rows] % DAY_S == 0)
            if in_order(times):
                local[timed] = times[way]
                return True
        del times
    return False


def _only_over_midnight(times: Floats) -> bool:
    steps = np.diff(times)
    over_midnight = steps[steps < 0] + DAY_S
    return bool(((over_midnight > 0) & (over_midnight <= HOUR_S)).all())


def _zone_offsets(local: Floats, naive: Mask, source: Source, options: ReadOptions) -> Floats | float:
    if not options.time_zone:
        return TAIPEI_OFFSET_S
    name = cleaned(options.time_zone)
    if not math.isnan(offset := read_offset(name)):
        return offset
    try:
        zone = ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise source.error(say("bad_zone", flag=options.flag("time_zone"), text=quoted(name))) from None
    quarters, places = np.unique(np.where(naive, local, 0) // QUARTER_S, return_inverse=True)
    offsets = []
    for quarter in quarters:
        time = datetime.datetime.fromtimestamp(quarter * QUARTER_S, datetime.UTC).replace(tzinfo=zone)
        if time.utcoffset() != time.replace(fold=1).utcoffset():
            raise source.error(say("clock_change", time=f"{time:%Y-%m-%d %H:%M}", zone=name))
        offsets.append(quarter * QUARTER_S - time.timestamp())
    return np.array(offsets, dtype=np.float64)[places]


def stamps_of(cells: Cells) -> Floats:
    if cells.dtype != object:
        stamps = _from_seconds(*numeric_times(cells))
    elif len(cells) >= LONG_COLUMN and _has_both_halves(_from_each(cells[:_WITNESSES])):
        stamps = _from_halves(cells)
    else:
        return _from_each(cells)
    unread = ~(has_date(stamps) | has_clock(stamps))
    stamps[unread] = _from_each(cells[unread])
    return stamps


def numeric_times(cells: Cells) -> tuple[Floats, Floats]:
    """Unix times and Excel serials, as seconds since 1970 on the file's own clock and that clock's offset."""
    if cells.dtype.kind == "M":
        return seconds_since_1970(cells), np.broadcast_to(np.nan, len(cells))
    offsets = np.full(len(cells), np.nan)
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
    stamps = np.array([*map(_stamp_of, different)], order="F").reshape(-1, len(Stamp._fields))
    unread = ~(has_date(stamps) | has_clock(stamps))
    stamps[unread] = _from_seconds(*numeric_times(np.array(different, dtype=object)[unread]))
    of_cells: Floats = stamps[codes]
    return of_cells


@lru_cache(2**17)  # every block has the same 86,400 times of day
def _stamp_of(cell: Cell) -> Stamp:
    return read_stamp(cleaned(cell))


def _has_both_halves(stamps: Floats) -> bool:
    return bool((has_date(stamps) & has_clock(stamps)).any())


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
