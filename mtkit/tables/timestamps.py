"""A column of times, or a date column and a time column, as Unix seconds."""

import datetime
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from mtkit.base.catalog import Wording
from mtkit.base.text import Text
from mtkit.base.times import HOUR_S, QUARTER_S, TAIPEI_OFFSET_S
from mtkit.tables.options import NO_OPTIONS, DateOrder, ReadOptions
from mtkit.tables.rows import Cell, Cells, Floats, Mask, Source, as_cells, cleaned, quoted
from mtkit.tables.stamp_columns import (
    DAYS,
    OFFSET,
    SECONDS,
    UNTIL,
    clocks_of,
    has_clock,
    has_date,
    numeric_times,
    stamps_of,
)
from mtkit.tables.stamps import DAY_S, Stamp, read_offset

say = Wording(__file__)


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
    offsets: Floats  # NaN where the cell has none
    ranges: bool
    dated: bool


def parse_times(
    cells: Iterable[Cell] | Cells,
    source: Source,
    options: ReadOptions = NO_OPTIONS,
    *,
    dates: Iterable[Cell] | Cells | None = None,
) -> Times:
    """With `dates`, the cells hold the time of day."""
    written = _written(as_cells(cells), None if dates is None else as_cells(dates), source, options)
    local = _carried_past_midnight(written.seconds)
    naive = np.isnan(written.offsets) & ~np.isnan(local)
    zone, offsets = say("own_offsets"), written.offsets
    if naive.any():
        np.copyto(offsets, _zone_offsets(local, naive, source, options), where=naive)
        zone = say("zone" if options.time_zone else "taipei", zone=options.time_zone, flag=options.flag("time_zone"))
    return Times(
        seconds=np.subtract(local, offsets, out=offsets),
        zone=zone,
        zone_assumed=bool(naive.any()) and not options.time_zone,
        ranges=written.ranges,
        dated=written.dated,
        from_midnight=bool(np.fmin.reduce(local, initial=np.nan) % DAY_S == 0),
        carried=local is not written.seconds,
    )


def _written(cells: Cells, dates: Cells | None, source: Source, options: ReadOptions) -> _Written:
    if dates is None and cells.dtype != object:
        seconds, offsets = numeric_times(cells)
        if np.array_equal(np.isnan(seconds), np.isnan(cells)):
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
        raise source.error(say("which_order", example=example, flag=options.flag("date_order"), orders=orders))
    return readings[first]


def _given_day(source: Source, options: ReadOptions) -> float:
    if options.date is None:
        raise source.error(say("which_date", flag=options.flag("date")))
    days = stamps_of(as_cells([str(options.date)]))[0, DAYS]
    if np.isnan(days).any() or days.min() != days.max():
        raise source.error(say("bad_date", flag=options.flag("date"), text=quoted(str(options.date))))
    return float(days[0])


def _carried_past_midnight(local: Floats) -> Floats:
    """Rows that run 23:45, 00:00 under one date have reached the next day, if that puts the whole file in order."""
    if in_order(local):
        return local
    rows = np.flatnonzero(~np.isnan(local))
    for order in (rows, rows[::-1]):
        times = local[order]
        steps = np.diff(times)
        backwards = steps < 0
        if not backwards.any():
            break
        over_midnight = steps[backwards] + DAY_S
        if ((over_midnight <= 0) | (over_midnight > HOUR_S)).any():
            continue
        one_date = np.ptp(times // DAY_S) == 0  # otherwise each day ends with its own 00:00
        times[1:] += DAY_S * (np.cumsum(backwards) if one_date else backwards & (times[1:] % DAY_S == 0))
        if (np.diff(times) >= 0).all():
            carried = local.copy()
            carried[order] = times
            return carried
    return local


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
