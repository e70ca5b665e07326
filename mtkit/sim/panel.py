"""A simulated device's front panel: a loopback HTTP server whose URLs serve as a site file's triggers and probe."""

import asyncio
import json
import threading
from collections.abc import Callable, Iterable, Mapping
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

HOST = "127.0.0.1"
_SHUTDOWN_POLL_S = 0.05


def port_named_by(trigger_urls: Iterable[str | None], path: str) -> int:
    """The port of a site file's own triggers, where they are meant for the panel; else 0, for any."""
    urls = (urlsplit(url) for url in trigger_urls if url)
    return next((url.port for url in urls if url.hostname == HOST and url.path == path and url.port), 0)


class Panel:
    """A POST to one of the paths runs its action on the event loop, and a GET answers with what a display shows."""

    def __init__(
        self,
        buttons: Mapping[str, Callable[[], None]],
        port: int = 0,
        displays: Mapping[str, Callable[[], object]] | None = None,
    ) -> None:
        loop = asyncio.get_running_loop()

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self) -> None:
                if action := buttons.get(self.path):
                    loop.call_soon_threadsafe(action)
                self.send_response(HTTPStatus.NO_CONTENT if action else HTTPStatus.NOT_FOUND)
                self.end_headers()

            def do_GET(self) -> None:
                display = (displays or {}).get(self.path)
                self.send_response(HTTPStatus.OK if display else HTTPStatus.NOT_FOUND)
                self.end_headers()
                self.wfile.write(json.dumps(display()).encode() if display else b"")

            def log_message(self, *_: object) -> None:
                pass

        self._server = ThreadingHTTPServer((HOST, port), Handler)
        self.url = f"http://{HOST}:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(_SHUTDOWN_POLL_S,), daemon=True).start()

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()
