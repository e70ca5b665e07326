"""A file's rows that have a time, in order of time, with an account of the rows that were dropped."""

from collections import defaultdict
from collections.abc import Callable, Container
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mtkit.base.catalog import Wording
from mtkit.base.errors import located
from mtkit.base.text import Text, listing
from mtkit.tables.cells.long_column import AnyColumn, picked
from mtkit.tables.cells.numbers import Numbers, is_number, parse_numbers, reads_both_ways, shown_mark, without_unit
from mtkit.tables.cells.rows import Cell, Mask, cell_text, cleaned, quoted, quoted_list
from mtkit.tables.cells.units import Unit, find_unit
from mtkit.tables.cells.unix_times import in_order
from mtkit.tables.columns.accounting import Accounting
from mtkit.tables.columns.body import Body
from mtkit.tables.columns.frame import Frame, read_frame
from mtkit.tables.columns.header_words import names_total
from mtkit.tables.columns.own_export import is_own_export
from mtkit.tables.columns.roles import sample_of
from mtkit.tables.columns.timeline import Timeline, read_timeline
from mtkit.tables.options import DecimalMark, ReadOptions
from mtkit.tables.progress import each_of

say = Wording(__file__)

_LINES_SHOWN = 5


@dataclass
class Account:
    """How a file was read. Each line names the file, because a result may rest on two."""

    path: Path
    notes: list[Text] = field(default_factory=list)
    assumptions: list[Text] = field(default_factory=list)

    def note(self, text: Text, *, assumed: bool = False) -> None:
        line = located(text, self.path.name)
        for lines in (self.notes, self.assumptions) if assumed else (self.notes,):
            if line not in lines:
                lines.append(line)

    def note_rows(self, reason: Text, lines: NDArray[np.int64] | list[int]) -> None:
        if len(lines := np.sort(lines)):
            different = lines[np.append(True, lines[1:] != lines[:-1])]
            self.note(say("rows", reason=reason, count=len(different), lines=listing(different, most=_LINES_SHOWN)))


class Readings:
    def __init__(self, path: Path, options: ReadOptions, known: Callable[[str], bool] = lambda _: False) -> None:
        """`known` tells the headers that the caller understands, so that nothing is asked about them."""
        self.options = options
        self.account = Account(path)
        self.frame = read_frame(path, options)
        self.error = self.frame.source.error
        self.timeline = read_timeline(self.frame, replace(options, date=options.date or self.frame.titled_day))
        self._note_form()
        others = [place for place in range(len(self.frame.header)) if place not in self.timeline.all_columns]
        _account_for_untimed(self.frame, self.timeline, others, self.account)
        body = Body(self.timeline.times.seconds, self.frame.lines, [*self.frame.header], [*self.frame.columns], others)
        # A year's times are 250 MB, so only the body may hold them.
        self.timeline = replace(self.timeline, times=replace(self.timeline.times, seconds=np.empty(0)))
        _put_in_order(body)
        self._body = body
        if not is_own_export(body.header):  # that is refused whole, so nothing in it is worth a question
            Accounting(body, self.frame.source, options, self.account.note).settle(known)
        self.header, self.names = body.header, [body.name(place) for place in range(len(body.header))]
        self.times, self.lines, self.value_columns, self.pivoted = body.times, body.lines, body.values, body.pivoted
        self.flagged: Mask = reduce(np.logical_or, body.flagged.values(), np.zeros(len(self.times), dtype=bool))
        self.account.note_rows(say("flagged"), self.lines[self.flagged])

    def numbers(self, place: int, unit: Unit | None = None) -> Numbers:
        """In the header's unit, or else in `unit`."""
        unit = find_unit(self.header[place]) or unit
        numbers = parse_numbers(self.cells(place), self._decimal_mark(place), unit)
        if (flagged := self._body.flagged.get(place)) is not None:
            numbers.values[flagged], numbers.unreadable[flagged] = np.nan, False
        return numbers

    def cells(self, place: int) -> AnyColumn:
        return self._body.columns[place]

    def sample(self, place: int) -> list[Cell]:
        return sample_of(self.cells(place))

    def names_besides(self, used: Container[int]) -> list[str]:
        """Of the other columns of values, but for those with neither header nor content."""
        others = (place for place in self.value_columns if place not in used)
        return [self.names[place] for place in others if self.header[place] or any(map(cleaned, self.sample(place)))]

    def _note_form(self) -> None:
        frame, times = self.frame, self.timeline.times
        self.account.note(frame.source.description)
        if frame.source.open_ended:
            self.account.note(say("open_ended"))
        names = quoted_list(frame.names[place] for place in self.timeline.used)
        self.account.note(say("by_day", names=names) if frame.by_day else say("time_columns", names=names))
        other_times = [frame.names[place] for place in sorted(self.timeline.all_columns - {*self.timeline.used})]
        if unused := [*other_times, *frame.passed_over]:
            self.account.note(say("unused", names=quoted_list(unused)))
        if not times.dated and self.options.date:
            self.account.note(say("given_date", date=self.options.date))
        elif not times.dated:
            self.account.note(say("titled_date", date=frame.titled_day, flag=self.options.flag("date")), assumed=True)
        if multiplier := frame.titled_multiplier:
            self.account.note(say("multiplier", multiplier=multiplier, flag=self.options.flag("unit")), assumed=True)
        if times.carried:
            self.account.note(say("carried"), assumed=True)
        self.account.note(times.zone, assumed=times.zone_assumed)

    def _decimal_mark(self, place: int) -> DecimalMark:
        if self.options.decimal:
            return DecimalMark(self.options.decimal)
        if self.cells(place).dtype != object:  # numbers already
            return DecimalMark.POINT
        cells = list(map(without_unit, self.sample(place)))
        mark, delimiter = shown_mark(cells) or self.frame.mark, self.frame.source.delimiter
        # Parts of a long CSV are numbers already, read with a point.
        pointed = [cell_text(cell) for cell in cells if delimiter and not isinstance(cell, str) and cell % 1]
        example = next(filter(reads_both_ways, [*cells, *pointed]), None)
        shown = {shown_mark([cell]): cell for cell in cells} | ({DecimalMark.POINT: pointed[0]} if pointed else {})
        values = {"example": quoted(example or ""), "flag": self.options.flag("decimal")}
        if example and shown.keys() >= set(DecimalMark):
            written = {each.value: quoted(shown[each]) for each in DecimalMark}
            raise self.error(say("two_marks", **values, **written), decimal=DecimalMark)
        if mark or example is None:
            return mark or DecimalMark.POINT
        # Excel separates cells with semicolons where the decimal mark is a comma; tabs say nothing.
        has_comma = "," in cleaned(example)
        if delimiter == ";" or (delimiter == "\t" and has_comma):
            raise self.error(say("which_mark", **values), decimal=DecimalMark)
        if has_comma:
            self.account.note(say("thousands", **values), assumed=True)
        return DecimalMark.POINT


def _put_in_order(body: Body) -> None:
    """And leave out the rows that have no time."""
    if in_order(body.times):
        return
    count = np.count_nonzero(~np.isnan(body.times))
    order = np.argsort(body.times, kind="stable")[:count]
    body.lines, *body.columns = (picked(column, order) for column in each_of([body.lines, *body.columns], "columns"))
    del order
    body.times.sort(kind="stable")
    body.times = body.times[:count]


def _account_for_untimed(frame: Frame, timeline: Timeline, value_columns: list[int], account: Account) -> None:
    """A row without a time may be dropped only where it is plainly no reading."""
    untimed = np.isnan(timeline.times.seconds)
    if not untimed.any():
        return
    last_timed = -1 if untimed.all() else len(untimed) - 1 - untimed[::-1].argmin()
    dropped = defaultdict(list)
    for row in np.flatnonzero(untimed):
        cells = [cleaned(column[row]) for column in frame.columns]
        time = " ".join(cells[place] for place in timeline.used).strip()
        label = cells[0] if frame.by_day else time
        if not any(cells):
            continue
        if any(map(names_total, cells)) and not any(map(find_unit, (cells[place] for place in value_columns))):
            reason = "totals"
        elif row > last_timed >= 0 and not any(map(str.isdigit, label[:1])):
            reason = "footer"
        elif last_timed < 0 or any(is_number(without_unit(cells[place])) for place in value_columns):
            raise frame.source.error(say("bad_time", text=quoted(time)), frame.lines[row])
        elif any(find_unit(cells[p]) not in (None, find_unit(frame.header[p])) for p in value_columns):
            raise frame.source.error(say("second_table"), frame.lines[row])
        else:
            reason = "text"
        dropped[reason].append(frame.lines[row])
    for reason, lines in dropped.items():
        account.note_rows(say(f"dropped.{reason}"), lines)
