"""This suite's own kinds of journal entry."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from types import MappingProxyType
from typing import Any

from mtkit.base.findings import Basis
from mtkit.base.text import Text
from mtkit.links.interface import Cause, Value
from mtkit.record.entries import Entry, Number


class Arrangement(StrEnum):
    """The order in which a command's parts are sent. The real platform keeps to none."""

    USUAL = "usual"
    OUTPUT_FIRST = "output_first"
    OUTPUT_BETWEEN = "output_between"
    PROFILES = "profiles"  # as the profile's settings have it, which a capture can teach


@dataclass(frozen=True)
class Order:
    name: str
    values: Mapping[str, Value]
    output: str
    judged: tuple[str, ...] = ()  # the values that the criterion speaks of
    reply: str | None = None
    arrangement: Arrangement = Arrangement.USUAL
    sequence: tuple[str, ...] = ()  # of the parts, where it is the profile's

    def parts(self) -> list[tuple[str, Value]]:
        values: list[tuple[str, Value]] = list(self.values.items())
        if self.sequence:
            return [(name, self.values.get(name, True)) for name in self.sequence]
        if self.arrangement in (Arrangement.USUAL, Arrangement.PROFILES):
            return [*values, (self.output, True)]
        values.reverse()
        values.insert(0 if self.arrangement is Arrangement.OUTPUT_FIRST else 1, (self.output, True))
        return values


class Ping(Entry):
    round_trip_ms: Number | None
    own_address: bool = False  # the host is this machine
    skipped: int = 0  # in a capture: the sequence numbers before it that never came


class WindowOpened(Entry, tag="window"):
    seconds: Number


class Ordered(Entry, tag="order"):
    """With the read-backs before it, or else why it was not sent."""

    order: Order
    before: Mapping[str, Value] = MappingProxyType({})
    lacks_points: bool = False
    withheld: Cause | None = None
    commands: Sequence[int] = ()  # in a capture, where it is known only after them: the entries of its parts


class StrangeWrite(Entry, tag="strange_write"):
    """In a capture, to a point that the profile does not know."""

    address: str
    value: Value


class ReadBack(Entry, tag="read_back"):
    values: Mapping[str, Value]


class Probed(Entry):
    """What the site file's probe said that the EMS holds, by signal: after an order, and then also before it."""

    values: Mapping[str, Value]
    problem: Text | None = None
    before: Mapping[str, Value] = MappingProxyType({})


class Cued(Entry, tag="cue"):
    by_itself: bool
    link_up: bool


class Waited(Entry):
    cued: bool | None = None  # where the trader's side had to act first
    unheard: bool = False  # a capture may lack the reply: the client did not listen from before the cue to the end


class Serving(Entry, tag="api"):
    url: str
    basis: Basis  # of the contract of format 1
    assumed: Mapping[str, Sequence[str]] = MappingProxyType({})  # of the current one: the parts of each operation
    edited: Mapping[str, Sequence[str]] = MappingProxyType({})  # those that are the user's
    learned: Mapping[str, Sequence[str]] = MappingProxyType({})  # those observed, if the contract is from a capture


class Call(Entry):
    """From the trader, to the API. `values` are named by the contract."""

    operation: str | None
    method: str
    path: str
    query: str
    body: str
    values: dict[str, Any]
    status: int
    problem: Text | None
    contract: int = 1  # the format of the one that it went by
    accepting: Mapping[str, str] = MappingProxyType({})  # for an unknown path: profile lines, by operation


class CalledBack(Entry, tag="callback"):
    url: str
    values: dict[str, Any]
    body: str
    contract: int = 1


class CallbackAnswer(Entry, tag="answered"):
    status: int | None
    trouble: str | None
    body: str
    echo: dict[str, Any]
    refused: bool = False  # by its body
    oddity: Text | None = None  # how else it differs from the contract's
