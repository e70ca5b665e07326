"""Tells the titles and the header of a table of readings from its body."""

from collections import Counter
from itertools import zip_longest

from mtkit.base.catalog import Wording
from mtkit.tables.headers import names_time, names_total
from mtkit.tables.numbers import is_number
from mtkit.tables.rows import Cell, Row, Source, as_cells, cleaned
from mtkit.tables.stamp_columns import has_date, stamps_of
from mtkit.tables.stamps import NO_STAMP, read_stamp
from mtkit.tables.units import exact_unit

say = Wording(__file__)


def split_head(head: list[Row], source: Source) -> tuple[list[Row], list[str], int]:
    """The titles, the header, and the place in `head` where the body starts."""
    start = _first_reading(head)
    if start is None:
        if any(map(names_time, head[-1].cells)) and not any(map(is_number, head[-1].cells)):
            return head[:-1], head[-1].texts, len(head)
        raise source.error(say("no_times"))
    narrow = len(head[start].filled) == 1
    places = [index for index in range(start) if _could_be_header(head[index], narrow)]
    if not places:
        return head[:start], [], start
    place = places[-1]
    header = head[place].texts
    if place - 1 in places and _continues(head[place - 1], head[place]):
        return head[: place - 1], _joined(head[place - 1], head[place]), place + 1
    return head[:place], header, place + 1


def _first_reading(head: list[Row]) -> int | None:
    """Titles hold dates too, but not in the column where most rows have theirs, and with no number beside them."""
    for is_time in (is_written_time, _is_numeric_time):
        timed = {}
        for index, row in enumerate(head):
            if (place := next((at for at, cell in enumerate(row.cells) if is_time(cell)), None)) is not None:
                timed[index] = place
        valued = {
            i: at for i, at in timed.items() if any(map(is_number, [*head[i].cells[:at], *head[i].cells[at + 1 :]]))
        }
        if len(timed) > (len(head) - min(timed, default=0)) / 2 or valued:
            places = valued or timed
            usual = Counter(reversed(places.values())).most_common(1)[0][0]
            return next(index for index, place in places.items() if place == usual)
    return None


def is_written_time(cell: Cell) -> bool:
    return not is_number(cell) and read_stamp(cleaned(cell)) is not NO_STAMP


def _is_numeric_time(cell: Cell) -> bool:
    return is_number(cell) and bool(has_date(stamps_of(as_cells([cell])))[0])


def _could_be_header(row: Row, narrow: bool) -> bool:
    texts = row.filled
    if any(map(is_written_time, texts)) or all(map(is_number, texts)):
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
