"""A master's TCP connection to any number of outstation addresses, and what it shows about their silence."""

import socket
import threading
from collections.abc import Callable
from dataclasses import dataclass

from py1815 import link
from py1815.application import FunctionCode

from mtkit.base.catalog import Wording
from mtkit.base.text import listing
from mtkit.links.dnp3.app.messages import Heard, Request
from mtkit.links.dnp3.master.association import Answer, Association
from mtkit.links.dnp3.sockets import hang_up, receive, send
from mtkit.links.interface import Cause, LinkError
from mtkit.links.tcp import Peer

say = Wording(__file__)

PROTOCOL = "DNP3"


@dataclass(frozen=True)
class Handlers:
    """Called on the reader's thread."""

    heard: Callable[[Heard], bool] = lambda _: True  # returns whether to confirm it
    garbled: Callable[[str], None] = lambda _: None
    closed: Callable[[], None] = lambda: None


class Channel:
    _socket: socket.socket

    def __init__(self, peer: Peer, address: int, handlers: Handlers) -> None:
        self._peer, self._address, self._handlers = peer, address, handlers
        self._lock = threading.RLock()  # held while a frame is taken
        self._associations: dict[int, Association] = {}
        self._heard: dict[int, int] = {}  # each address that has sent anything -> the master that it spoke to
        self._ended: str | None = "lost"  # why there is no connection
        self._reader = threading.Thread(target=self._read, name="mtkit-dnp3", daemon=True)

    def connect(self) -> None:
        """Blocks. Call it once."""
        self._socket, self._ended = self._peer.connect(self._on_close), None
        self._reader.start()

    def silence_of(self, address: int) -> LinkError:
        """Why this address does not answer, as far as the connection shows."""
        with self._lock:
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
        if self._reader.is_alive():
            hang_up(self._socket)
            self._reader.join(self._peer.timeout_s)

    def _on_close(self) -> None:
        self._handlers.closed()

    def _send(
        self, address: int, request: Request, function: FunctionCode, body: bytes, on_fragment: Callable[[Heard], None]
    ) -> Answer:
        with self._lock:
            self.raise_if_ended()
            data, answer = self._association(address).request(request, function, body, on_fragment)
            send(self._socket, data)
        return answer

    def _association(self, address: int) -> Association:
        if address not in self._associations:
            handlers = self._handlers
            self._associations[address] = Association(self._address, address, handlers.heard, handlers.garbled)
        return self._associations[address]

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
                    self._handlers.garbled(f"CRC: {len(unframed)} bytes")
                    unframed = b""
        finally:
            with self._lock:
                self._ended = cause or ("lost" if self._heard else "hung_up")
                self._socket.close()

    def _take(self, frame: link.LinkFrame) -> None:
        with self._lock:
            if not frame.from_master:
                self._heard[frame.source] = frame.destination
            if reply := self._association(frame.source).receive(frame):
                send(self._socket, reply)
