"""What the engine asks of a protocol. A link's methods block; the engine calls them from worker threads."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Protocol

from mtkit.base.findings import Finding, Verdict
from mtkit.base.text import Text

Value = bool | int | float

NO_ANSWER_ASKED = "no_ack"  # the detail of a write that the protocol does not answer


class Kind(StrEnum):
    """The types of Notice 3-1, table 3."""

    AI = "AI"
    DI = "DI"
    AO = "AO"
    DO = "DO"


class DataType(StrEnum):
    INT32 = "int32"
    INT64 = "int64"
    FLOAT = "float"
    BOOL = "bool"
    ANY = "any"


@dataclass(frozen=True)
class Place:
    """Where a group of points lives. Of several spellings, the first is the usual one."""

    devices: tuple[str, ...] = ()
    data_set: str = ""
    block: str = ""


@dataclass(frozen=True)
class Point:
    name: str
    kind: Kind
    type: DataType
    addresses: tuple[str, ...]
    place: Place
    scale: float = 1

    @property
    def is_output(self) -> bool:
        return self.kind in (Kind.AO, Kind.DO)

    def from_wire(self, raw: Value) -> Value:
        return raw if isinstance(raw, bool) or self.scale == 1 else round(raw * self.scale, 9)

    def to_wire(self, value: Value) -> Value:
        if self.type in (DataType.BOOL, DataType.ANY) and isinstance(value, bool):
            return value
        return value / self.scale if self.type is DataType.FLOAT else round(value / self.scale)


class Flaw(StrEnum):
    ABSENT = "absent"
    WRONG_TYPE = "wrong_type"
    UNREPORTED = "unreported"  # in the model, but in nothing that the endpoint sends
    NOT_CONTROLLABLE = "not_controllable"


@dataclass
class Inventory:
    """What the endpoint serves of the points that were asked for."""

    found: dict[str, str] = field(default_factory=dict)  # point name -> address as the endpoint spells it
    flawed: dict[str, dict[str, str]] = field(default_factory=dict)  # point name -> flaw, address, and the type served
    sources: list[dict[str, Any]] = field(default_factory=list)  # how the endpoint is set to send them

    def reject(self, point: Point, flaw: Flaw, address: str, served: str = "") -> None:
        self.found.pop(point.name, None)
        self.flawed[point.name] = {"flaw": flaw, "address": address, "served": served}


@dataclass(frozen=True)
class Update:
    """Values that arrived together. Points that it leaves out keep their last value."""

    subject: str
    values: Mapping[str, Value]
    invalid: Sequence[str] = ()  # those of `values` whose quality is not good
    asked: bool = False  # the answer to our own interrogation, which proves nothing about the endpoint's sending
    replayed: bool = False  # out of the endpoint's buffer, so nothing says when its replies were made


@dataclass(frozen=True)
class Cause:
    """Why checks could not run. It is shown once, however many it stopped."""

    code: str
    summary: Text
    fix: Text | None = None
    verdict: Verdict = Verdict.INCONCLUSIVE

    @classmethod
    def of(cls, code: str, finding: Finding) -> "Cause":
        return cls(code, finding.summary, finding.fix, finding.verdict)


class LinkError(Exception):
    def __init__(self, cause: Cause) -> None:
        super().__init__(cause.summary.en)
        self.cause = cause


class UnreportedError(LinkError):
    """The subject's updates cannot be had. Its points are bound all the same, and can be read and written."""

    def __init__(self, cause: Cause, inventory: Inventory) -> None:
        super().__init__(cause)
        self.inventory = inventory


class RefusedError(Exception):
    """The endpoint answered a command with no. Any other error leaves open whether it was carried out."""


@dataclass(frozen=True)
class Listener:
    """Called from the link's own thread."""

    updated: Callable[[Update], None]
    dropped: Callable[[], None]
    garbled: Callable[[str], None]


class Link(Protocol):
    """One connection. After a drop the engine closes it and makes another."""

    poll_s: float  # how often the engine calls `poll`; 0 for never

    def open(self) -> None: ...

    def browse(self, subject: str, points: Sequence[Point]) -> None:
        """Do ahead that part of the next `attach` which starts no updates."""

    def attach(self, subject: str, points: Sequence[Point]) -> Inventory:
        """Find the points, start their updates, and send their present values as an `asked` update."""

    def read_back(self, subject: str, names: Sequence[str]) -> dict[str, Value]:
        """The present values of those outputs that show one; after an `UnreportedError`, of inputs too."""

    def write(self, subject: str, name: str, value: Value) -> None: ...

    def poll(self) -> None:
        """Fetch what the endpoint does not send unasked. Raise LinkError unless it still answers."""

    def probe(self) -> None:
        """Raise LinkError unless the endpoint still answers."""

    def close(self) -> None: ...
