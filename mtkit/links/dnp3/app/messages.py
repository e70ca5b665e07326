"""What a master asks and what it hears, as plain data."""

from dataclasses import dataclass
from enum import StrEnum

from mtkit.links.dnp3.app.objects import Item, Table


class Ask(StrEnum):
    POLL = "poll"
    INTEGRITY = "integrity"  # a poll of all classes at once, to see whether that is answered
    KEEP_ALIVE = "keep-alive"  # reads the restart bit of the internal indications
    CLEAR_RESTART = "clear-restart"
    DISABLE = "disable-unsolicited"
    ENABLE = "enable-unsolicited"
    CONTROL = "control"
    OTHER = "other"  # only of a master that is not ours


class Mode(StrEnum):
    SELECT = "select"
    DIRECT = "direct"
    NO_ACK = "no-ack"


@dataclass(frozen=True)
class Request:
    ask: Ask
    classes: tuple[int, ...] = ()  # 0 is static data
    table: Table | None = None  # a poll of its present values, in the variation that the outstation prefers


@dataclass(frozen=True)
class Heard:
    """One fragment from an outstation."""

    address: int
    request: Request | None  # None if it came unasked
    items: list[Item]
    problem: str  # why the rest of it could not be decoded
    first: bool
    final: bool
    repeated: bool
    size: int
    frame_size: int  # of the largest link frame that carried it
    restart: bool
    waiting: tuple[int, ...]  # the classes that hold more events
    refusal: str
    overflow: bool = False  # events were lost
    unreset: bool = False  # it came as confirmed link data, on a link that was never reset
