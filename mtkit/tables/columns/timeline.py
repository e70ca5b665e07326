"""Finds the column, or the two columns, that hold a table's times."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mtkit.base.catalog import Wording
from mtkit.tables.cells.long_column import AnyColumn, blocks, kept_like
from mtkit.tables.cells.numbers import is_number
from mtkit.tables.cells.rows import Cells, Mask, as_cells, cleaned, find_named, quoted, quoted_list
from mtkit.tables.cells.time_spellings import DAY_S
from mtkit.tables.cells.unix_times import SECONDS, Times, clocks_of, has_clock, has_date, parse_times, stamps_of
from mtkit.tables.columns.frame import Frame
from mtkit.tables.columns.header_words import may_hold_numeric_times, names_end, names_start, names_time
from mtkit.tables.options import Label, ReadOptions

say = Wording(__file__)

_SAMPLE_ROWS = 200
_ZONE = re.compile(r"(?<![a-z])(?:utc|gmt)(?: ?[+-]\d{1,2}(?::?\d\d)?)?(?![a-z])", re.IGNORECASE)
_ZONE_TITLE = re.compile(r"時區|time ?zone", re.IGNORECASE)


@dataclass(frozen=True)
class Timeline:
    times: Times
    used: list[int]  # the columns that the times came from
    all_columns: set[int]  # those, and any other column of dates or times
    label: Label | None  # where the file says so


@dataclass(frozen=True)
class _Candidate:
    clock: int
    date: int | None = None


def read_timeline(frame: Frame, options: ReadOptions) -> Timeline:
    named = None
    if options.time_column:
        named = find_named(options.time_column, frame.names, frame.source, options.flag("time_column"))
    candidates, all_columns = _candidates(frame, named)
    if not candidates:
        place = named or next((at for at, name in enumerate(frame.header) if names_time(name)), 0)
        example = quoted(frame.columns[place][0])
        problem = say("no_time_column", text=example, flag=options.flag("time_column"))
        raise frame.source.error(problem, frame.lines[0], time_column=frame.names)
    starts = [each for each in candidates if _label(frame.header[each.clock]) is Label.START]
    ends = [each for each in candidates if _label(frame.header[each.clock]) is Label.END]
    if len(starts) == len(ends) == 1:
        chosen, times = ends[0], _ends_after_starts(*(_times(frame, each, options) for each in (*starts, *ends)))
    else:
        chosen, times = candidates[0], _agreed_times(frame, candidates, options)
    label = Label.END if times.ranges else _label(frame.header[chosen.clock])
    used = [place for place in (chosen.date, chosen.clock) if place is not None]
    return Timeline(times, used, all_columns, label)


def _candidates(frame: Frame, named: int | None) -> tuple[list[_Candidate], set[int]]:
    if frame.by_day:
        clock = len(frame.columns) - 2
        return [_Candidate(clock, 0 if clock else None)], {0, clock}
    samples = [_sample(column) for column in frame.columns]
    dates: list[int] = []
    whole: list[int] = []
    clocks, numeric = [], []
    for place, sample in enumerate(samples):
        if _mostly(np.array([is_number(cell) for cell in sample])):
            if place != named and not may_hold_numeric_times(frame.header[place], place):
                continue
            numeric.append(place)
        stamps = stamps_of(sample)
        if _mostly(has_date(stamps)):
            (whole if (stamps[:, SECONDS] > 0).any() else dates).append(place)
        elif _mostly(has_clock(stamps)):
            clocks.append(place)
    if dates and not clocks:
        unplaced = [p for p in numeric if p not in dates + whole and (p == named or names_time(frame.header[p]))]
        clocks = [place for place in unplaced if _mostly(has_clock(clocks_of(samples[place])))]
    if whole[:1] == numeric[:1] == [0] and named != 0 and not names_time(frame.header[0]) and whole[1:] + clocks:
        whole.remove(0)  # a meter's number, which happens to look like a Unix time
    found = [_Candidate(place) for place in whole]
    if dates or not whole or named in clocks:
        found += [_Candidate(place, _nearest(dates, place)) for place in clocks]
    found = found or [_Candidate(place) for place in dates]
    if named is not None:
        found = [each for each in found if named in (each.clock, each.date)]
    return found, {*dates, *whole, *clocks}


def _sample(column: AnyColumn) -> Cells:
    """Cells with a digit, from the top and from all through the column."""
    spread = column[:: max(len(column) // _SAMPLE_ROWS, 1)]
    texts = map(cleaned, (*column[:_SAMPLE_ROWS], *spread))
    return as_cells(text for text in texts if re.search(r"\d", text))


def _mostly(mask: Mask) -> bool:
    return bool(mask.any() and mask.sum() >= len(mask) / 2)


def _nearest(dates: list[int], clock: int) -> int | None:
    return max((place for place in dates if place < clock), default=min(dates, default=None))


def _label(header: str) -> Label | None:
    if names_start(header) == names_end(header):
        return None
    return Label.START if names_start(header) else Label.END


def _agreed_times(frame: Frame, candidates: list[_Candidate], options: ReadOptions) -> Times:
    times, *others = (_times(frame, each, options) for each in candidates)
    if not all(np.array_equal(times.seconds, other.seconds, equal_nan=True) for other in others):
        names = [frame.names[each.clock] for each in candidates]
        problem = say("which_column", names=quoted_list(names), flag=options.flag("time_column"))
        raise frame.source.error(problem, time_column=names)
    return times


def _ends_after_starts(starts: Times, ends: Times) -> Times:
    """The row from 23:45 to 00:00 ends on the next day."""
    return replace(ends, seconds=ends.seconds + DAY_S * (ends.seconds < starts.seconds))


def _times(frame: Frame, candidate: _Candidate, options: ReadOptions) -> Times:
    headings = [frame.header[candidate.clock], *filter(_ZONE_TITLE.search, frame.titles)]
    zone = next(filter(None, (_ZONE.search(cleaned(text)) for text in headings)), None)
    if zone and not options.time_zone:
        options = replace(options, time_zone=zone.group().upper())
    dates = None if candidate.date is None else frame.columns[candidate.date]
    if dates is not None and not frame.by_day:
        dates = kept_like(dates, _filled_down(dates))
    return parse_times(frame.columns[candidate.clock], frame.source, options, dates=dates)


def _filled_down(column: AnyColumn) -> Iterator[Cells]:
    """A merged cell holds its date in the day's first row only."""
    dates = column[:1]
    for rows in blocks(len(column)):
        dates = np.concatenate([dates[-1:], column[rows]])
        written = (dates != "") & (dates == dates)  # NaN is the only cell that differs from itself
        dates = dates[np.maximum.accumulate(np.where(written, np.arange(len(dates)), 0))]
        yield dates[1:]
