"""What a column's cells show it to be, whatever its header says."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtkit.tables.cells.long_column import AnyColumn, blocks
from mtkit.tables.cells.numbers import is_number, parse_number, parse_numbers, without_unit
from mtkit.tables.cells.rows import Cell, Mask, cleaned, distinct

_SAMPLE_ROWS = 500
_MOST_CODES = 12
_MOST_WORDS = 500


@dataclass(frozen=True)
class Labels:
    """A column of few values: tags, states or marks."""

    values: list[str]
    codes: NDArray[np.unsignedinteger[Any]]  # for each row, its place in `values`
    numeric: bool

    @property
    def filled(self) -> list[str]:
        return [value for value in self.values if value]

    def rows(self, values: set[str]) -> Mask:
        rows: Mask = np.array([value in values for value in self.values], dtype=bool)[self.codes]
        return rows


def sample_of(column: AnyColumn) -> list[Cell]:
    return [*column[:_SAMPLE_ROWS].tolist(), *column[:: max(len(column) // _SAMPLE_ROWS, 1)].tolist()]


def holds_numbers(column: AnyColumn) -> bool:
    if column.dtype != object:
        return not all(np.isnan(column[rows]).all() for rows in blocks(len(column)))
    return any(is_number(without_unit(cell)) for cell in sample_of(column))


def labels_of(column: AnyColumn, *, however_many: bool = False) -> Labels | None:
    """None for a column of measurements or of free text."""
    seen = set(map(cleaned, set(sample_of(column))))
    numbers = [text for text in seen if is_number(without_unit(text))]
    numeric = 2 * len(numbers) >= len(seen - {""}) > 0
    most = _MOST_CODES if numeric else _MOST_WORDS
    if not however_many and (len(seen) > most or (numeric and not all(map(_is_whole, numbers)))):
        return None
    different, codes = distinct(column) if column.dtype == object else _distinct_numbers(column)
    places: dict[str, int] = {}
    merged = np.array([places.setdefault(cleaned(cell), len(places)) for cell in different], dtype=codes.dtype)
    return Labels(list(places), merged[codes], numeric) if however_many or len(places) <= most else None


def _distinct_numbers(column: AnyColumn) -> tuple[list[Cell], NDArray[np.unsignedinteger[Any]]]:
    unique = np.unique(np.concatenate([np.unique(column[rows]) for rows in blocks(len(column))]))
    codes = [unique.searchsorted(column[rows]).astype(np.min_scalar_type(len(unique))) for rows in blocks(len(column))]
    return unique.tolist(), np.concatenate(codes)


def _is_whole(text: str) -> bool:
    return (number := parse_number(text)) is not None and number.is_integer()


def counts_rows(column: AnyColumn) -> bool:
    """From 0 or 1 and nearly always by one, in the file's order or against it."""
    values = parse_numbers(column[:_SAMPLE_ROWS]).values
    values = values[~np.isnan(values)]
    steps = np.diff(values)
    if len(steps) < 2 or not ((steps > 0).all() or (steps < 0).all()) or np.median(np.abs(steps)) != 1:
        return False
    return bool({0, 1} & {*values[:1], *parse_numbers(column[-2:]).values})


def is_constant(column: AnyColumn) -> bool:
    if len(column) <= 2 or not cleaned(first := column[0]):
        return False
    return all((column[rows] == first).all() for rows in blocks(len(column)))
