"""Reading the logs of section 7, and the meter's own records in the same columns, however they were saved."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.errors import located
from mtkit.base.text import Text
from mtkit.base.times import shown
from mtkit.tables.cells.numbers import parse_number, shown_mark
from mtkit.tables.cells.rows import Cell, Row, cell_text, cleaned, quoted
from mtkit.tables.cells.time_spellings import read_stamp
from mtkit.tables.cells.unix_times import parse_times
from mtkit.tables.columns.header_words import Words, names_time, names_total
from mtkit.tables.columns.readings import Account
from mtkit.tables.formats.any_file import open_document
from mtkit.tables.formats.delimited import lines_of
from mtkit.tables.options import DecimalMark, ReadOptions

from .base import HANDED_IN, MINUTE_PATTERN, MINUTE_S, File
from .section7_handin import Flaw

say = Wording(__file__)

_REGISTERS = (Words("售電|sell|sold|export"), Words("購電|buy|bought|import"), Words("varh|虛功|乏"))
_PLAIN_TIME = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d", re.ASCII)
_EXPONENT = re.compile(r"\d[.,]?(?P<decimals>\d*)[eE]\+?(?P<power>\d{1,3})")
_PLAIN_NUMBER = re.compile(r"\d+", re.ASCII)


def read_log(file: File, path: Path, options: ReadOptions) -> dict[str, Any]:
    """Rows of a minute, a line and either three values or a text; and the lines that depart from section 7."""
    log = _Log(path, options)
    rows = log.readings() if file in (File.READINGS, File.REFERENCE) else log.messages()
    if file not in HANDED_IN:
        log.refuse_untimed()
    if file is File.REFERENCE:
        rows = _usable_reference(rows, log)
    rows.sort(key=lambda row: row[0])
    return {"rows": rows, "flaws": log.flaws} | account_of(log.account, log.zone)


class _Log:
    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._options = options
        self.account = Account(path)
        self.flaws: dict[Flaw, list[int]] = defaultdict(list)
        document = open_document(path, options)
        self.source = document.source
        rows = document.filled_rows()
        self.account.note(self.source.description)
        self._timed = self._with_times(rows)
        timed_lines = {row.line for _, row, _ in self._timed}
        above = [row for row in rows if row.line < self._timed[0][1].line and not _starts_with_digit(row)]
        self._header = above[-1].cells if above else ()
        self._untimed = [row for row in rows if row.line not in timed_lines and row not in above]
        self.account.note_rows(say("untimed"), [row.line for row in self._untimed])
        self._flag(Flaw.HEADER, *(row.line for row in above[-1:]))
        self._flag(Flaw.STRAY, *(row.line for row in above[:-1]))
        for row in self._untimed:
            self._flag(Flaw.UNTIMED if _holds_data(row) else Flaw.STRAY, row.line)
        self._flag_form(document.text)

    def readings(self) -> list[Any]:
        places = self._register_places()
        cells = [[own[place] if place < len(own) else "" for place in places] for _, _, own in self._timed]
        mark = self._options.decimal or shown_mark(cell for own in cells for cell in own) or DecimalMark.POINT
        rounded, rows = _lost_digits([cell for own in cells for cell in own]), []
        for (minute, row, rest), own in zip(self._timed, cells, strict=True):
            values = [None if cell in rounded else _value(cell, DecimalMark(mark)) for cell in own]
            if not self._header and any(map(cleaned, rest[len(places) :])):  # 1,529 may have fallen into two cells
                values = [None] * len(places)
            if len(row.cells) != 1 + len(places) or places != sorted(places):
                self._flag(Flaw.COLUMNS, row.line)
            self._flag_values(row.line, own, values)
            rows.append((minute, row.line, values))
        return rows

    def messages(self) -> list[Any]:
        rows = []
        for minute, row, rest in self._timed:
            if len(row.cells) != 2:
                self._flag(Flaw.COLUMNS, row.line)
            parts = [cell_text(cell) for cell in rest]
            while parts and not parts[-1]:
                parts.pop()
            text = (self.source.delimiter or ",").join(parts)  # a message without its quotes falls apart
            rows.append((minute, row.line, text.replace("\r\n", "\n").replace("\r", "\n")))
        return rows

    def refuse_untimed(self) -> None:
        """A row that is lost from what was due would flatter the rate."""
        for row in filter(_holds_data, self._untimed):
            raise self.source.error(say("bad_time", text=quoted(row.cells[0])), row.line)

    def _with_times(self, rows: Sequence[Row]) -> list[tuple[int, Row, Sequence[Cell]]]:
        """Each row that has a time: its minute, the row, and the cells after the time."""
        clocks = [row.cells[1] if len(row.cells) > 1 else "" for row in rows]
        if sum(map(_is_clock, clocks)) > len(rows) / 2 and len(rows[-1].cells) > 2:
            width, times = 2, parse_times(clocks, self.source, self._options, dates=[row.cells[0] for row in rows])
        else:
            width, times = 1, parse_times([row.cells[0] for row in rows], self.source, self._options)
        timed = [
            (int(time // MINUTE_S * MINUTE_S), row, row.cells[width:])
            for time, row in zip(times.seconds.tolist(), rows, strict=True)
            if not math.isnan(time)
        ]
        if not timed:
            raise self.source.error(say("no_times"))
        self.zone = times.zone
        self.account.note(times.zone, assumed=times.zone_assumed)
        return timed

    def _register_places(self) -> list[int]:
        """By the header where it names each of the three once, else in the order of section 7.2."""
        _, row, rest = self._timed[0]
        names = self._header[len(row.cells) - len(rest) :]
        named = [[place for place, name in enumerate(names) if words(name)] for words in _REGISTERS]
        places = [own[0] for own in named if len(own) == 1]
        return places if len(set(places)) == len(_REGISTERS) else list(range(len(_REGISTERS)))

    def _flag_form(self, text: str | None) -> None:
        source = self.source
        if text is None or source.delimiter != ",":
            self._flag(Flaw.NOT_CSV, 1)
        if text is None:
            return
        if source.encoding != "utf-8":
            self._flag(Flaw.MARK if source.encoding == "utf-8-sig" else Flaw.ENCODING, 1)
        lines = list(lines_of(text))
        if lines[0].lower().lstrip('"').startswith("sep="):
            self._flag(Flaw.STRAY, 1)
        for _, row, _ in self._timed:
            if not _PLAIN_TIME.fullmatch(cell_text(row.cells[0])):
                self._flag(Flaw.TIME, row.line)
            elif not lines[row.line - 1].startswith('"'):
                self._flag(Flaw.UNQUOTED, row.line)

    def _flag_values(self, line: int, cells: Sequence[Cell], values: Sequence[float | None]) -> None:
        if None in values:
            self._flag(Flaw.NO_VALUE, line)
        elif any(value and value % 1 for value in values):
            self._flag(Flaw.DIVIDED, line)
        elif not all(_PLAIN_NUMBER.fullmatch(cell_text(cell)) for cell in cells):
            self._flag(Flaw.NUMBER, line)

    def _flag(self, flaw: Flaw, *lines: int) -> None:
        for line in lines:
            self.flaws[flaw].append(line)


def _usable_reference(rows: list[Any], log: _Log) -> list[Any]:
    """A minute that lacks a value stays, with none at all, so that it cannot shorten the period."""
    whole = [row for row in rows if None not in row[2]]
    if not whole:
        raise log.source.error(say("no_registers"), rows[0][1])
    log.account.note_rows(say("incomplete"), [line for _, line, values in rows if None in values])
    first: dict[int, Any] = {}
    for minute, line, values in whole:
        other_line, other = first.setdefault(minute, (line, values))
        if values != other:
            raise log.source.error(say("conflict", time=shown(minute, MINUTE_PATTERN), other=other_line), line)
    return [(minute, line, None if None in values else values) for minute, line, values in rows]


def _value(cell: Cell, mark: DecimalMark) -> float | None:
    number = parse_number(cell, mark)
    return None if number is None or not number >= 0 else number


def _lost_digits(cells: Sequence[Cell]) -> set[Cell]:
    """Excel writes 9.87E+08 for a narrow column. Where some cell has all its digits, the others only end in zeros."""
    matches = {cell: match for cell in cells if (match := _EXPONENT.fullmatch(cleaned(cell)))}
    whole = any(len(match["decimals"]) >= int(match["power"]) for match in matches.values())
    return set() if whole else set(matches)


def _is_clock(cell: Cell) -> bool:
    stamp = read_stamp(cleaned(cell))
    return not math.isnan(stamp.seconds) and math.isnan(stamp.ymd)


def _starts_with_digit(row: Row) -> bool:
    return cleaned(row.cells[0])[:1].isdigit()


def _holds_data(row: Row) -> bool:
    """Not a footer, a totals row or the header again."""
    time = cleaned(row.cells[0])
    if names_time(time) or names_total(time):
        return False
    return _starts_with_digit(row) or len(row.filled) > (1 if time else 0)


def account_of(account: Account, zone: Text) -> dict[str, list[Text]]:
    """The time zone is told without the file's name, so that seven files that share it say so once."""
    own = located(zone, account.path.name)
    lists = {"notes": account.notes, "assumptions": account.assumptions}
    return {name: [zone if text == own else text for text in texts] for name, texts in lists.items()}
