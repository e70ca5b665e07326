"""The journal's entries: the contract between the steps that write them and the judges that read them.

An entry's `kind` on disk is its class's tag. A field that is left at its default is not written. A suite has kinds of
its own beside these.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from types import MappingProxyType, ModuleType
from typing import Any, TypeVar

from msgspec import Struct

from mtkit.base.findings import Verdict
from mtkit.base.text import Text
from mtkit.links.interface import Cause, Value

Number = int | float  # read back as whichever it was


class Time(float):
    """Unix seconds, stored as UTC."""


class Entry(Struct, kw_only=True, eq=False, omit_defaults=True, tag_field="kind", tag=str.lower):
    """The journal fills these in."""

    seq: int = 0  # its line
    time: Time = Time()
    mono: float = 0  # seconds into the run on the monotonic clock, for measuring delays
    subject: str | None = None
    step: str | None = None

    @property
    def kind(self) -> str:
        return str(self.__struct_config__.tag)


E = TypeVar("E", bound=Entry)
Kinds = Mapping[str, type[Entry]]


def kinds_in(module: ModuleType) -> Kinds:
    own = (each for each in vars(module).values() if isinstance(each, type) and each.__module__ == module.__name__)
    return {str(each.__struct_config__.tag): each for each in own if issubclass(each, Entry)}


class Entries(list[Entry]):
    def of(self, *kinds: type[E]) -> list[E]:
        return [entry for entry in self if isinstance(entry, kinds)]

    def first(self, kind: type[E]) -> E | None:
        return next((entry for entry in self if isinstance(entry, kind)), None)

    def last(self, kind: type[E]) -> E | None:
        return next((entry for entry in reversed(self) if isinstance(entry, kind)), None)


# The run as a whole


@dataclass(frozen=True)
class Options:
    """How the user wants this run done."""

    only: tuple[str, ...] | None = None
    skip: tuple[str, ...] = ()
    window_s: Number | None = None
    rehearse_order: bool = False
    official: bool = False  # Taipower is the counterpart: no step is taken, and the operator enters each outcome
    captured: bool = False  # the journal is made from a capture of someone else's session


class Selection(Struct):
    id: str
    label: Text
    required: tuple[str, ...]
    selected: list[str]
    profile: str | None


class Head(Entry, tag="run"):
    """The first line, by which the journal stands alone."""

    mtkit: str
    suite: str
    simulated: bool
    site: dict[str, Any]
    site_file: str | None
    options: Options
    subjects: list[Selection]
    profiles: dict[str, dict[str, Any]]
    files: int = 0  # how many inputs follow, in a run that is made of nothing else


class Recording(Entry):
    commands_allowed: bool


class Alive(Entry): ...


HOLE = "hole"  # the cause of a `Blind` where a capture lacks packets


class Overheard(Entry):
    """A capture file that the journal was made from. It is not kept, since it may hold credentials."""

    name: str
    sha256: str
    packets: int
    cut_short: bool


class Beside(Entry):
    """A capture that was added to an official-day run, as a run of its own in this folder."""

    folder: str
    sha256: str  # of its journal


class Blind(Entry):
    cause: str
    seconds: Number


class Stopping(Entry): ...


class Ended(Entry):
    interrupted: bool


class Torn(Entry):
    """Follows a line that a crash cut short."""


class Input(Entry):
    name: str
    file: str
    sha256: str
    content: Mapping[str, Any]  # as the suite's reader of that file gave it


# The link


class Attached(Entry):
    """With a link's `Inventory`, where it browses."""

    queued_s: Number = 0
    found: Mapping[str, str] = MappingProxyType({})
    flawed: Mapping[str, dict[str, str]] = MappingProxyType({})
    sources: Sequence[dict[str, Any]] = ()
    revised: bool = False  # no new connection: all that a capture showed in the end


class Blocked(Entry):
    cause: Cause


class Dropped(Entry): ...


class Garbled(Entry):
    detail: str


class Report(Entry, kw_only=True):
    values: Mapping[str, Value]
    invalid: Sequence[str]
    asked: bool
    replayed: bool = False


# A step


class Began(Entry, tag="step"):
    seconds: Number


class Resumed(Entry):
    seconds: Number


class Done(Entry): ...


class Skipped(Entry):
    cause: Cause


class Crashed(Entry):
    error: str
    trace: list[str]


class Asked(Entry, tag="question"):
    topic: str
    text: Text


class Answered(Entry, tag="answer"):
    topic: str
    value: Value | None
    operator: str


class Triggering(Entry, tag="trigger"):
    topic: str
    what: str


class Triggered(Entry):
    topic: str
    problem: Text | None


# Commands


class Outcome(StrEnum):
    ACCEPTED = "accepted"
    REFUSED = "refused"
    UNKNOWN = "unknown"  # sent and not answered, so it may have been carried out
    NOT_SENT = "not_sent"

    @property
    def may_have_acted(self) -> bool:
        return self in (Outcome.ACCEPTED, Outcome.UNKNOWN)


class Command(Entry):
    point: str
    value: Value
    restoring: bool


class Delivery(Entry, tag="outcome"):
    command: int
    point: str
    outcome: Outcome
    detail: str


class Witness(StrEnum):
    """What can show that a change is gone. That its undoing was accepted or echoed shows nothing."""

    UNSENT = "unsent"  # nothing that could act reached the endpoint
    READ_BACK = "read_back"  # of the very value that was changed
    REPLY = "reply"
    PROBE = "probe"
    OPERATOR = "operator"


class Change(Entry):
    what: Text
    by_hand: bool = False
    moves_power: bool = True


class Restored(Entry, kw_only=True):
    operator: str | None = None
    change: int
    by: Witness | None = None


class Unrestored(Entry):
    """How a change stands for now. A later entry may say otherwise."""

    change: int
    stands: bool = True  # false if it only could not be confirmed


# The checklist page


class SignedIn(Entry, tag="operator"):
    name: str


class Signed(Entry):
    operator: str


class Tick(Signed):
    preparation: str
    on: bool


class Attested(Signed):
    check: str
    verdict: Verdict
    text: str


class Note(Signed):
    text: str


class Discrepancy(Signed):
    text: str


class Attachment(Signed):
    file: str
    sha256: str
    text: str


class Halted(Entry): ...


class Watching(Entry):
    on: bool


class Judged(Entry):
    verdicts: dict[str, Verdict]
