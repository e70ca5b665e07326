"""Objects to and from bytes.

The layouts are py1815's, with the standard objects that it lacks added. The walk is ours: its decoder hides qualifiers,
stops at 32-bit ranges and at objects that carry their own size, and drops the whole of a block that is cut short.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from py1815 import decode as library
from py1815.decode import GROUP_COMMON_TIME, TIME_SIZE

from mtkit.links.dnp3.app.objects import OVER_RANGE, STATE, Form, Item
from mtkit.links.interface import Value

_ATTRIBUTES, _OCTET_STRINGS = 0, (110, 111)
_WIDTHS = (1, 2, 4)
_INDEX_PREFIXES = dict(zip((1, 2, 3), _WIDTHS, strict=True))
_SIZE_PREFIXES = dict(zip((4, 5, 6), _WIDTHS, strict=True))
_RANGES = dict(enumerate(_WIDTHS * 2))
_COUNTS = dict(zip((7, 8, 9), _WIDTHS, strict=True)) | {0xB: 1}
_ALL_OBJECTS = 6
_DOUBLE_BIT_SHIFT = 6
_INTS, _FLOATS = (Form.INT32, Form.INT16), (Form.FLOAT32, Form.FLOAT64)
_FORMS = dict(zip(("<i", "<h", "<f", "<d", "<I", "<H"), (*_INTS, *_FLOATS, Form.UINT32, Form.UINT16), strict=True))
_NUMBERS = {form: struct.Struct(code) for code, form in _FORMS.items()}


@dataclass(frozen=True)
class Layout:
    """An object is its flags, its number, its time and then the rest, each of which it may lack."""

    form: Form
    flagged: bool = True
    time: int = 0
    rest: int = 0
    packed_bits: int = 0

    @cached_property
    def size(self) -> int:
        return self.flagged + (_NUMBERS[self.form].size if self.form in _NUMBERS else 0) + self.time + self.rest


def _adopted(known: library.Layout) -> Layout:
    if known.opaque:
        return Layout(Form.OPAQUE, flagged=False, rest=known.opaque)
    form = _FORMS[known.number] if known.number else Form.BIT if known.point else Form.OPAQUE
    return Layout(form, known.flags, time=known.size - Layout(form, known.flags).size, packed_bits=int(known.packed))


def _layouts() -> dict[tuple[int, int], Layout]:
    """What py1815 lacks of IEEE 1815's annex A is mostly laid out like something that it has."""
    known = {kind: _adopted(layout) for kind, layout in library.LAYOUTS.items()}
    delta_counters = {(group, n + 2): layout for (group, n), layout in known.items() if 20 <= group <= 23}
    opaque = {(12, 2): 11, (50, 4): 11, (102, 1): 1, (121, 1): 7, (122, 1): 7, (122, 2): 13}
    by_group = {  # from variation 1 up
        3: [Layout(Form.DOUBLE_BIT, flagged=False, packed_bits=2), Layout(Form.DOUBLE_BIT)],
        4: [replace(known[2, n], form=Form.DOUBLE_BIT) for n in (1, 2, 3)],
        13: [known[11, n] for n in (1, 2)],
        31: [known[32, n] for n in (1, 2, 3, 4)] + [known[30, n] for n in (3, 4, 5, 6)],
        33: [known[32, n] for n in range(1, 9)],
        34: [Layout(form, flagged=False) for form in (Form.UINT16, Form.UINT32, Form.FLOAT32)],
        41: [replace(known[40, n], flagged=False, rest=1) for n in (1, 2, 3, 4)],  # py1815 steps over the number
        43: [known[42, n] for n in range(1, 9)],
    }
    known |= {(group, n): layout for group, layouts in by_group.items() for n, layout in enumerate(layouts, start=1)}
    known |= {kind: Layout(Form.OPAQUE, flagged=False, rest=size) for kind, size in opaque.items()}
    known |= {(12, 3): known[1, 1], (80, 1): known[1, 1], (50, 2): replace(known[50, 1], rest=4), (50, 3): known[50, 1]}
    return known | delta_counters


LAYOUTS = _layouts()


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
    elif layout.form in _FLOATS:
        number = _NUMBERS[layout.form].pack(value)
    else:
        span = 256 ** _NUMBERS[layout.form].size
        fitted = max(-span // 2, min(round(value), span // 2 - 1)) if layout.form in _INTS else round(value) % span
        flags |= OVER_RANGE if fitted != round(value) else 0
        number = _NUMBERS[layout.form].pack(fitted)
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
        if layout.form in _NUMBERS:
            (value,) = _NUMBERS[layout.form].unpack_from(raw, layout.flagged)
        elif layout.flagged:
            value = bool(raw[0] & STATE) if layout.form is Form.BIT else raw[0] >> _DOUBLE_BIT_SHIFT
        end = layout.size - layout.rest
        time_ms = int.from_bytes(raw[end - layout.time : end], "little") if layout.time else None
        if group == GROUP_COMMON_TIME:
            self._common_time = time_ms
        elif time_ms is not None and layout.time < TIME_SIZE:  # relative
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
