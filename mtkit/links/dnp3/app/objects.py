"""The kinds of point, and an object once it is decoded."""

from dataclasses import dataclass
from enum import StrEnum

from mtkit.links.interface import Value

ONLINE, RESTART, COMM_LOST, OVER_RANGE, REFERENCE_ERROR, STATE = 0x01, 0x02, 0x04, 0x20, 0x40, 0x80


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
