"""A DNP3 master for any number of outstation addresses on one TCP connection. It knows no point and no rule."""

import contextlib
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from py1815 import link
from py1815.application import FunctionCode, all_objects_header, class_header

from mtkit.base.catalog import Wording
from mtkit.base.text import listing
from mtkit.links.dnp3.association import Answer, Association, Fragment
from mtkit.links.dnp3.layouts import STATIC_GROUPS, Table
from mtkit.links.dnp3.sockets import hang_up, receive, send
from mtkit.links.interface import Cause, LinkError
from mtkit.links.tcp import Peer

say = Wording(__file__)

PROTOCOL = "DNP3"
EVENT_CLASSES = b"".join(map(class_header, (1, 2, 3)))
STATIC_CLASS = class_header(0)
CLEAR_RESTART = bytes([80, 1, 0, 7, 7, 0])  # writes 0 to index 7 of the internal indications
_MOST_FRAGMENTS = 1000


def all_of(table: Table) -> bytes:
    """Asks for a table's present values, in the variation that the outstation prefers."""
    return all_objects_header(STATIC_GROUPS[table], 0)


class Master:
    """Requests block, are sent once, and may come from several threads. The callbacks run on its own thread."""

    def __init__(
        self,
        peer: Peer,
        address: int,
        on_fragment: Callable[[Fragment], None] = lambda _: None,
        on_garbled: Callable[[str], None] = lambda _: None,
        on_close: Callable[[], None] = lambda: None,
    ) -> None:
        self._peer, self._address = peer, address
        self._on_fragment, self._on_garbled = on_fragment, on_garbled
        self._changed = threading.Condition()
        self._associations: dict[int, Association] = {}
        self._turns: dict[int, threading.RLock] = defaultdict(threading.RLock)
        self._heard: dict[int, int] = {}  # each address that has sent anything -> the master that it spoke to
        self._ended: str | None = None  # the cause
        self._socket = peer.connect(on_close)
        self._reader = threading.Thread(target=self._read, name="mtkit-dnp3", daemon=True)
        self._reader.start()

    def request(self, address: int, function: FunctionCode, body: bytes = b"") -> Answer:
        """Raises LinkError unless it is answered in full."""
        answers = self.request_each([address], function, body)
        if address not in answers:
            raise self.silence_of(address)
        return answers[address]

    def request_each(self, addresses: Sequence[int], function: FunctionCode, body: bytes = b"") -> dict[int, Answer]:
        """Asks them all at once, and leaves out those that do not answer."""
        with contextlib.ExitStack() as turns:
            for address in sorted(addresses):
                turns.enter_context(self.turn(address))
            with self._changed:
                answers = {address: self._start(address, function, body) for address in addresses}
                self._await(list(answers.values()))
                return {address: answer for address, answer in answers.items() if answer.complete}

    @contextlib.contextmanager
    def turn(self, address: int) -> Iterator[None]:
        """Keeps other threads' requests from coming between, as from a select to its operate."""
        with self._changed:
            lock = self._turns[address]
        with lock:
            yield

    def association(self, address: int) -> Association:
        with self._changed:
            if address not in self._associations:
                self._associations[address] = Association(self._address, address, self._on_fragment, self._on_garbled)
            return self._associations[address]

    def silence_of(self, address: int) -> LinkError:
        """Why this address does not answer, as far as the connection shows."""
        with self._changed:
            heard = dict(self._heard)
        facts = {"peer": self._peer, "address": address}
        if heard.get(address, self._address) != self._address:
            finding = say.inconclusive("other_master", theirs=heard[address], ours=self._address, **facts)
            return LinkError(Cause.of("other_master", finding))
        if heard and address not in heard:
            finding = say.inconclusive("absent_device", others=listing(sorted(heard), most=12), **facts)
            return LinkError(Cause.of("absent_device", finding))
        return self._peer.error("silent", PROTOCOL)

    def bad_answer(self, address: int, reason: str) -> LinkError:
        finding = say.inconclusive("bad_answer", peer=self._peer, address=address, reason=reason)
        return LinkError(Cause.of("bad_answer", finding))

    def raise_if_ended(self) -> None:
        if self._ended:
            raise self._peer.error(self._ended, PROTOCOL)

    def close(self) -> None:
        hang_up(self._socket)
        self._reader.join(self._peer.timeout_s)

    def _start(self, address: int, function: FunctionCode, body: bytes) -> Answer:
        self.raise_if_ended()
        data, answer = self.association(address).request(function, body)
        send(self._socket, data)
        return answer

    def _await(self, answers: Sequence[Answer]) -> None:
        """The time-out starts afresh with each fragment."""

        def fragments() -> int:
            return sum(len(answer.fragments) for answer in answers)

        def more_than(count: int) -> bool:
            return self._changed.wait_for(lambda: bool(self._ended) or fragments() > count, self._peer.timeout_s)

        while not all(answer.complete for answer in answers) and fragments() < _MOST_FRAGMENTS * len(answers):
            self.raise_if_ended()
            if not more_than(fragments()):
                return

    def _read(self) -> None:
        frames, unframed, cause = link.FrameReader(), b"", None
        try:
            while chunk := receive(self._socket):
                unframed += chunk
                if not self._heard and not unframed.startswith(link.START[: len(unframed)]):
                    cause = "other_protocol"
                    break
                for frame in frames.feed(chunk):
                    unframed = unframed[link.frame_size(len(frame.payload)) :]
                    self._take(frame)
                if len(unframed) >= link.MAX_FRAME:  # the library drops what fails its checksum without a word
                    self._on_garbled(f"CRC: {len(unframed)} bytes")
                    unframed = b""
        finally:
            with self._changed:
                self._ended = cause or ("lost" if self._heard else "hung_up")
                self._socket.close()
                self._changed.notify_all()

    def _take(self, frame: link.LinkFrame) -> None:
        if frame.from_master:
            return
        with self._changed:
            self._heard[frame.source] = frame.destination
            if frame.destination == self._address and (reply := self.association(frame.source).receive(frame)):
                send(self._socket, reply)
            self._changed.notify_all()
