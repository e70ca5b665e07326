"""Numbers as people and spreadsheets write them."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from mtkit.tables.cells.long_column import AnyColumn, LongColumn, as_objects, block_of, blocks
from mtkit.tables.cells.rows import Cell, Floats, Mask, as_cells, cleaned, distinct
from mtkit.tables.cells.units import Unit, exact_unit
from mtkit.tables.options import DecimalMark

_NO_VALUE = re.compile(r"-*|n/?a|#n/a|n\.a\.|nan|null|none|nil|無|無資料|缺|缺值|缺漏", re.IGNORECASE)
_TRUTH = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0, "y": 1.0, "n": 0.0, "是": 1.0, "否": 0.0}
_WITH_UNIT = re.compile(r"(.*\d) ?(\D+)")
_FINEST_DECIMALS = 6
_REMEMBERED_CELLS = 2**18


def _pattern(mark: str, separator: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{separator} ']\d{{3}})+|\d+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")


_PATTERNS = {DecimalMark.POINT: _pattern(".", ","), DecimalMark.COMMA: _pattern(",", ".")}
_TO_PYTHON = {DecimalMark.POINT: str.maketrans("", "", ", '"), DecimalMark.COMMA: str.maketrans(",", ".", ". '")}


@dataclass(frozen=True)
class Numbers:
    values: Floats  # NaN where the cell is empty or unreadable
    unreadable: Mask  # neither a number nor a way of writing "no value"


def parse_numbers(
    cells: Iterable[Cell] | AnyColumn, mark: DecimalMark = DecimalMark.POINT, unit: Unit | None = None
) -> Numbers:
    """In `unit`, to which a cell that names another of the same kind is converted."""
    column = cells if isinstance(cells, LongColumn) else as_cells(cells)
    values, unreadable = np.empty(len(column)), np.empty(len(column), dtype=bool)
    in_unit = lru_cache(_REMEMBERED_CELLS)(partial(_in_unit, mark=mark, unit=unit))
    for rows in blocks(len(column)):
        block = block_of(column, rows)
        if block.dtype.kind != "f":
            different, codes = distinct(as_objects(block))
            block = np.array([math.inf if number is None else number for number in map(in_unit, different)])[codes]
        values[rows], unreadable[rows] = block, np.isinf(block)
    values[unreadable] = np.nan
    return Numbers(values, unreadable)


def parse_number(cell: Cell, mark: DecimalMark = DecimalMark.POINT) -> float | None:
    """NaN for a cell that says "no value", and None for one that is no number."""
    if not isinstance(cell, str):
        return None if math.isinf(cell) else cell
    text = cleaned(cell).removesuffix("%").rstrip()
    if text.startswith("(") and text.endswith(")"):  # Excel's accounting format
        text = "-" + text[1:-1]
    if _PATTERNS[mark].fullmatch(text):
        return parse_number(float(text.translate(_TO_PYTHON[mark])))
    return math.nan if _NO_VALUE.fullmatch(text) else None


def _in_unit(cell: Cell, mark: DecimalMark, unit: Unit | None) -> float | None:
    number = parse_number(cell, mark)
    if number is not None or unit is None or (own := unit_after_number(cell)) is None or own.base != unit.base:
        return number
    number = parse_number(without_unit(cell), mark)
    plain = exact_unit(unit.name.rpartition(" ")[2]) or unit  # a meter's multiplier holds for every cell
    return number and float(f"{number * own.factor / plain.factor:.15g}")


def without_unit(cell: Cell) -> Cell:
    return _WITH_UNIT.sub(r"\1", cleaned(cell)) if isinstance(cell, str) and unit_after_number(cell) else cell


def unit_after_number(cell: Cell) -> Unit | None:
    match = _WITH_UNIT.fullmatch(cleaned(cell))
    return exact_unit(match[2]) if match else None


def parse_flag(cell: Cell) -> float | None:
    """As `parse_number`, with true and false as 1 and 0."""
    return _TRUTH.get(cleaned(cell).lower(), parse_number(cell))


def is_number(cell: Cell) -> bool:
    numbers = (parse_number(cell, mark) for mark in DecimalMark)
    return any(number is not None and not math.isnan(number) for number in numbers)


def shown_mark(cells: Iterable[Cell]) -> DecimalMark | None:
    """The decimal mark, where cells like 382,31 or 1,529.3 can be read in one way only."""
    votes: Counter[DecimalMark] = Counter()
    for cell in cells:
        marks = [mark for mark in DecimalMark if parse_number(cell, mark) is not None]
        if len(marks) == 1:
            votes[marks[0]] += 1
    return max(votes, key=votes.__getitem__, default=None)


def reads_both_ways(cell: Cell) -> bool:
    """True of 1,234 and of 1.234."""
    point, comma = (parse_number(cell, mark) for mark in DecimalMark)
    return point is not None and comma is not None and abs(point - comma) > 0


def rounding_step(values: Floats) -> float:
    """The largest of 1, 0.1, 0.01 and so on of which every value is a multiple."""
    present = values[~np.isnan(values)]
    for decimals in range(_FINEST_DECIMALS):
        if np.allclose(present, present.round(decimals), rtol=1e-14, atol=1e-9):
            return 10.0**-decimals
    return 10.0**-_FINEST_DECIMALS
