"""A profile's DNP3 addresses: `AI 7`, the slot's own of several as `AI 20-29[{nn}]`, and `AI ?` for none."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from py1815.link import MAX_ADDRESS

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.schema import half_width
from mtkit.links.dnp3.layouts import Key, Table
from mtkit.links.interface import DataType, Kind, Point

say = Wording(__file__)

MAX_INDEX = 65_535
_RUN = r"\d{1,5}(?:-\d{1,5})?"
_ADDRESS = re.compile(
    rf"(?P<table>{'|'.join(Table)})?(?:\?|(?P<runs>{_RUN}(?:,{_RUN})*)(?:\[(?P<slot>\d\d?)\])?)", re.ASCII
)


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
