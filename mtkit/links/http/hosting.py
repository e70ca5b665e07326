"""Serving a web application from a thread of its own, so that it never waits on the run's clock."""

import asyncio
import socket
import ssl
import threading
from typing import Any

import uvicorn

_GRACE_S = 1
_LARGEST_HEAD = 65_536


def listening(host: str, port: int) -> socket.socket:
    return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)


class Hosting:
    def __init__(self, app: Any, host: str, port: int, tls: ssl.SSLContext | None = None) -> None:
        """Listens at once, or raises OSError."""
        self._socket = listening(host, port)
        self.port: int = self._socket.getsockname()[1]
        self.url = f"{'https' if tls else 'http'}://{f'[{host}]' if ':' in host else host}:{self.port}"
        # No access log: a URL may hold a token.
        config = uvicorn.Config(
            app,
            log_config=None,
            log_level="critical",
            access_log=False,
            lifespan="off",
            http="h11",  # the other parser, where it is installed, takes a head of any length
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
