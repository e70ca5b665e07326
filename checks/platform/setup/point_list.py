"""Reading a user's DNP3 point list, and writing the sheet that they can fill in for one."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.text import Language
from mtkit.links.dnp3.app.objects import Table
from mtkit.links.interface import DataType
from mtkit.site.profiles import HIGH, Profile
from mtkit.tables.cells.numbers import is_number, without_unit
from mtkit.tables.cells.rows import Row, Source, cleaned, find_named, quoted
from mtkit.tables.cells.units import exact_unit
from mtkit.tables.formats.any_file import read_table
from mtkit.tables.options import ReadOptions

from ..base import is_time, label
from . import point_cells as cells

say = Wording(__file__)

T = TypeVar("T")

_HEADINGS = {
    "signal": "signal 訊號 信號 訊號名稱",
    "name": "name pointname signalname description 名稱 點位名稱 點名 說明 描述 項目",
    "index": "index pointindex dnp3index address 點號 索引 位址 點位編號 點位位址",
    "type": "type kind pointtype datatype format 類型 類別 型別 型態 點位類型 資料型別 資料型態 格式",
    "step": "step 間隔",
    "slot": "slot 時槽",
    "scale": "scale scaling multiplier factor 倍率 比例 係數",
    "unit": "unit units 單位",
}
_MAY_REPEAT = ("name", "type")
_SHEET_COLUMNS = ("signal", "name", "type", "index", "step", "scale", "unit", "data_type", "assumed")
_NAME = re.compile(r"(?P<name>.*?)(?P<high>\.high)?(?: ?\[(?P<slot>\d{1,2})\])?", re.IGNORECASE)


@dataclass(frozen=True)
class Listed:
    """One row that has an index."""

    line: int
    name: str  # as written
    signal: str | None  # None if it is none of mtkit's
    index: int
    high: bool = False
    slot: int | None = None
    step: int | None = None
    table: Table | None = None
    data_type: DataType | None = None
    scale: float | None = None
    unit: str = ""


@dataclass(frozen=True)
class PointList:
    source: Source
    rows: Sequence[Listed]
    unused_columns: Sequence[str] = ()


def sheet_text(profile: Profile, language: Language) -> str:
    """CSV, marked so that Excel reads it as UTF-8. Scales are left blank: ours must not pass for the annex's."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(say(f"heading.{column}").render(language) for column in _SHEET_COLUMNS)
    for name, signal in sorted(profile.signals.items(), key=lambda entry: entry[1].kind):
        step = 1 if signal.slotted and profile.slots > 1 else ""
        described = label(name).render(language).replace('"', "")
        assumed = f"{signal.scale:g} {signal.unit}".strip() if signal.unit or signal.scale != 1 else ""
        writer.writerow([name, described, signal.kind, "", step, "", "", signal.type, assumed])
    return "\ufeff" + text.getvalue()


def read_point_list(path: Path, sheet: str | None, signals: Iterable[str], ignore: str | None = None) -> PointList:
    table = read_table(path, ReadOptions(sheet=sheet), is_header=_is_header)
    if table.header is None:
        raise table.source.error(say("no_header"))
    width = max(len(row.cells) for row in (table.header, *table.rows))
    names = [cleaned(cell) for cell in table.header.cells] + [""] * (width - len(table.header.cells))
    names = [name or f"#{number}" for number, name in enumerate(names, 1)]
    ignored = {find_named(name, names, table.source, "--ignore") for name in (ignore or "").split(";") if name.strip()}
    headings = [None if place in ignored else _heading(name) for place, name in enumerate(names)]
    for heading in headings:
        if heading and heading not in _MAY_REPEAT and headings.count(heading) > 1:
            raise table.source.error(say("column_twice", name=say(f"heading.{heading}")), table.header.line)
    known = {cells.folded(word): name for name in signals for word in (name, label(name).en, label(name).zh)}
    body = (row for row in table.rows if not _is_header([cleaned(cell) for cell in row.cells]))
    rows = [listed for row in body if (listed := _Cells(table.source, row, headings).listed(known))]
    if not any(row.signal for row in rows):
        raise table.source.error(say("no_signal" if rows else "no_index"))
    lines = {row.line for row in rows}
    indexed = [[*map(cleaned, row.cells), *[""] * width] for row in table.rows if row.line in lines]
    unused = []
    for place, name in enumerate(names):
        texts = [row[place] for row in indexed if not cells.is_blank(row[place])]
        if headings[place] or not texts or name in (say("heading.assumed").en, cleaned(say("heading.assumed").zh)):
            continue
        if place not in ignored and (number := _unexplained_number(texts)):
            raise table.source.error(say("unused_numbers", name=quoted(name), text=quoted(number)), table.header.line)
        if place not in ignored and "unit" not in headings and (unit := next(filter(_is_unit, texts), None)):
            raise table.source.error(say("unused_units", name=quoted(name), text=quoted(unit)), table.header.line)
        unused.append(name)
    return PointList(table.source, rows, unused)


def _is_unit(text: str) -> bool:
    return len(text) > 1 and exact_unit(text) is not None  # a lone W or A may be an access right or a phase


def _unexplained_number(texts: list[str]) -> str | None:
    """It may be a scale, an offset or the true index. Only the rows' own numbers are plainly none of these."""
    if len(texts) > 2 and texts == [str(number) for number in range(1, len(texts) + 1)]:
        return None
    return next((text for text in texts if is_number(without_unit(text)) or cells.scale_in(text)), None)


def _heading(text: str) -> str | None:
    """Also one in both languages, like `點號 (Index)`, or of several words that each mean the same."""
    for part in (text, *re.split(r"[()/]|(?<=[^ -~]) ?(?=[A-Za-z])", text)):
        for heading, words in _HEADINGS.items():
            pieces = [cells.folded(piece) for piece in re.split(r"[ _-]+", part.strip())]
            if cells.folded(part) in words.split() or set(pieces) <= set(words.split()):
                return heading
    return None


def _is_header(texts: list[str]) -> bool:
    headings = set(map(_heading, texts))
    return "index" in headings and not headings.isdisjoint(("signal", "name"))


class _Cells:
    def __init__(self, source: Source, row: Row, headings: Sequence[str | None]) -> None:
        self._source, self._line = source, row.line
        self._texts = list(zip(headings, map(cleaned, row.cells), strict=False))

    def listed(self, known: dict[str, str]) -> Listed | None:
        names = [*self._under("signal"), *self._under("name")]
        if not any(self._under("index")):
            return None
        parts = (match for name in names if (match := _NAME.fullmatch(name)))
        named = next((match for match in parts if cells.folded(match["name"]) in known), None)
        if named is None:
            return Listed(self._line, next(iter(names), "-"), None, 0)
        signal = known[cells.folded(named["name"])]
        if named["high"] and not is_time(signal):
            raise self._source.error(say("not_a_time", name=signal + HIGH), self._line)
        table, index = self._parsed("index", cells.index_in) or (None, 0)
        return Listed(
            self._line,
            named[0],
            signal,
            index,
            high=bool(named["high"]),
            slot=int(named["slot"]) if named["slot"] else self._parsed("slot", cells.whole_number_in),
            step=self._parsed("step", cells.whole_number_in),
            table=self._table(table),
            data_type=next(filter(None, map(cells.data_type_in, self._under("type"))), None),
            scale=self._parsed("scale", cells.scale_in),
            unit=next(self._under("unit"), ""),
        )

    def _table(self, in_index: Table | None) -> Table | None:
        table = in_index
        for text in self._under("type"):
            named = cells.table_in(text)
            if (named is None and cells.data_type_in(text) is None) or (named and table and named is not table):
                raise self._unreadable("type", text)
            table = table or named
        return table

    def _under(self, heading: str) -> Iterator[str]:
        return (text for above, text in self._texts if above == heading and not cells.is_blank(text))

    def _parsed(self, heading: str, parse: Callable[[str], T | None]) -> T | None:
        text = next(self._under(heading), None)
        value = None if text is None else parse(text)
        if text is not None and value is None:
            raise self._unreadable(heading, text)
        return value

    def _unreadable(self, heading: str, text: str) -> InputError:
        return self._source.error(say(f"bad.{heading}", text=quoted(text)), self._line)
