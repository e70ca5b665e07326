"""TCP connections put back together: each byte once, in order, and after whatever it acknowledges."""

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass

from mtkit.links.captures.packets import Address, Segment

_WRAP = 2**32
_REORDERED_S = 2  # how long bytes that were acknowledged may still turn up
_RESENT_S = 60  # and those that were not
_MOST_WAITING = 2000  # segments of one connection
_MOST_CONNECTIONS = 10_000


@dataclass(frozen=True)
class Connection:
    client: Address
    server: Address
    from_start: bool  # else its first bytes may be the middle of a message, and who is the server is a guess


class Follower:
    """Override what you need. No call may raise, whatever the bytes."""

    is_of_the_session = True  # else a hole in it hides nothing
    now = 0.0  # when the bytes that `data` has in hand were captured

    def data(self, from_client: bool, data: bytes) -> None: ...

    def hole(self, from_client: bool) -> None:
        """The capture lacks some bytes here. What follows may begin in the middle of a message."""

    def closed(self, by_client: bool | None) -> None:
        """None if the capture ends first."""


@dataclass(frozen=True)
class Hooks:
    follow: Callable[[Connection], Follower | None]
    at: Callable[[float], None]  # the time of the calls that follow
    hole: Callable[[Connection, float], None]  # with when that side was last heard


class Streams:
    def __init__(self, hooks: Hooks, server_port: int) -> None:
        self._hooks, self._server_port = hooks, server_port
        self._streams: OrderedDict[frozenset[Address], _Stream] = OrderedDict()
        self._stalled: dict[_Stream, None] = {}
        self._ending: dict[tuple[str, Address], _Stream] = {}  # the last one, by client host and server

    def take(self, segment: Segment) -> None:
        for stalled in list(self._stalled):
            self._drain(stalled, segment.time)
        key = frozenset((segment.source, segment.target))
        stream = self._streams.get(key)
        if stream is not None and segment.syn and stream.is_another(segment):  # the same ports, used again
            self._drain(stream, None)
            stream.close(None)
            stream = None
        if stream is None:
            if not (segment.syn or segment.length):
                return
            stream = self._streams[key] = _Stream(self._connection(segment), self._hooks)
            if earlier := self._ending.pop(stream.ends, None):
                earlier.close_if_left(segment.time)
        if segment.ends and len(self._ending) < _MOST_CONNECTIONS:
            self._ending[stream.ends] = stream
        self._streams.move_to_end(key)
        if len(self._streams) > _MOST_CONNECTIONS:
            self._streams.popitem(last=False)[1].close(None)
        stream.add(segment)
        self._drain(stream, segment.time)

    def finish(self) -> None:
        for stream in self._streams.values():
            self._drain(stream, None)
        for stream in self._streams.values():
            stream.close(None)

    def _drain(self, stream: "_Stream", now: float | None) -> None:
        if stream.drain(now):
            self._stalled.pop(stream, None)
        else:
            self._stalled[stream] = None

    def _connection(self, first: Segment) -> Connection:
        ends = first.source, first.target
        if first.syn:
            return Connection(*(ends if first.ack is None else ends[::-1]), from_start=True)
        server, client = sorted(ends, key=lambda end: (end[1] != self._server_port, end[1]))
        return Connection(client, server, from_start=False)


class _Stream:
    def __init__(self, connection: Connection, hooks: Hooks) -> None:
        self._connection, self._hooks = connection, hooks
        self.ends = connection.client[0], connection.server
        self._follower: Follower | None = None
        self._asked = self._over = False
        self._first: dict[bool, int] = {}  # these by whether the client is the sender
        self._next: dict[bool, int] = {}
        self._heard: dict[bool, float] = {}
        self._ended: dict[bool, None] = {}
        self._waiting: list[Segment] = []

    def is_another(self, syn: Segment) -> bool:
        return self._first.get(self._side(syn), syn.seq) != syn.seq or (self._over and syn.ack is None)

    def add(self, segment: Segment) -> None:
        side = self._side(segment)
        if self._over:
            return
        if segment.syn:
            self._first[side] = segment.seq
            segment = segment._replace(seq=(segment.seq + 1) % _WRAP)
        self._next.setdefault(side, segment.seq)
        self._heard.setdefault(side, segment.time)
        if segment.ack is not None:
            self._next.setdefault(not side, segment.ack)
            self._heard.setdefault(not side, segment.time)
        self._waiting.append(segment)

    def drain(self, now: float | None) -> bool:
        """Whether nothing is left waiting. None means that no more will come."""
        while self._waiting:
            ready = next((each for each in self._waiting if self._lack(each) is None), None)
            if ready is not None:
                self._waiting.remove(ready)
                self._deliver(ready)
            elif now is None or len(self._waiting) > _MOST_WAITING or now - self._waiting[0].time > self._patience_s():
                self._skip()
            else:
                return False
        return True

    def close(self, by_client: bool | None) -> None:
        if self._follower and not self._over:
            self._follower.closed(by_client)
        self._over, self._follower, self._waiting = True, None, []

    def close_if_left(self, now: float) -> None:
        """One side has closed it, the other's answer is not in the capture, and the client connects anew."""
        if self._ended and not self._waiting and now - max(self._heard.values()) >= _REORDERED_S:
            self.close(next(iter(self._ended)))

    def _side(self, segment: Segment) -> bool:
        return segment.source == self._connection.client

    def _ahead(self, side: bool, number: int) -> int:
        return (number - self._next[side] + _WRAP // 2) % _WRAP - _WRAP // 2

    def _lack(self, segment: Segment) -> tuple[bool, int] | None:
        """The side whose bytes must come first, and up to which number."""
        side = self._side(segment)
        if self._ahead(side, segment.seq) > (side in self._ended):
            return side, segment.seq
        if segment.ack is not None and self._ahead(not side, segment.ack) > ((not side) in self._ended):
            return not side, segment.ack
        return None

    def _patience_s(self) -> float:
        acknowledged = any(lack[0] != self._side(each) for each in self._waiting[-50:] if (lack := self._lack(each)))
        return _REORDERED_S if acknowledged else _RESENT_S

    def _skip(self) -> None:
        lacks = [lack for lack in map(self._lack, self._waiting) if lack]
        side = lacks[0][0]
        number = min((number for own, number in lacks if own == side), key=lambda number: self._ahead(side, number))
        self._hooks.at(self._waiting[0].time)
        self._hole(side)
        self._next[side] = number

    def _hole(self, side: bool) -> None:
        if follower := self._followed():
            self._hooks.hole(self._connection, self._heard[side])
            follower.hole(side)

    def _followed(self) -> Follower | None:
        """From its first bytes, so that a connection that was refused, or only tried, is none."""
        if not self._asked:
            self._asked, self._follower = True, self._hooks.follow(self._connection)
        return self._follower

    def _deliver(self, segment: Segment) -> None:
        side = self._side(segment)
        seen = max(-self._ahead(side, segment.seq), 0)
        if segment.length > seen:
            self._hooks.at(segment.time)
            self._next[side] = (segment.seq + segment.length) % _WRAP
            if (follower := self._followed()) and segment.data[seen:]:
                follower.now = segment.time
                follower.data(side, segment.data[seen:])
            if len(segment.data) < segment.length:
                self._hole(side)
            self._heard[side] = segment.time
        if segment.ends:
            self._hooks.at(segment.time)
            self._ended[side] = None
            if len(self._ended) > 1 or not segment.ack:
                self.close(next(iter(self._ended)))
