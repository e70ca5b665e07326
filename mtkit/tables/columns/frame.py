"""Finds the table in a file of readings: its titles, its header and its columns."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mtkit.base.catalog import Wording
from mtkit.tables.cells.long_column import AnyColumn, blocks
from mtkit.tables.cells.numbers import is_number, shown_mark, without_unit
from mtkit.tables.cells.rows import Cell, Cells, Row, Source, as_cells, cleaned, quoted
from mtkit.tables.cells.time_spellings import DAY_S, NO_STAMP, read_stamp
from mtkit.tables.cells.units import exact_unit, find_unit
from mtkit.tables.cells.unix_times import has_date, stamps_of
from mtkit.tables.columns.header_words import names_multiplier, names_other, names_time, names_total
from mtkit.tables.columns.long_csv import long_columns
from mtkit.tables.columns.roles import holds_numbers
from mtkit.tables.columns.split_dates import date_joiner
from mtkit.tables.formats.any_file import open_document, open_long_csv
from mtkit.tables.options import DecimalMark, ReadOptions

say = Wording(__file__)

_AMOUNT = re.compile(r"\d[\d,.]* ?(?:[km]?w|度|瓩)", re.IGNORECASE)
_MULTIPLIER_TITLE = re.compile(r"(?:倍數|倍率|multiplier)[ :=x×]*(\d+(?:[,.]\d+)*)", re.IGNORECASE)
_DAY_TITLE = re.compile(r"(?:(?:資料|用電)?日期|date)[ :]+([^:]+)", re.IGNORECASE)
_HEAD_ROWS = 200
_MOST_COLUMNS = 2000  # a day of minutes has 1,440
_FEWEST_CLOCK_HEADERS = 3


@dataclass(frozen=True)
class Frame:
    source: Source
    titles: list[str]
    header: list[str]  # empty names where the file has none
    columns: Sequence[AnyColumn]
    lines: AnyColumn
    mark: DecimalMark | None = None  # as the first rows show it
    by_day: bool = False  # the file had a row or a column for each day
    passed_over: Sequence[str] = ()  # the columns of such a file that hold no day's readings

    @property
    def names(self) -> list[str]:
        return [name or f"#{number}" for number, name in enumerate(self.header, 1)]

    @property
    def caption(self) -> str:
        """The title that names the table's unit, like 用電度數(kWh). A title like 契約 2500 kW does not."""
        titles = [title for title in self.titles if find_unit(title) and not names_other(title)]
        captions = [title for title in titles if not _AMOUNT.search(title)]
        return captions[-1] if len(set(map(find_unit, captions))) == 1 else ""

    @property
    def titled_multiplier(self) -> str | None:
        """As in 倍數:400. Nothing tells whether the values hold it already."""
        found = (match[1] for title in self.titles if (match := _MULTIPLIER_TITLE.search(cleaned(title))))
        return next((number for number in found if not re.fullmatch(r"1(\.0*)?", number)), None)

    @property
    def titled_day(self) -> str | None:
        """The day in a title like 資料日期:115/03/10. The day of printing or of the query is not the readings'."""
        days = {match[1] for title in self.titles if (match := _DAY_TITLE.fullmatch(cleaned(title)))}
        certain = [day for day in days if read_stamp(day).has_certain_date]
        return certain[0] if len(days) == len(certain) == 1 else None


def read_frame(path: Path, options: ReadOptions) -> Frame:
    document = open_long_csv(path, options.size) or open_document(path, options)
    source, is_long = document.source, document.long is not None
    head = document.filled_rows(_HEAD_ROWS)
    if max(len(row.cells) for row in head) > _MOST_COLUMNS:
        head = [_trimmed(row, source) for row in head]
    if join := date_joiner(head):
        head, document = list(map(join, head)), replace(document, rows=map(join, document.rows), long=None)
    start = next((index + 1 for index, row in enumerate(head) if _is_day_header(row)), 0)
    days_across = 0 if start else next((n for n in range(1, len(head)) if _heads_days(head[n - 1], head[n])), 0)
    start = start or days_across
    by_day = start > 0
    titles, header, start = (head[: start - 1], head[start - 1].texts, start) if by_day else _split_head(head, source)
    if start == len(head):
        raise source.error(say("no_rows"))
    width = max(len(header), *(len(row.cells) for row in head[start:]))
    names = [" ".join(name.split()) for name in header] + [""] * (width - len(header))
    mark = options.decimal or shown_mark(cell for row in head[start:] for cell in row.cells)
    by_row = partial(_columns, header=header, width=width, source=source)
    if is_long and not by_day:
        columns, lines = long_columns(document, head[start:], names, mark, by_row)
    else:
        columns, lines = by_row([*head[start:], *document.rows])
    texts = [cleaned(" ".join(row.texts)) if len(row.filled) == 2 else text for row in titles for text in row.filled]
    frame = Frame(source, texts, names, columns, lines, mark)
    if header:
        _refuse_overflow(frame, len(header))
    if days_across:
        return _stacked(frame)
    return _unfolded(frame) if by_day else frame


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
        for rows in blocks(len(column)):
            cells = column[rows]
            for row in np.flatnonzero((cells == cells) & (cells != "")):  # only NaN differs from itself
                if is_number(cleaned(cells[row])):
                    raise frame.source.error(say("overflow", count=header_width), frame.lines[rows.start + row])


def _trimmed(row: Row, source: Source) -> Row:
    if any(map(cleaned, row.cells[_MOST_COLUMNS:])):
        raise source.error(say("too_wide", limit=_MOST_COLUMNS), row.line)
    return Row(row.line, row.cells[:_MOST_COLUMNS])


def _split_head(head: list[Row], source: Source) -> tuple[list[Row], list[str], int]:
    """The titles, the header, and the place in `head` where the body starts."""
    start = _first_reading(head)
    if start is None:
        if any(map(names_time, head[-1].cells)) and not any(map(is_number, head[-1].cells)):
            return head[:-1], head[-1].texts, len(head)
        row = head[len(head) // 2]
        raise source.error(say("no_times", text=quoted(max(row.filled, key=_likeness_to_a_time))), row.line)
    narrow = len(head[start].filled) == 1
    places = [index for index in range(start) if _could_be_header(head[index], narrow)]
    if not places:
        return head[:start], [], start
    place = places[-1]
    for first in (index for index in places if index < place - 1 and not any(map(names_time, head[place].cells))):
        if _names_every_column(head[first], head[start]) and all(map(_qualifies, head[first + 1 : place + 1])):
            return head[:first], _qualified(head[first : place + 1]), place + 1
    first, header = place, head[place].texts
    while first - 1 in places and _continues(head[first - 1], Row(0, header)):
        first, header = first - 1, _joined(head[first - 1], Row(0, header))
    return head[:first], header, place + 1


def _likeness_to_a_time(text: str) -> tuple[bool, int]:
    return ":" in text, sum(map(str.isdigit, text))


def _names_every_column(row: Row, reading: Row) -> bool:
    if any(cleaned(cell) and not cleaned(name) for name, cell in zip_longest(row.cells, reading.cells, fillvalue="")):
        return False
    return len(set(row.filled)) == len(row.filled) and any(map(names_time, row.cells))


def _qualifies(row: Row) -> bool:
    """A row of units or of methods, such as a data logger writes below its names."""
    if any(map(is_number, row.cells)) or any(map(_is_written_time, row.cells)):
        return False
    return len(set(row.filled)) < len(row.cells) or any(map(exact_unit, row.texts))


def _qualified(rows: list[Row]) -> list[str]:
    columns = zip_longest(*(row.texts for row in rows), fillvalue="")
    return [" ".join([name, *(f"({word})" for word in below if cleaned(word))]) for name, *below in columns]


def _first_reading(head: list[Row]) -> int | None:
    """Titles hold dates too, but not in the column where most rows have theirs, and with no number beside them."""
    for is_time in (_is_written_time, _is_numeric_time):
        timed = {}
        for index, row in enumerate(head):
            if (place := next((at for at, cell in enumerate(row.cells) if is_time(cell)), None)) is not None:
                timed[index] = place
        valued = {
            i: at for i, at in timed.items() if any(map(_is_amount, [*head[i].cells[:at], *head[i].cells[at + 1 :]]))
        }
        if len(timed) > (len(head) - min(timed, default=0)) / 2 or valued:
            places = valued or timed
            usual = Counter(reversed(places.values())).most_common(1)[0][0]
            return next(index for index, place in places.items() if place == usual)
    return None


def _is_amount(cell: Cell) -> bool:
    return is_number(without_unit(cell))


def _is_written_time(cell: Cell) -> bool:
    return not is_number(cell) and read_stamp(cleaned(cell)) is not NO_STAMP


def _is_numeric_time(cell: Cell) -> bool:
    return is_number(cell) and bool(has_date(stamps_of(as_cells([cell])))[0])


def _could_be_header(row: Row, narrow: bool) -> bool:
    texts = row.filled
    if any(map(_is_written_time, texts)) or all(map(is_number, texts)):
        return False
    if any(map(is_number, texts)):
        return names_time(texts[0]) and not names_total(texts[0])
    return any(map(cleaned, row.cells[1:])) or (narrow and names_time(texts[0]))


def _continues(upper: Row, lower: Row) -> bool:
    """A second header row holds units, or divides a merged cell above it."""
    upper_has_time, lower_has_time = (any(map(names_time, row.cells)) for row in (upper, lower))
    if upper_has_time and not lower_has_time:
        return not cleaned(lower.cells[0]) or any(map(exact_unit, lower.texts))
    return not cleaned(upper.cells[0])


def _joined(upper: Row, lower: Row) -> list[str]:
    names, group = [], ""
    for above, below in zip_longest(upper.texts, lower.texts, fillvalue=""):
        group = above or (group if below else "")
        names.append(f"{group} ({below})" if exact_unit(below) else f"{group} {below}")
    return names


def _is_day_header(row: Row) -> bool:
    stamps = [read_stamp(text) for text in row.filled]
    clocks = {stamp.seconds for stamp in stamps if not math.isnan(stamp.seconds)}
    return len(clocks) >= max(_FEWEST_CLOCK_HEADERS, len(stamps) / 2) and not has_date(np.array(stamps)).any()


def _unfolded(frame: Frame) -> Frame:
    """One row a day, as one row a reading."""
    clocks = [place for place, name in enumerate(frame.header) if _is_written_time(name)]
    others = [place for place in range(len(frame.header)) if place not in clocks]
    dated = [place for place in others if place < clocks[0] and has_date(stamps_of(frame.columns[place][:])).any()]
    labels = [frame.header[place] for place in clocks]
    if read_stamp(cleaned(labels[-1])).seconds == 0 and read_stamp(cleaned(labels[-2])).seconds > DAY_S / 2:
        labels[-1] = "24:00"
    titled = replace(frame, titles=[*frame.titles, *(frame.header[p] for p in others if p < clocks[0])])
    # What stands beside the date may name a meter or a direction.
    several_a_day = any(len(set(frame.columns[place])) < len(frame.lines) for place in dated[:1])
    beside = [place for place in others if dated and place < clocks[0] and place not in dated]
    kept = dated[:1] + [place for place in beside if several_a_day or not holds_numbers(frame.columns[place])]
    kept += [place for place in others if place not in kept and names_multiplier(frame.header[place])]
    days = [np.repeat(frame.columns[place][:], len(clocks)) for place in kept]
    values = np.column_stack([frame.columns[place][:] for place in clocks]).ravel()
    return replace(
        frame,
        header=[*(frame.header[place] for place in kept), f"{labels[0]} ... {labels[-1]}", titled.caption],
        columns=[*days, np.tile(as_cells(labels), len(frame.lines)), values],
        lines=np.repeat(frame.lines[:], len(clocks)),
        by_day=True,
        passed_over=[frame.header[place] for place in others if place not in kept and frame.header[place]],
    )


def _is_date(cell: Cell) -> bool:
    stamp = read_stamp(cleaned(cell))
    return stamp is not NO_STAMP and not stamp.seconds > 0 and bool(has_date(np.array([stamp]))[0])


def _heads_days(row: Row, below: Row) -> bool:
    """Dates side by side, above a row that starts with a time of day."""
    stamp = read_stamp(cleaned(below.cells[0]))
    if math.isnan(stamp.seconds) or has_date(np.array([stamp]))[0] or _is_written_time(row.cells[0]):
        return False
    return len(row.cells) > 1 and _is_date(row.cells[1])


def _stacked(frame: Frame) -> Frame:
    """One column a day, as one row a reading."""
    days = [place for place, name in enumerate(frame.header) if _is_date(name)]
    dates = as_cells(frame.header[place] for place in days)
    caption = replace(frame, titles=[*frame.titles, frame.header[0]]).caption
    values = np.concatenate([frame.columns[place][:] for place in days])
    return replace(
        frame,
        header=[f"{dates[0]} ... {dates[-1]}", frame.header[0], caption],
        columns=[np.repeat(dates, len(frame.lines)), np.tile(frame.columns[0][:], len(days)), values],
        lines=np.tile(frame.lines[:], len(days)),
        by_day=True,
        passed_over=[name for place, name in enumerate(frame.header) if place and name and place not in days],
    )
