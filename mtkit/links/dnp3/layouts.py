"""How each of DNP3's standard objects is laid out."""

import struct
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

_ABSOLUTE, RELATIVE = 6, 2  # the sizes of a time


class Table(StrEnum):
    """The kinds of point. Each counts its indexes from zero."""

    AI = "AI"
    DI = "DI"
    AO = "AO"
    DO = "DO"
    COUNTER = "CI"


class Form(StrEnum):
    """How a value is carried."""

    BIT = "bool"
    DOUBLE_BIT = "double-bit"
    INT16 = "int16"
    INT32 = "int32"
    UINT16 = "uint16"
    UINT32 = "uint32"
    FLOAT32 = "float32"
    FLOAT64 = "float64"
    OPAQUE = "opaque"


Key = tuple[Table, int]

STATIC_GROUPS = {Table.DI: 1, Table.DO: 10, Table.COUNTER: 20, Table.AI: 30, Table.AO: 40}
EVENT_GROUPS = {Table.DI: 2, Table.DO: 11, Table.COUNTER: 22, Table.AI: 32, Table.AO: 42}
COMMAND_GROUPS = {Table.DO: 12, Table.AO: 41}
NUMBERS = {
    Form.INT16: struct.Struct("<h"),
    Form.INT32: struct.Struct("<i"),
    Form.UINT16: struct.Struct("<H"),
    Form.UINT32: struct.Struct("<I"),
    Form.FLOAT32: struct.Struct("<f"),
    Form.FLOAT64: struct.Struct("<d"),
}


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
        return self.flagged + (NUMBERS[self.form].size if self.form in NUMBERS else 0) + self.time + self.rest


def _each(*forms: Form, flagged: bool = True, time: int = 0, rest: int = 0) -> list[Layout]:
    return [Layout(form, flagged, time, rest) for form in forms]


def _opaque(*sizes: int) -> list[Layout]:
    return [Layout(Form.OPAQUE, flagged=False, rest=size) for size in sizes]


def _timed_three_ways(form: Form) -> list[Layout]:
    return [Layout(form, time=time) for time in (0, _ABSOLUTE, RELATIVE)]


INTS, FLOATS, _COUNTERS = (Form.INT32, Form.INT16), (Form.FLOAT32, Form.FLOAT64), (Form.UINT32, Form.UINT16) * 2
_PACKED = Layout(Form.BIT, flagged=False, packed_bits=1)
_TIME = Layout(Form.OPAQUE, flagged=False, time=_ABSOLUTE)
_COUNTER_EVENTS = _each(*_COUNTERS) + _each(*_COUNTERS, time=_ABSOLUTE)
_ANALOG_EVENTS = _each(*INTS) + _each(*INTS, time=_ABSOLUTE) + _each(*FLOATS) + _each(*FLOATS, time=_ABSOLUTE)
_VARIATIONS = {  # of each group, from variation 1 up (IEEE 1815, annex A)
    1: [_PACKED, Layout(Form.BIT)],
    2: _timed_three_ways(Form.BIT),
    3: [Layout(Form.DOUBLE_BIT, flagged=False, packed_bits=2), Layout(Form.DOUBLE_BIT)],
    4: _timed_three_ways(Form.DOUBLE_BIT),
    10: [_PACKED, Layout(Form.BIT)],
    11: _timed_three_ways(Form.BIT)[:2],
    12: [*_opaque(11, 11), _PACKED],
    13: _timed_three_ways(Form.BIT)[:2],
    20: _each(*_COUNTERS) + _each(*_COUNTERS, flagged=False),
    21: _COUNTER_EVENTS + _each(*_COUNTERS, flagged=False),
    22: _COUNTER_EVENTS,
    23: _COUNTER_EVENTS,
    30: _each(*INTS) + _each(*INTS, flagged=False) + _each(*FLOATS),
    31: _ANALOG_EVENTS[:4] + _each(*INTS, flagged=False) + _each(*FLOATS),
    32: _ANALOG_EVENTS,
    33: _ANALOG_EVENTS,
    34: _each(Form.UINT16, Form.UINT32, Form.FLOAT32, flagged=False),
    40: _each(*INTS, *FLOATS),
    41: _each(*INTS, *FLOATS, flagged=False, rest=1),
    42: _ANALOG_EVENTS,
    43: _ANALOG_EVENTS,
    50: [_TIME, *_each(Form.OPAQUE, flagged=False, time=_ABSOLUTE, rest=4), _TIME, *_opaque(11)],
    51: [_TIME, _TIME],
    52: _each(Form.UINT16, Form.UINT16, flagged=False),
    80: [_PACKED],
    102: _opaque(1),
    121: _opaque(7),
    122: _opaque(7, 13),
}
LAYOUTS = {(group, n): layout for group, layouts in _VARIATIONS.items() for n, layout in enumerate(layouts, start=1)}
