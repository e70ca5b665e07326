"""Any number of outstations behind one TCP port. As with most devices, a new connection replaces the old one."""

import asyncio
import contextlib
import socket
import threading
from collections.abc import Iterable, Iterator

from py1815 import link
from py1815.session import Session

from mtkit.base.clock import Clock
from mtkit.base.taps import TappedSocket
from mtkit.links.dnp3.outstation.outstation import Outstation
from mtkit.links.dnp3.sockets import hang_up, receive, send
from mtkit.links.tcp import listening

_STALLED_S = 5  # a master that takes nothing for this long is dropped
_ACCEPT_AGAIN_S = 0.1


class Host:
    """It accepts on the event loop, so that a clock that skips sees a new master before that master's time-out."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._sessions: dict[int, Session] = {}  # by link address
        self._lock = threading.RLock()
        self._accepting: asyncio.Task[None] | None = None
        self._client: TappedSocket | None = None

    @property
    def has_master(self) -> bool:
        return self._client is not None

    def plug(self, address: int, outstation: Outstation | None) -> None:
        """Without an outstation, the address falls silent."""
        with self.changing():
            self._sessions.pop(address, None)
            if outstation is not None:
                self._sessions[address] = outstation.session

    def start(self, host: str, port: int) -> int:
        listener = listening(host, port)
        listener.setblocking(False)
        self._accepting = asyncio.create_task(self._keep_accepting(listener))
        self._accepting.add_done_callback(lambda _: listener.close())
        return int(listener.getsockname()[1])

    def stop(self) -> None:
        if self._accepting is not None:
            self._accepting.cancel()
        self._change_client(None)

    @contextlib.contextmanager
    def changing(self, addresses: Iterable[int] | None = None) -> Iterator[None]:
        """No master sees half of what is changed within. The events of these addresses, or of all, are sent after."""
        with self._lock:
            yield
            self.send_due(addresses)

    def send_due(self, addresses: Iterable[int] | None = None) -> None:
        """Send the unsolicited responses that are due. There is no timer here: call it now and then for retries."""
        with self._lock:
            if self._client is not None:
                sessions = map(self._sessions.get, self._sessions if addresses is None else addresses)
                self._send(b"".join(session.initiate() for session in sessions if session))

    async def _keep_accepting(self, listener: socket.socket) -> None:
        while True:
            try:
                sock, _ = await asyncio.get_running_loop().sock_accept(listener)
            except OSError:  # on Windows, a master that has already gone gives no ConnectionError
                await asyncio.sleep(_ACCEPT_AGAIN_S)
            else:
                self._admit(sock)

    def _admit(self, sock: socket.socket) -> None:
        try:
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            sock.settimeout(_STALLED_S)
            client = TappedSocket(sock, [self._clock.tap(sock)])
        except OSError:  # the master has gone already
            sock.close()
            return
        self._change_client(client)
        threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _change_client(self, client: TappedSocket | None) -> None:
        with self.changing():
            if self._client is not None:
                hang_up(self._client)
            self._client = client
            for session in self._sessions.values():
                session.connection_reset()

    def _serve(self, client: TappedSocket) -> None:
        frames = link.FrameReader()
        try:
            while chunk := receive(client):
                arrived = list(frames.feed(chunk))
                with self.changing(dict.fromkeys(frame.destination for frame in arrived)):
                    for frame in arrived if client is self._client else ():
                        self._answer(frame)
        finally:
            with self._lock:
                if client is self._client:
                    self._client = None
                client.close()

    def _answer(self, frame: link.LinkFrame) -> None:
        if session := self._sessions.get(frame.destination):
            self._send(session.receive(link.build(frame.control, frame.destination, frame.source, frame.payload)))

    def _send(self, data: bytes) -> None:
        if data and self._client is not None:
            send(self._client, data)
