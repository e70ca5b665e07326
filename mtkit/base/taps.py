"""A socket that lets others see its traffic, since the protocol libraries have no hook for raw bytes."""

import socket
import threading
from collections.abc import Sequence
from typing import Any

CHUNK = 32_768  # the most that one read takes


class Tap:
    """Override what you need. Calls come from whichever thread uses the socket."""

    def sent(self, data: bytes) -> None:
        """These bytes are about to go."""

    def waiting(self) -> None:
        """The reader has dealt with everything so far."""

    def received(self, data: bytes) -> None:
        """These bytes came; none means that the peer closed."""

    def shut(self) -> None:
        """This side is hanging up."""

    def closed(self) -> None:
        """Called once."""


class TappedSocket(socket.socket):
    """Takes over a connected socket. Only `sendall` and `recv` are tapped."""

    def __init__(self, sock: socket.socket, taps: Sequence[Tap]) -> None:
        timeout = sock.gettimeout()
        super().__init__(sock.family, sock.type, sock.proto, sock.detach())
        self.settimeout(timeout)
        self._taps = taps
        self._unread = bytearray()
        self._first_close = threading.Lock()

    def sendall(self, data: Any, flags: int = 0, /) -> None:
        for tap in self._taps:
            tap.sent(bytes(data))
        super().sendall(data, flags)

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        # Reading ahead keeps a message in one captured packet although its header is asked for first.
        if not self._unread:
            for tap in self._taps:
                tap.waiting()
            chunk = super().recv(CHUNK, flags)
            for tap in self._taps:
                tap.received(chunk)
            self._unread += chunk
        data = bytes(self._unread[:size])
        del self._unread[:size]
        return data

    def shutdown(self, how: int, /) -> None:
        for tap in self._taps:
            tap.shut()
        super().shutdown(how)

    def close(self) -> None:
        if self._first_close.acquire(blocking=False):
            for tap in self._taps:
                tap.closed()
        super().close()
