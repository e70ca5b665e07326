"""DNP3's standard objects, to and from bytes. py1815's own decoder stops at the first one outside its subset."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from mtkit.links.dnp3.layouts import (
    COMMAND_GROUPS,
    EVENT_GROUPS,
    FLOATS,
    INTS,
    LAYOUTS,
    NUMBERS,
    RELATIVE,
    STATIC_GROUPS,
    Form,
    Key,
    Layout,
    Table,
)
from mtkit.links.interface import Value

ONLINE, RESTART, COMM_LOST, OVER_RANGE, REFERENCE_ERROR, STATE = 0x01, 0x02, 0x04, 0x20, 0x40, 0x80

_ATTRIBUTES, _COMMON_TIME, _OCTET_STRINGS = 0, 51, (110, 111)
_WIDTHS = (1, 2, 4)
_INDEX_PREFIXES = dict(zip((1, 2, 3), _WIDTHS, strict=True))
_SIZE_PREFIXES = dict(zip((4, 5, 6), _WIDTHS, strict=True))
_RANGES = dict(enumerate(_WIDTHS * 2))
_COUNTS = dict(zip((7, 8, 9), _WIDTHS, strict=True)) | {0xB: 1}
_ALL_OBJECTS = 6
_DOUBLE_BIT_SHIFT = 6
_TABLES = {group: table for groups in (STATIC_GROUPS, EVENT_GROUPS, COMMAND_GROUPS) for table, group in groups.items()}
_EVENTS = frozenset(EVENT_GROUPS.values())


@dataclass(slots=True)
class Item:
    """One object as it came."""

    group: int
    variation: int
    qualifier: int
    index: int  # its position, under a header that gives only a count
    raw: bytes
    form: Form = Form.OPAQUE
    value: Value | None = None
    flags: int | None = None
    time_ms: int | None = None

    @property
    def key(self) -> Key | None:
        """The point that it is about."""
        table = _TABLES.get(self.group)
        return None if table is None else (table, self.index)

    @property
    def is_event(self) -> bool:
        return self.group in _EVENTS

    @property
    def is_good(self) -> bool:
        analog = self.form is not Form.BIT and _TABLES.get(self.group) is not Table.COUNTER
        bad = RESTART | COMM_LOST | (OVER_RANGE | REFERENCE_ERROR if analog else 0)
        return self.flags is None or self.flags & (ONLINE | bad) == ONLINE

    @property
    def type_name(self) -> str:
        return f"{self.form} (g{self.group}v{self.variation})"


class Decoded(NamedTuple):
    items: list[Item]
    problem: str = ""  # why the rest could not be read


def decode(body: bytes) -> Decoded:
    """The objects of a response, or of a request that carries any."""
    reader, items = _Reader(body), []
    try:
        while reader.offset < len(body):
            for item in reader.block():
                items.append(item)
    except _UndecodableError as error:
        return Decoded(items, f"{reader.header}: {error}")
    return Decoded(items)


def encode(group: int, variation: int, value: Value, flags: int, time_ms: int = 0) -> bytes:
    """One measurement. A number that does not fit is sent as the nearest that does, and flagged."""
    layout, number = LAYOUTS[group, variation], b""
    if layout.form is Form.BIT:
        flags = flags & ~STATE | (STATE if value else 0)
    elif layout.form in FLOATS:
        number = NUMBERS[layout.form].pack(value)
    else:
        span = 256 ** NUMBERS[layout.form].size
        fitted = max(-span // 2, min(round(value), span // 2 - 1)) if layout.form in INTS else round(value) % span
        flags |= OVER_RANGE if fitted != round(value) else 0
        number = NUMBERS[layout.form].pack(fitted)
    return bytes([flags] * layout.flagged) + number + (time_ms.to_bytes(layout.time, "little") if layout.time else b"")


class _UndecodableError(Exception):
    pass


class _Reader:
    def __init__(self, body: bytes) -> None:
        self._body = body
        self._common_time: int | None = None
        self.offset = 0
        self.header = ""

    def block(self) -> Iterator[Item]:
        """The objects under one header."""
        self.header = f"byte {self.offset}"
        group, variation, qualifier = self._take(3)
        self.header = f"g{group}v{variation}, qualifier 0x{qualifier:02X}"
        prefix, range_code = divmod(qualifier, 16)
        start, count = self._range(range_code)
        layout = LAYOUTS.get((group, variation))
        if layout and layout.packed_bits and not prefix:
            for offset, value in enumerate(self._packed(count, layout.packed_bits)):
                yield Item(group, variation, qualifier, start + offset, b"", layout.form, value)
            return
        for position in range(count):
            index = self._number(_INDEX_PREFIXES[prefix]) if prefix in _INDEX_PREFIXES else start + position
            if layout and not layout.packed_bits and prefix in (0, *_INDEX_PREFIXES):
                yield self._item(group, variation, qualifier, index, layout)
            else:
                yield Item(group, variation, qualifier, index, self._self_sized(group, variation, prefix))

    def _range(self, code: int) -> tuple[int, int]:
        if code in _RANGES:
            start, stop = self._number(_RANGES[code]), self._number(_RANGES[code])
            if stop >= start:
                return start, stop - start + 1
        elif code in _COUNTS:
            return 0, self._number(_COUNTS[code])
        elif code == _ALL_OBJECTS:
            return 0, 0
        raise _UndecodableError("invalid range")

    def _item(self, group: int, variation: int, qualifier: int, index: int, layout: Layout) -> Item:
        raw = self._take(layout.size)
        value: Value | None = None
        if layout.form in NUMBERS:
            (value,) = NUMBERS[layout.form].unpack_from(raw, layout.flagged)
        elif layout.flagged:
            value = bool(raw[0] & STATE) if layout.form is Form.BIT else raw[0] >> _DOUBLE_BIT_SHIFT
        end = layout.size - layout.rest
        time_ms = int.from_bytes(raw[end - layout.time : end], "little") if layout.time else None
        if group == _COMMON_TIME:
            self._common_time = time_ms
        elif time_ms is not None and layout.time == RELATIVE:
            time_ms = None if self._common_time is None else self._common_time + time_ms
        flags = raw[0] if layout.flagged else None
        return Item(group, variation, qualifier, index, raw, layout.form, value, flags, time_ms)

    def _packed(self, count: int, bits: int) -> Iterator[Value]:
        packed = self._number(-(-count * bits // 8))
        for position in range(count):
            value = packed >> (position * bits) & (2**bits - 1)
            yield bool(value) if bits == 1 else value

    def _self_sized(self, group: int, variation: int, prefix: int) -> bytes:
        if prefix in _SIZE_PREFIXES:
            return self._take(self._number(_SIZE_PREFIXES[prefix]))
        if group in _OCTET_STRINGS and variation:
            return self._take(variation)
        if group == _ATTRIBUTES:
            type_and_length = self._take(2)
            return type_and_length + self._take(type_and_length[1])
        raise _UndecodableError("unknown object")

    def _number(self, size: int) -> int:
        return int.from_bytes(self._take(size), "little")

    def _take(self, size: int) -> bytes:
        if self.offset + size > len(self._body):
            raise _UndecodableError("cut short")
        self.offset += size
        return self._body[self.offset - size : self.offset]
