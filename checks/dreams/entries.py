"""This suite's own kinds of journal entry."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mtkit.base.text import Text
from mtkit.links.dnp3.app.messages import Ask, Mode
from mtkit.links.dnp3.app.objects import COMM_LOST, ONLINE, OVER_RANGE, REFERENCE_ERROR, RESTART
from mtkit.links.interface import Value
from mtkit.record.entries import Entry, Number, Report

STATIC, EVENT = 30, 32  # the groups
PERIODIC_FLAG = 0x80
STATIC_CLASS = 0
_BAD = RESTART | COMM_LOST | OVER_RANGE | REFERENCE_ERROR


class Object(NamedTuple):
    group: int
    variation: int
    qualifier: int
    index: int  # type: ignore[assignment]
    value: Value | None
    flags: int | None
    time_ms: int | None

    @property
    def is_good(self) -> bool:
        return self.flags is None or self.flags & (ONLINE | _BAD) == ONLINE


@dataclass
class Cue:
    """How it went on site."""

    done: bool = False
    undone: bool = False
    time: Number = 0
    operator: str | None = None
    problem: Text | None = None


class _Envelope(Report):
    """Apart from `Frame` only so that these fields are written first."""

    packet: int
    request: Ask | None
    classes: tuple[int, ...] | None
    problem: str
    first: bool
    final: bool
    repeated: bool
    size: int
    frame_size: int
    restart: bool
    waiting: tuple[int, ...]
    refusal: str


class Frame(_Envelope, tag="report", kw_only=True, dict=True):
    """A fragment, known by the packet in which it ends. `values` is for the live view; the judges read `objects`."""

    objects: list[Object]
    withheld: bool
    unreset: bool = False
    waited_s: float = 0  # for an answer, while nothing else was being answered

    @property
    def unasked(self) -> bool:
        return not self.asked

    @property
    def event_class(self) -> int | None:
        """Only the answer to a poll of one class shows which class its events are in."""
        classes = set(self.classes or ()) - {STATIC_CLASS}
        return classes.pop() if self.request is Ask.POLL and len(classes) == 1 else None

    @cached_property
    def events(self) -> list[Object]:
        return [each for each in self.objects if each.group == EVENT]


class Unframed(Entry, tag="garbled"):
    detail: str
    packet: int


class Unanswered(Entry):
    request: Ask
    packet: int


class Detached(Entry): ...


class Serving(Entry, tag="api", kw_only=True):
    url: str | None = None
    problem: Text | None


class LookUp(Entry, tag="look_up"):
    status: int


class Polled(Entry):
    report: int  # here and below, the line of a frame


class Counted(Entry):
    answering: int
    master: int | None = None  # these two of a capture, whose master is not ours
    others_asked: bool = True


class KeptAlive(Entry, tag="answered"):
    report: int


class Compared(Entry):
    point: str
    report: int


class Watched(Entry):
    cue: Cue | None
    up_since: float | None = 0


class Quarter(Entry):
    quarter: int
    watched: bool


class Unreadable(Entry):
    point: str
    value: Number | None


class ReadFirst(Entry, tag="read_first"):
    values: dict[str, int]
    report: int


class Ordered(Entry, tag="order"):
    check: str
    point: str
    value: int
    mode: Mode
    before: int
    shown: dict[str, float] | None = None  # in a capture: all that the plant had told by then. `before` is any frame


class Operated(Entry):
    plant: str
    point: str
    value: Value


class Observed(Entry):
    link_up: bool
    waited_s: float | None = None  # in a capture: for how long its events could have been seen


class Witnessed(Entry):
    """A command in a capture, as it was sent, and its answer."""

    group: int
    variation: int
    index: int
    point: str | None
    value: Value | None
    mode: Mode
    packet: int
    accepted: bool | None
    detail: str
    after_s: float | None


class Away(Entry):
    seconds: Number


class Returning(Entry): ...


class Absence(Entry):
    left: float
    back: float
    since: int
    was_up: bool


class Drained(Entry): ...


class Cutting(Entry):
    scope: str


class Restoring(Entry):
    scope: str


class Outage(Entry):
    cue: Cue | None
    began: int = 0
    ended: int = 0
    others: int | None = None
    dragged: Sequence[str] = ()
    was_up: bool | None = None
    offline: bool | None = None


class Withheld(Entry):
    report: int | None
    link_up: bool | None = None


class Vouched(Entry):
    clean: bool
    by: str | None
