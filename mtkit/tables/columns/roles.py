"""What a column's cells show it to be, whatever its header says."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mtkit.tables.cells.numbers import is_number, parse_number, parse_numbers, without_unit
from mtkit.tables.cells.rows import Cell, Cells, Mask, cleaned, distinct

_SAMPLE_ROWS = 500
_MOST_CODES = 12
_MOST_WORDS = 500


@dataclass(frozen=True)
class Labels:
    """A column of few values: tags, states or marks."""

    values: list[str]
    codes: NDArray[np.intp]  # for each row, its place in `values`
    numeric: bool

    @property
    def filled(self) -> list[str]:
        return [value for value in self.values if value]

    def rows(self, values: set[str]) -> Mask:
        return np.array([value in values for value in self.values], dtype=bool)[self.codes]


def sample_of(column: Cells) -> list[Cell]:
    return [*column[:_SAMPLE_ROWS].tolist(), *column[:: max(len(column) // _SAMPLE_ROWS, 1)].tolist()]


def holds_numbers(column: Cells) -> bool:
    return column.dtype != object or any(is_number(without_unit(cell)) for cell in sample_of(column))


def labels_of(column: Cells, *, however_many: bool = False) -> Labels | None:
    """None for a column of measurements or of free text."""
    seen = set(map(cleaned, set(sample_of(column))))
    numbers = [text for text in seen if is_number(without_unit(text))]
    numeric = 2 * len(numbers) >= len(seen - {""}) > 0
    most = _MOST_CODES if numeric else _MOST_WORDS
    if not however_many and (len(seen) > most or (numeric and not all(map(_is_whole, numbers)))):
        return None
    if column.dtype == object:
        different, codes = distinct(column)
    else:
        unique, codes = np.unique(column, return_inverse=True)
        different = unique.tolist()
    places: dict[str, int] = {}
    merged = np.array([places.setdefault(cleaned(cell), len(places)) for cell in different], dtype=np.intp)
    return Labels(list(places), merged[codes], numeric) if however_many or len(places) <= most else None


def _is_whole(text: str) -> bool:
    return (number := parse_number(text)) is not None and number.is_integer()


def counts_rows(column: Cells) -> bool:
    """From 0 or 1 and nearly always by one, in the file's order or against it."""
    values = parse_numbers(column[:_SAMPLE_ROWS]).values
    values = values[~np.isnan(values)]
    steps = np.diff(values)
    if len(steps) < 2 or not ((steps > 0).all() or (steps < 0).all()) or np.median(np.abs(steps)) != 1:
        return False
    return bool({0, 1} & {*values[:1], *parse_numbers(column[-2:]).values})


def is_constant(column: Cells) -> bool:
    return len(column) > 2 and bool((column == column[0]).all()) and cleaned(column[0]) != ""
