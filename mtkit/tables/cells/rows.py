"""Cells and rows as a file holds them, and where they came from."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.text import Text, listing
from mtkit.tables.cells.long_column import AnyColumn, LongColumn, blocks
from mtkit.tables.options import QuestionError

say = Wording(__file__)

Cell = str | float  # a number stays one where the file typed it, since text like 1.234 can be read in two ways
Cells = NDArray[Any]  # one column: objects that are each a Cell or, from a long file, floats or datetime64
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060"))
_DASHES = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-")
_LONGEST_QUOTED = 40
CELL_LIMIT = 30_000_000  # a full sheet of a million rows and 28 columns
_MOST_LISTED = 12


class Row(NamedTuple):
    line: int  # where the row starts, from 1; in JSON, the record's number
    cells: Sequence[Cell]

    @property
    def texts(self) -> list[str]:
        return [cell_text(cell) for cell in self.cells]

    @property
    def filled(self) -> list[str]:
        return [text for text in map(cleaned, self.cells) if text]

    @property
    def is_blank(self) -> bool:
        return not any(map(cleaned, self.cells))


@dataclass(frozen=True)
class Source:
    path: Path
    format: str  # csv, xlsx, xls, ods, xml, html or json
    encoding: str | None = None  # Python's name for it: utf-8-sig has a byte-order mark, cp950 is Big5
    delimiter: str | None = None
    sheet: str | None = None
    open_ended: bool = False  # no line break ends the text

    def error(self, problem: Text, line: int | None = None, **offers: Iterable[str]) -> InputError:
        """With `offers`, the options that would settle it and their choices, it is a question."""
        if self.format == "json" and line is not None:
            problem, line = say("in_record", number=line, problem=problem), None
        kind = QuestionError if offers else InputError
        return kind(problem, self.path, None if line is None else int(line), **offers)

    @property
    def description(self) -> Text:
        encoding = {"cp950": "Big5", "utf-8-sig": "UTF-8 BOM"}.get(self.encoding or "", str(self.encoding).upper())
        delimiter = "Tab" if self.delimiter == "\t" else self.delimiter
        return say(f"format.{self.format}", encoding=encoding, delimiter=delimiter, sheet=self.sheet)


def cell_text(cell: Cell | np.datetime64) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, np.datetime64):
        return "" if np.isnat(cell) else str(cell)
    if math.isnan(cell):
        return ""
    return str(int(cell)) if float(cell).is_integer() else str(float(cell))


def cleaned(cell: Cell) -> str:
    """Half-width, trimmed, and without the wrappers that keep Excel from converting a cell."""
    text = cell_text(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_INVISIBLE | _DASHES)
    text = " ".join(text.split())
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1].strip()
    return text.strip("'“”")


def quoted(cell: Cell) -> str:
    """A user's text, made fit for one line of a message."""
    text = "".join(character for character in " ".join(cell_text(cell).split()) if character.isprintable())
    return text if len(text) <= _LONGEST_QUOTED else text[:_LONGEST_QUOTED] + "..."


def quoted_list(names: Iterable[str]) -> Text:
    return listing((say("name", name=quoted(name)) for name in names), most=_MOST_LISTED)


def as_cells(cells: Iterable[Cell] | AnyColumn) -> Cells:
    return cells[:] if isinstance(cells, np.ndarray | LongColumn) else np.array(list(cells), dtype=object)


def distinct(cells: AnyColumn) -> tuple[list[Cell], NDArray[np.unsignedinteger[Any]]]:
    """The different cells, and for each cell its place among them: a column is parsed once for each value."""
    places: dict[Cell, int] = {}
    codes = [np.empty(0, np.uint8)]
    for rows in blocks(len(cells)):
        own = cells[rows] if cells.dtype.kind == "M" else cells[rows].tolist()
        found = [places.setdefault(cell, len(places)) for cell in own]
        codes.append(np.array(found, np.min_scalar_type(len(places))))
    return list(places), np.concatenate(codes)


def find_named(wanted: str, names: Sequence[str], source: Source, flag: str) -> int:
    """The place of the column or sheet that a flag names, by its name or its number."""
    key = _folded(wanted)
    exact = [index for index, name in enumerate(names) if _folded(name) == key]
    if not exact and key.isdecimal() and 1 <= int(key) <= len(names):
        return int(key) - 1
    matches = exact or [index for index, name in enumerate(names) if is_named(wanted, name)]
    if len(matches) != 1:
        raise source.error(say("not_named", flag=flag, wanted=quoted(wanted), names=quoted_list(names)))
    return matches[0]


def is_named(wanted: str, name: str) -> bool:
    """What a header adds in brackets may be left out."""
    return f"{_folded(name)}(".startswith(f"{_folded(wanted)}(")


def _folded(name: str) -> str:
    return cleaned(name).casefold().replace(" ", "")
