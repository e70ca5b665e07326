"""Binding a subject's points to what an outstation serves, and turning its objects into updates."""

import math
from collections.abc import Callable, Iterable, Mapping

from mtkit.links.dnp3.addresses import Address
from mtkit.links.dnp3.layouts import Form, Key, Table
from mtkit.links.dnp3.objects import RESTART, STATE, Item
from mtkit.links.interface import DataType, Flaw, Inventory, Point, Update, Value

# DNP3 has no 64-bit integer. A double holds whole numbers exactly, and a 32-bit one flags when it runs over.
_WIDE = {Form.INT32, Form.UINT32, Form.FLOAT64}
_WHOLE = {*_WIDE, Form.INT16, Form.UINT16}
_FORMS = {
    DataType.INT32: _WHOLE,
    DataType.INT64: _WIDE,
    DataType.FLOAT: {Form.FLOAT32, Form.FLOAT64},
    DataType.BOOL: {*_WHOLE, Form.BIT},
    DataType.ANY: {*_WHOLE, Form.BIT, Form.FLOAT32},
}
_FORMS_SENT = {DataType.INT64: Form.FLOAT64, DataType.FLOAT: Form.FLOAT32}
_FLOAT32_DIGITS = 7


def form_sent(point: Point) -> Form:
    """How mtkit itself carries this point's numbers."""
    return _FORMS_SENT.get(point.type, Form.INT32)


def take_stock(point: Point, address: Address, served: Mapping[Key, Item], inventory: Inventory) -> None:
    item = served.get(address.key) if address.key else None
    # Only its status shows that an output exists, and an outstation need not serve any.
    unseen = point.is_output and address.key and all(table is not address.table for table, _ in served)
    if item is None and not unseen:
        inventory.reject(point, Flaw.ABSENT, str(address))
    elif item and not point.is_output and item.form not in _FORMS[point.type]:
        inventory.reject(point, Flaw.WRONG_TYPE, str(address), item.type_name)
    else:
        inventory.found[point.name] = str(address)


def status_of(point: Point, item: Item) -> Value | None:
    """What an output shows. One that was never set is flagged as restarted, and shows its initial value."""
    never_set = item.flags is not None and item.flags & ~STATE == RESTART
    return value_of(point, item) if (item.is_good or never_set) and item.form in _FORMS[point.type] else None


def value_of(point: Point, item: Item) -> Value | None:
    raw = item.value
    if raw is None or not math.isfinite(raw):
        return None
    if point.type is DataType.BOOL:
        return bool(raw)
    if item.form is Form.FLOAT32:
        raw = float(f"{raw:.{_FLOAT32_DIGITS}g}")  # 60.02, not 60.020000457
    return point.from_wire(int(raw) if item.form is Form.FLOAT64 and raw == int(raw) else raw)


class Feed:
    """One subject's inputs at one outstation."""

    def __init__(self, subject: str, points: Mapping[Key, Point], updated: Callable[[Update], None]) -> None:
        self._subject, self._points, self._updated = subject, points, updated
        self._last: dict[Key, Item] = {}

    def take_events(self, events: Iterable[Item]) -> None:
        """Each point's in order. No update holds a point twice, and each change of a DI is one of its own."""
        together: dict[Key, Item] = {}
        for event in events:
            if (key := event.key) is None or key not in self._points:
                continue
            if key[0] is Table.DI:
                self._send({key: event})
                continue
            if key in together:
                self._send(together)
                together = {}
            together[key] = event
        self._send(together)

    def take_present(self, served: Mapping[Key, Item], *, asked: bool) -> None:
        """Those that differ from what was last seen."""
        present = ((key, served[key]) for key in self._points if key in served)
        self._send({key: item for key, item in present if not _same(item, self._last.get(key))}, asked=asked)

    def _send(self, items: Mapping[Key, Item], *, asked: bool = False) -> None:
        values: dict[str, Value] = {}
        invalid = []
        for key, item in items.items():
            point = self._points[key]
            value = value_of(point, item)
            values[point.name] = 0 if value is None else value
            if value is None or not item.is_good or item.form not in _FORMS[point.type]:
                invalid.append(point.name)
        self._last.update(items)
        if values:
            self._updated(Update(self._subject, values, invalid, asked))


def _same(item: Item, last: Item | None) -> bool:
    return last is not None and item.value == last.value and item.is_good == last.is_good
