"""A loopback proxy that harms some of the chunks that cross it, chosen by a seed."""

import asyncio
import random
import socket
import threading
import time
from contextlib import suppress

from mtkit.base.taps import TappedSocket

HOST = "127.0.0.1"
HARMS = ("cut", "outage", "drop", "stall", "delay", "corrupt")
_GARBAGE = 8  # bytes in a row: one flipped bit in MMS is a valid message that nobody could tell from a true one


class Proxy:
    """`harm` is done to `count` of the first `among` chunks after `arm`, or to every chunk if it is "split"."""

    def __init__(self, target, harm, seed, *, among, count=2, delay_s=0, port=0, clock=None):
        self._target, self._harm, self._delay_s, self._clock = target, harm, delay_s, clock
        self._random = random.Random(f"{harm} {seed}")
        self._chosen = self._random.sample(range(among), count)
        self._lock = threading.Lock()
        self._chunks = None
        self.harmed = 0
        self._strike, self._left_open = None, []
        self._server = socket.create_server((HOST, port))
        self.port = self._server.getsockname()[1]
        self._loop = asyncio.get_running_loop() if clock else None
        if self._loop:  # a simulated clock would run on while a thread has yet to accept
            self._loop.add_reader(self._server, self._accept)
        else:
            threading.Thread(target=self._keep_accepting, daemon=True).start()

    def arm(self):
        self._chunks = self._chunks or 0

    def strike(self, harm, *, answer=False):
        """At the client's next chunk, or at the answer to it."""
        self._strike = harm, answer

    def close(self):
        for sock in self._left_open:
            _hang_up(sock)
        if self._loop:
            self._loop.call_soon_threadsafe(self._stop_listening)
        else:
            _hang_up(self._server)

    def _stop_listening(self):
        if self._server.fileno() >= 0:
            self._loop.remove_reader(self._server)
            _hang_up(self._server)

    def _keep_accepting(self):
        with suppress(OSError):
            while True:
                self._accept()

    def _accept(self):
        near = self._server.accept()[0]
        try:
            far = socket.create_connection((HOST, self._target))
        except OSError:
            near.close()
            return
        near, far = self._tapped(near), self._tapped(far)
        for ends in ((near, far, False), (far, near, True)):
            threading.Thread(target=self._pump, args=ends, daemon=True).start()

    def _tapped(self, sock):
        """A simulated clock then waits for the bytes that are in here."""
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return TappedSocket(sock, [self._clock.tap(sock)] if self._clock else [])

    def _pump(self, source, sink, answers):
        stalled = False
        with suppress(OSError):
            while chunk := source.recv(65_536):
                harm = self._struck(answers) or self._next_harm()
                if harm == "half-open":  # the client is reset, and the server never hears of it
                    self._left_open.append(source if answers else sink)
                    _hang_up(sink if answers else source)
                stalled |= harm == "half-open"
                stalled |= harm == "stall"  # as in a dead tunnel: nothing more comes, and nothing closes
                stalled |= bool(self._left_open) and sink.fileno() < 0
                for piece in [] if stalled else self._pieces(chunk, harm):
                    sink.sendall(piece)
                if harm == "outage":  # a cut after which nothing listens
                    self.close()
                if harm in ("cut", "outage"):
                    break
        for sock in (source, sink):
            if sock is source or sock not in self._left_open:
                _hang_up(sock)

    def _struck(self, answers):
        with self._lock:
            if self._strike is None or self._strike[1] != answers:
                return None
            (harm, _), self._strike = self._strike, None
            return harm

    def _next_harm(self):
        with self._lock:
            if self._chunks is None:
                return None
            due = self._harm == "split" or self._chunks in self._chosen
            self._chunks += 1
            self.harmed += due
            return self._harm if due else None

    def _pieces(self, chunk, harm):
        if harm == "delay":
            time.sleep(self._delay_s)
        if harm == "split":
            cuts = sorted(self._random.randrange(len(chunk)) for _ in range(2))
            for start, end in zip([0, *cuts], [*cuts, None], strict=True):
                yield chunk[start:end]
                time.sleep(0.001)
        elif harm == "corrupt":
            start = self._random.randrange(max(len(chunk) - _GARBAGE, 1))
            yield chunk[:start] + self._random.randbytes(_GARBAGE) + chunk[start + _GARBAGE :]
        elif harm == "cut":
            yield chunk[: self._random.randrange(len(chunk) + 1)]
        elif harm != "drop":
            yield chunk


def _hang_up(sock):
    with suppress(OSError):
        sock.shutdown(socket.SHUT_RDWR)
    sock.close()
