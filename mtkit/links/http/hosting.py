"""Serving a web application from a thread of its own, so that it never waits on the run's clock."""

import asyncio
import socket
import ssl
import threading
import time
from typing import Any

import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

from mtkit.links.tcp import listening

_GRACE_S = 1
_LARGEST_HEAD = 65_536
_HEAD_S = 10.0
_MOST_IDLE = 200
_IDLE_AFTER_S = 2.0  # many that connect at once are about to send
_MOST_OPEN = 450  # with more than 512, `select` raises on Windows, and the server would be gone
_FULL_S = 0.01


class _Doorway(socket.socket):
    """While too many are in, newcomers wait in the system's queue."""

    _admitted: tuple[socket.socket, ...] = ()

    def accept(self) -> tuple[socket.socket, Any]:
        self._admitted = tuple(each for each in self._admitted if each.fileno() >= 0)
        if len(self._admitted) >= _MOST_OPEN:
            time.sleep(_FULL_S)  # the loop will ask again at once
            raise BlockingIOError
        client, address = super().accept()
        self._admitted += (client,)
        return client, address


class _Impatient(H11Protocol):
    """Uvicorn waits for ever for a request's head, and idle connections would use up the process's sockets."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._await_head()

    def on_response_complete(self) -> None:
        self._await_head()
        super().on_response_complete()

    def _await_head(self) -> None:
        self.loop.call_later(_IDLE_AFTER_S, self._close_if_idle, self.cycle, _MOST_IDLE)
        self.loop.call_later(_HEAD_S, self._close_if_idle, self.cycle, 0)

    def _close_if_idle(self, last_request: object, most_open: int) -> None:
        if self.cycle is last_request and len(self.connections) > most_open:
            self.connections.discard(self)
            self.transport.close()


class Hosting:
    def __init__(self, app: Any, host: str, port: int, tls: ssl.SSLContext | None = None) -> None:
        """Listens at once, or raises OSError."""
        bound = listening(host, port)
        self._socket = _Doorway(bound.family, bound.type, fileno=bound.detach())
        self.port: int = self._socket.getsockname()[1]
        self.url = f"{'https' if tls else 'http'}://{f'[{host}]' if ':' in host else host}:{self.port}"
        # No access log: a URL may hold a token.
        config = uvicorn.Config(
            app,
            log_config=None,
            log_level="critical",
            access_log=False,
            lifespan="off",
            http=_Impatient,  # the other parser, where it is installed, takes a head of any length
            h11_max_incomplete_event_size=_LARGEST_HEAD,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=_GRACE_S,
        )
        config.load()
        config.ssl = tls
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self) -> None:
        # Windows' default loop closes a listener for good when one accept fails, as when a client has already gone.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(self._server.serve([self._socket]))

    def close(self) -> None:
        """Blocks for a moment."""
        self._server.should_exit = True
        self._thread.join(timeout=5 * _GRACE_S)
        self._socket.close()
