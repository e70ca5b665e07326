"""What a session of someone else's shows of an endpoint's points, whatever the protocol."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol

from mtkit.base.taps import Tap
from mtkit.base.text import Text
from mtkit.links.captures.streams import Connection, Follower
from mtkit.links.interface import Cause, Inventory, Point, Update, Value


@dataclass(frozen=True)
class Write:
    """An output that the client operated. A select alone is none."""

    subject: str | None  # None where the address is no known subject's
    name: str | None  # None where the profile has no such point
    address: str  # as a profile would spell it
    value: Value  # in the point's unit; as on the wire if it has no name


class Sink(Protocol):
    """Called in the order of the wire. The time is the journal's clock."""

    def attached(self, subject: str, inventory: Inventory) -> None:
        """Before the subject's first update on a connection, and again whenever more of its points become known.

        Its `sources` are those that the client is listening to now.
        """

    def blocked(self, subject: str, cause: Cause) -> None:
        """Its traffic is there and cannot be understood, and what is needed for that."""

    def updated(self, update: Update) -> None:
        """Without values, for each answered poll of a source whose `unsolicited` is false."""

    def writing(self, write: Write) -> None: ...

    def written(self, write: Write, accepted: bool | None, detail: str) -> None:
        """With the very object that `writing` got. None if the capture has no answer."""

    def read_back(self, subject: str, values: Mapping[str, Value]) -> None:
        """Outputs that the endpoint showed, in the answer to a read or in a report."""

    def dropped(self, subject: str, by_client: bool) -> None: ...

    def garbled(self, detail: str) -> None:
        """Never for what a hole or the start of the capture cut."""


@dataclass
class Learned:
    """Corrections that the traffic shows, as the tables of a profile, and what it leaves to a person."""

    tables: dict[str, Any] = field(default_factory=dict)
    undecided: list[Text] = field(default_factory=list)


@dataclass(frozen=True)
class Expected:
    points: Mapping[str, Sequence[Point]]  # by subject
    settings: Mapping[str, float]  # as a client's `Peer.settings`
    cid: Path | None = None  # these two tell what a capture that begins in mid-session lacks
    earlier: Mapping[str, Inventory] = field(default_factory=dict)


class Decoder(Protocol):
    """For all connections of one capture."""

    def follow(self, connection: Connection, kept: Tap) -> Follower:
        """`kept` gets the bytes for the run's own pcap, without any credential. The client's are `sent`."""

    def learned(self, subject: str) -> Learned:
        """In terms of points: the suite turns them into its profile's."""


def new_decoder(protocol: str, expected: Expected, sink: Sink) -> Decoder:
    decoder: Decoder = import_module(f"mtkit.links.{protocol}.overheard").new_decoder(expected, sink)
    return decoder
