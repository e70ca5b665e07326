"""A profile's points in DNP3: where each lives, and which objects can carry it.

An address is `AI 7`, the slot's own of several as `AI 20-29[{nn}]`, or `AI ?` for none.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.schema import half_width
from mtkit.links.dnp3.app.objects import RESTART, STATE, Form, Item, Key, Table
from mtkit.links.interface import DataType, Flaw, Inventory, Kind, Point, Value

say = Wording(__file__)

MAX_INDEX = 65_535
MAX_ADDRESS = 0xFFEF  # those above are reserved
_RUN = r"\d{1,5}(?:-\d{1,5})?"
_ADDRESS = re.compile(
    rf"(?P<table>{'|'.join(Table)})?(?:\?|(?P<runs>{_RUN}(?:,{_RUN})*)(?:\[(?P<slot>\d\d?)\])?)", re.ASCII
)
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


@dataclass(frozen=True)
class Address:
    outstation: int
    table: Table
    index: int | None  # None where the point list has no such point

    @property
    def key(self) -> Key | None:
        return None if self.index is None else (self.table, self.index)

    def __str__(self) -> str:
        return f"{self.outstation}/{self.table} {'?' if self.index is None else self.index}"


def spelled(table: Table, indexes: Sequence[int]) -> str:
    """For a profile: a signal's one index, or one for each slot."""
    if len(indexes) <= 1:
        return f"{table} {indexes[0] if indexes else '?'}"
    in_a_row = list(indexes) == list(range(indexes[0], indexes[-1] + 1))
    return f"{table} {f'{indexes[0]}-{indexes[-1]}' if in_a_row else ','.join(map(str, indexes))}[{{nn}}]"


def tables_for(kind: Kind, data_type: DataType) -> tuple[Table, ...]:
    """Where such a signal can live, the usual place first."""
    if kind is not Kind.AI:
        return (Table(kind),)
    return (Table.AI, Table.DI) if data_type in (DataType.BOOL, DataType.ANY) else (Table.AI, Table.COUNTER)


def addresses_of(points: Iterable[Point]) -> dict[str, Address]:
    """Of one subject's points, by name. Raises InputError for one that is no address or is taken twice."""
    addresses: dict[str, Address] = {}
    owners: dict[Address, str] = {}
    for point in points:
        address = addresses[point.name] = _address_of(point)
        if address.key and owners.setdefault(address, point.name) != point.name:
            raise InputError(say("twice", address=address, first=owners[address], second=point.name))
    return addresses


def _address_of(point: Point) -> Address:
    device = point.place.devices[0]
    if not (re.fullmatch(r"\d{1,5}", device, re.ASCII) and int(device) <= MAX_ADDRESS):
        raise InputError(say("bad_device", name=point.name, device=device, most=MAX_ADDRESS))
    match = _ADDRESS.fullmatch(str(half_width(point.addresses[0])).upper().replace(" ", ""))
    tables = tables_for(point.kind, point.type)
    if match and (table := Table(match["table"] or tables[0])) in tables:
        if not match["runs"]:
            return Address(int(device), table, None)
        indexes, slot = _indexes(match["runs"]), int(match["slot"] or 1)
        if 1 <= slot <= len(indexes) and indexes[slot - 1] <= MAX_INDEX and (match["slot"] or len(indexes) == 1):
            return Address(int(device), table, indexes[slot - 1])
    raise InputError(say("bad_address", name=point.name, address=point.addresses[0], table=tables[0]))


def _indexes(runs: str) -> list[int]:
    ends = (run.split("-") for run in runs.split(","))
    return [index for each in ends for index in range(int(each[0]), int(each[-1]) + 1)]


def form_sent(point: Point) -> Form:
    """How mtkit itself carries this point's numbers."""
    return _FORMS_SENT.get(point.type, Form.INT32)


def can_carry(item: Item, point: Point) -> bool:
    return item.form in _FORMS[point.type]


def take_stock(point: Point, address: Address, served: Mapping[Key, Item], inventory: Inventory) -> None:
    item = served.get(address.key) if address.key else None
    # Only its status shows that an output exists, and an outstation need not serve any.
    unseen = point.is_output and address.key and all(table is not address.table for table, _ in served)
    if item is None and not unseen:
        inventory.reject(point, Flaw.ABSENT, str(address))
    elif item and not point.is_output and not can_carry(item, point):
        inventory.reject(point, Flaw.WRONG_TYPE, str(address), item.type_name)
    else:
        inventory.found[point.name] = str(address)


def status_of(point: Point, item: Item) -> Value | None:
    """What an output shows. One that was never set is flagged as restarted, and shows its initial value."""
    never_set = item.flags is not None and item.flags & ~STATE == RESTART
    return value_of(point, item) if (item.is_good or never_set) and can_carry(item, point) else None


def value_of(point: Point, item: Item) -> Value | None:
    raw = item.value
    if raw is None or not math.isfinite(raw):
        return None
    if point.type is DataType.BOOL:
        return bool(raw)
    if item.form is Form.FLOAT32:
        raw = float(f"{raw:.{_FLOAT32_DIGITS}g}")  # 60.02, not 60.020000457
    return point.from_wire(int(raw) if item.form is Form.FLOAT64 and raw == int(raw) else raw)
