"""Year, month and day, and perhaps hour, minute and second, in a column each."""

import re
from collections.abc import Callable

from mtkit.tables.cells.rows import Row, cleaned

_PARTS = (
    "(?:民國|西元)?年[份度]?|year|yr|yyyy",
    "月份?|month|mon|mo",
    "日期?|day|dd?",
    "小?時|hour|hr|hh",
    "分鐘?|minute|min|mi",
    "秒|second|sec|ss",
)
_DATE_PARTS = 3


def date_joiner(head: list[Row]) -> Callable[[Row], Row] | None:
    """What puts a row's parts into the cell of the first, where a header names them."""
    for header in head:
        names = [cleaned(cell).lower() for cell in header.cells]
        places = []
        for part in _PARTS:
            place = next((at for at, name in enumerate(names) if re.fullmatch(part, name)), None)
            if place is None:
                break
            places.append(place)
        if len(places) >= _DATE_PARTS:
            return _Joiner(header.line, places)
    return None


class _Joiner:
    def __init__(self, header_line: int, places: list[int]) -> None:
        self._header_line, self._places = header_line, places

    def __call__(self, row: Row) -> Row:
        places = self._places
        if row.line < self._header_line or len(row.cells) <= max(places):
            return row
        parts = [cleaned(row.cells[place]) for place in places]
        joined = " ".join(filter(None, parts))
        if all(map(str.isdecimal, parts)):
            clock = [part.zfill(2) for part in parts[_DATE_PARTS:]]
            joined = "{}年{}月{}日 ".format(*parts) + ":".join([*clock, "00"] if len(clock) == 1 else clock)
        cells = (joined if at == min(places) else cell for at, cell in enumerate(row.cells))
        return Row(row.line, [cell for at, cell in enumerate(cells) if at == min(places) or at not in places])
