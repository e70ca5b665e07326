"""From a point list to a profile. A signal that the list lacks gets no index: an assumed one might be another's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.findings import Basis
from mtkit.base.text import Language, Text, listing
from mtkit.base.tomlfile import toml_key, toml_value
from mtkit.links.dnp3.app.objects import Key, Table
from mtkit.links.dnp3.points import MAX_INDEX, spelled, tables_for
from mtkit.links.interface import DataType, Kind
from mtkit.site.profiles import Profile
from mtkit.suite.starter import Interview
from mtkit.tables.cells.rows import quoted, quoted_list

from ...products import Product, Protocol
from ..base import is_time, label
from ..subjects import profile_for
from .point_cells import unit_factor
from .point_list import Listed, PointList, read_point_list

say = Wording(__file__)

_LINK_SETTINGS = ("unsolicited", "poll_s", "poll_static", "select_first")
_IDENTITY = ("bid.code", "bid.product")
_SCALE_DIGITS = 12
_SOURCE = "annex"


@dataclass(frozen=True)
class Converted:
    profiles: Mapping[Product, Profile]
    texts: Mapping[Product, str]  # the same, as the files that lay them over the bundled ones
    notes: Sequence[Text]


def convert(interview: Interview, products: Sequence[Product]) -> Converted:
    assert interview.point_list is not None
    bundled = {product: profile_for(product, Protocol.DNP3) for product in products}
    signals = [name for profile in bundled.values() for name in profile.signals]
    points = read_point_list(interview.point_list, interview.flags.get("sheet"), signals, interview.flags.get("ignore"))
    maps = {product: _Map(points, profile) for product, profile in bundled.items()}
    notes = [note for product, each in maps.items() for note in each.notes(product)]
    if unused := [row.name for row in points.rows if row.signal is None]:
        notes.append(say("unused", names=quoted_list(unused)))
    if points.unused_columns:
        notes.append(say("unused_columns", names=quoted_list(points.unused_columns)))
    texts = {product: each.text(interview.language) for product, each in maps.items()}
    return Converted({product: each.profile() for product, each in maps.items()}, texts, notes)


class _Map:
    """One product's signals, as the list has them."""

    def __init__(self, points: PointList, bundled: Profile) -> None:
        self._points, self._bundled = points, bundled
        self._taken: dict[Key, Listed] = {}
        self._lacking: list[str] = []
        self._unscaled: list[str] = []
        self._defaulted: list[str] = []
        self._unitless: list[str] = []
        self._entries = {name: self._entry(name) for name in bundled.signals}

    def notes(self, product: Product) -> list[Text]:
        groups = {"lacking": self._lacking, "unscaled": self._unscaled, "defaulted": self._defaulted}
        groups["unitless"] = self._unitless
        return [
            say(key, product=product.label, names=listing(say("signal", name=n, label=label(n)) for n in names))
            for key, names in groups.items()
            if names
        ]

    def profile(self) -> Profile:
        data = self._bundled.model_dump()
        signals = {name: data["signals"][name] | entry for name, entry in self._entries.items()}
        return Profile.model_validate(data | {"signals": signals})

    def text(self, language: Language) -> str:
        lines = [say("head").render(language), f"source = {toml_value(_SOURCE)}", "", "[settings]"]
        for name in _LINK_SETTINGS:
            lines.append(f"{name}.value = {self._bundled.setting(name):g}  # {say(f'setting.{name}').render(language)}")
        if set(_IDENTITY).intersection(self._lacking):
            lines.append(f"confirm_identity.value = 0  # {say('unconfirmed').render(language)}")
        lines += ["", "[signals]", *(f"{toml_key(name)} = {toml_value(each)}" for name, each in self._entries.items())]
        return "\n".join([*lines, ""])

    def _entry(self, name: str) -> dict[str, Any]:
        signal = self._bundled.signals[name]
        low, high = ([r for r in self._points.rows if r.signal == name and r.high is half] for half in (False, True))
        if not low:
            self._lacking.append(name)
            return {"address": spelled(Table(signal.kind), [])}
        entry: dict[str, Any] = {"address": self._address(name, low)}
        if high:
            entry["high"] = self._address(name, high)
        first, *others = (self._coding(name, row) for row in low)
        for row, coding in zip(low[1:], others, strict=True):
            if coding != first:
                raise self._points.source.error(say("slots_differ", name=name, line=low[0].line), row.line)
        if signal.unit or signal.scale != 1:
            self._unscaled += [] if "scale" in first else [name]
        no_scale = "scale" in first and any(row.scale is None and not row.unit[:1].isdigit() for row in low)
        no_step = signal.slotted and self._bundled.slots > 1 and any(r.step is r.slot is None for r in (*low, *high))
        self._defaulted += [name] if no_scale or no_step else []
        self._unitless += [name] if "scale" in first and signal.unit and not all(row.unit for row in low) else []
        assumed = name in (*self._unscaled, *self._defaulted, *self._unitless)
        return entry | first | {"basis": Basis.ASSUMED if assumed else Basis.OFFICIAL}

    def _address(self, name: str, rows: Sequence[Listed]) -> str:
        signal = self._bundled.signals[name]
        tables = tables_for(signal.kind, signal.type)
        table = rows[0].table or tables[0]
        indexes = []
        for row, index in self._indexes(name, rows):
            if table not in tables or (row.table or table) is not table:
                problem = say("wrong_table", name=name, given=row.table, wanted=table if table in tables else tables[0])
            elif index > MAX_INDEX:
                problem = say("too_far", name=name, most=MAX_INDEX)
            elif other := self._taken.get((table, index)):
                problem = say("taken", table=table, index=index, name=name, other=other.signal, line=other.line)
            else:
                self._taken[table, index] = row
                indexes.append(index)
                continue
            raise self._points.source.error(problem, row.line)
        return spelled(table, indexes)

    def _indexes(self, name: str, rows: Sequence[Listed]) -> list[tuple[Listed, int]]:
        """One row for all the slots, or one for each."""
        slots = self._bundled.slots if self._bundled.signals[name].slotted else 1
        first = rows[0]
        if len(rows) == 1 and (first.slot is None or slots == 1):
            step = 1 if first.step is None else first.step
            return [(first, first.index + slot * step) for slot in range(slots)]
        by_slot = {row.slot: row for row in rows}
        if slots > 1 and len(rows) == slots and by_slot.keys() == set(range(1, slots + 1)):
            return [(by_slot[slot], by_slot[slot].index) for slot in range(1, slots + 1)]
        problem = say("slots", name=name, slots=slots) if slots > 1 else say("twice", name=name, line=first.line)
        raise self._points.source.error(problem, rows[-1].line)

    def _coding(self, name: str, row: Listed) -> dict[str, Any]:
        """The scale and the type, where the row gives them."""
        signal = self._bundled.signals[name]
        if is_time(name) and (row.scale not in (None, 1) or row.unit.casefold() in ("ms", "毫秒")):
            raise self._points.source.error(say("time_scale", name=name), row.line)
        if is_time(name) or signal.type in (DataType.BOOL, DataType.ANY):
            return {}
        coding: dict[str, Any] = {}
        factor = unit_factor(row.unit, signal.unit) if row.unit and signal.unit else None
        if row.unit and signal.unit and factor is None:
            raise self._points.source.error(say("unit", name=name, unit=quoted(row.unit), wanted=signal.unit), row.line)
        if row.scale is not None and row.scale < 0 and signal.kind is Kind.AO:
            raise self._points.source.error(say("negative", name=name), row.line)
        if row.scale or factor:
            coding["scale"] = float(f"{(row.scale or 1) * (factor or 1):.{_SCALE_DIGITS}g}")
        if row.data_type in (DataType.INT32, DataType.INT64, DataType.FLOAT) and row.data_type is not signal.type:
            coding["type"] = row.data_type
        return coding
