"""A journal made from a capture of someone else's session. Nothing is sent."""

import ipaddress
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic

from mtkit.base.catalog import Occasion, Wording, worded_for
from mtkit.base.clock import Clock
from mtkit.base.errors import InputError
from mtkit.base.taps import Tap
from mtkit.base.text import Text, listing
from mtkit.base.times import duration
from mtkit.links.captures import packets
from mtkit.links.captures.files import CaptureFile, merged
from mtkit.links.captures.packets import Echo, Segment
from mtkit.links.captures.points import Learned
from mtkit.links.captures.streams import Connection, Follower, Hooks, Streams
from mtkit.links.pcap import Capture
from mtkit.record.entries import HOLE, Blind, Ended, Overheard
from mtkit.record.folder import RunFolder, sha256_of
from mtkit.record.journal import Journal, JournalReader
from mtkit.runner.opening import start_journal
from mtkit.runner.plan import Plan
from mtkit.site.model import S

say = Wording(__file__)

_TLS_RECORDS = tuple(bytes((kind, 3, minor)) for kind in (0x16, 0x17) for minor in (1, 2, 3))
_MOST_SERVERS = 50
_DISORDER_S = 2  # the packets of several interfaces are not written quite in order
_UNUSUAL_PAUSE = 1.5  # times the longest so far


class CaptureClock(Clock):
    """The time of the packet in hand. It never goes back."""

    def __init__(self, start: float) -> None:
        self._now = start

    def now(self) -> float:
        return self._now

    def monotonic(self) -> float:
        return self._now

    def move_to(self, time: float) -> None:
        self._now = max(self._now, time)


@dataclass(frozen=True)
class Hints:
    """What the user adds to a capture."""

    host: str | None = None  # the endpoint's address in it, where that is not the site file's
    cid: Path | None = None
    earlier: JournalReader | None = None


@dataclass
class Overhearing(Generic[S]):
    """What an onlooker is handed."""

    plan: Plan[S]
    folder: RunFolder
    journal: Journal
    clock: CaptureClock
    hints: Hints
    host: str  # the endpoint, as the packets have it
    port: int
    announce: Callable[[Text], None]
    cleanup: ExitStack = field(default_factory=ExitStack)
    _kept: dict[str, Capture] = field(default_factory=dict)

    def kept(self, protocol: str) -> Capture:
        """The run's own pcap, which holds only what an onlooker puts there."""
        if protocol not in self._kept:
            capture = Capture(self.folder.capture(protocol), self.clock.now)
            self._kept[protocol] = self.cleanup.enter_context(closing(capture))
        return self._kept[protocol]

    def keeping(self, protocol: str, connection: Connection) -> Tap:
        return self.kept(protocol).between(connection.client, connection.server)


class Onlooker(ABC):
    """Writes the entries that a live run would have, as far as the wire tells. A step without any was not exercised."""

    @abstractmethod
    def follow(self, connection: Connection) -> Follower | None:
        """Asked for every connection in the capture, at its first bytes. None for other traffic."""

    def pinged(self, echo: Echo) -> None:  # noqa: B027
        """Every ping and answer in the capture."""

    @abstractmethod
    def finish(self) -> bool:
        """At the capture's last packet. False if it held nothing of a session with the endpoint."""

    def learned(self) -> Learned:
        return Learned()


NewOnlooker = Callable[[Overhearing[Any]], Onlooker]


def overhear(
    plan: Plan[Any],
    folder: RunFolder,
    files: Sequence[CaptureFile],
    new_onlooker: NewOnlooker,
    hints: Hints,
    announce: Callable[[Text], None],
    learn: Callable[[Learned], None] | None = None,
) -> Onlooker:
    """Raises InputError if the files hold no session that can be read. What they teach is handed to `learn` even so."""
    host, _, port = plan.loaded.site.address().rpartition(":")
    clock = CaptureClock(next((frame.time for frame in files[0]), 0))
    with closing(start_journal(folder, plan, clock)) as journal:
        run = Overhearing(plan, folder, journal, clock, hints, _address(hints.host or host), int(port), announce)
        with run.cleanup, worded_for(Occasion.IN_CAPTURE):
            reader = _Reader(run, new_onlooker(run))
            found = reader.read(files)
            if learn and ((learned := reader.onlooker.learned()).tables or learned.undecided or found):
                learn(learned)
            if not found:
                raise InputError(reader.why_nothing(), files[0].path)
        for file in files:
            journal.append(Overheard(file.path.name, sha256_of(file.path), file.packets, file.cut_short))
        journal.append(Ended(interrupted=False))
    return reader.onlooker


class _Reader:
    def __init__(self, run: Overhearing[Any], onlooker: Onlooker) -> None:
        self._run, self.onlooker = run, onlooker
        self._streams = Streams(Hooks(self._follow, run.clock.move_to, self._hole), run.port)
        self._servers: Counter[str] = Counter()  # for saying what is there instead
        self._link_types: set[int] = set()
        self._encrypted: set[int] = set()  # the endpoint's ports
        self._guards: dict[Connection, _UnlessTls] = {}
        self._last = run.clock.now()  # the latest frame's time

    def read(self, files: Sequence[CaptureFile]) -> bool:
        clock = self._run.clock
        for packet in self._packets(files):
            if isinstance(packet, Segment):
                self._streams.take(packet)
            else:
                clock.move_to(packet.time)
                self.onlooker.pinged(packet)
        self._streams.finish()
        clock.move_to(self._last)
        if not self.onlooker.finish():
            return False
        for file in (file for file in files if file.cut_short):
            self._run.announce(say("cut_short", file=file.path.name, count=file.packets))
        if self._encrypted:
            self._run.announce(say("tls", ports=listing(sorted(self._encrypted))))
        return True

    def _packets(self, files: Sequence[CaptureFile]) -> Iterator[Segment | Echo]:
        """Every verdict rests on their times, so those must run on: without a step back, and without a missing file."""
        longest_s = 0.0
        for file, frame in merged(files):
            self._link_types.add(frame.link_type)
            pause_s, self._last = frame.time - self._last, max(self._last, frame.time)
            if file.packets == 1 and pause_s > max(_UNUSUAL_PAUSE * longest_s, _DISORDER_S):
                self._run.clock.move_to(frame.time)
                self._run.journal.append(Blind(HOLE, round(pause_s, 3)))
            elif pause_s > longest_s:
                longest_s = pause_s
            if packet := packets.decoded(frame):
                if pause_s < -_DISORDER_S:
                    raise InputError(say("steps_back", length=duration(-pause_s), number=file.packets), file.path)
                yield packet

    def _follow(self, connection: Connection) -> Follower:
        if len(self._servers) < _MOST_SERVERS or connection.server[1] == self._run.port:
            self._servers[f"{connection.server[0]}:{connection.server[1]}"] += len(self._servers) < 2 * _MOST_SERVERS
        guard = self._guards[connection] = _UnlessTls(connection, self)
        return guard

    def begun(self, connection: Connection, first: bytes) -> Follower | None:
        if not first.startswith(_TLS_RECORDS):
            return self.onlooker.follow(connection)
        if self._run.host == connection.server[0] and len(self._encrypted) < _MOST_SERVERS:
            self._encrypted.add(connection.server[1])
        return None

    def ended(self, connection: Connection) -> None:
        self._guards.pop(connection, None)

    def _hole(self, connection: Connection, heard: float) -> None:
        if (guard := self._guards.get(connection)) and guard.matters():
            self._run.journal.append(Blind(HOLE, round(self._run.clock.now() - heard, 3)))

    def why_nothing(self) -> Text:
        run = self._run
        if self._encrypted:
            return say("tls", ports=listing(sorted(self._encrypted)))
        if unknown := sorted(self._link_types - packets.LINK_TYPES.keys()):
            return say("link_type", numbers=listing(unknown))
        if (address := f"{run.host}:{run.port}") in self._servers:
            return say("no_traffic", address=address)
        likeliest = sorted(self._servers, key=lambda name: (not name.endswith(f":{run.port}"), -self._servers[name]))
        return say("no_session", address=address, servers=listing(likeliest, most=5) if likeliest else "-")


class _UnlessTls(Follower):
    def __init__(self, connection: Connection, reader: _Reader) -> None:
        self._connection, self._reader = connection, reader
        self._inner: Follower | None = None
        self._begun = False

    def matters(self) -> bool:
        return (inner := self._follower(b"")) is not None and inner.is_of_the_session

    def data(self, from_client: bool, data: bytes) -> None:
        if inner := self._follower(data):
            inner.now = self.now
            inner.data(from_client, data)

    def hole(self, from_client: bool) -> None:
        if inner := self._follower(b""):
            inner.hole(from_client)

    def closed(self, by_client: bool | None) -> None:
        self._reader.ended(self._connection)
        if self._inner:
            self._inner.closed(by_client)

    def _follower(self, first: bytes) -> Follower | None:
        if not self._begun:
            self._begun, self._inner = True, self._reader.begun(self._connection, first)
        return self._inner


def _address(host: str) -> str:
    """A name is not looked up, since that would send something."""
    try:
        return str(ipaddress.ip_address("127.0.0.1" if host.lower() == "localhost" else host.partition("%")[0]))
    except ValueError:
        raise InputError(say("by_name", host=host), "--host") from None
