"""A JSON API whose every request goes to one function on the run's event loop, within limits of size and rate."""

import asyncio
import json
import ssl
import time
from collections import defaultdict, deque
from collections.abc import Awaitable, Callable
from http import HTTPStatus

import fastapi
from starlette.requests import ClientDisconnect

from mtkit.links.http.hosting import Hosting
from mtkit.links.http.messages import LARGEST_BODY, Answer, Request

REQUESTS_PER_MINUTE = 1200  # from one address; 200 bid codes need 1,000 in all
_MINUTE_S = 60
_BODY_S = 10
_METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"]


class JsonServer:
    """Of the requests that are over the rate, the handler sees only the first in a row."""

    def __init__(
        self, handle: Callable[[Request], Awaitable[Answer]], host: str, port: int, tls: ssl.SSLContext | None = None
    ) -> None:
        self._handle = handle
        self._loop = asyncio.get_running_loop()
        self._recent: dict[str, deque[float]] = defaultdict(deque)
        self._throttled: set[str] = set()
        app = fastapi.FastAPI(openapi_url=None, redirect_slashes=False)
        app.add_route("/{path:path}", self._serve, methods=_METHODS)
        self._hosting = Hosting(app, host, port, tls)
        self.url = self._hosting.url

    async def close(self) -> None:
        await asyncio.to_thread(self._hosting.close)

    async def _serve(self, incoming: fastapi.Request) -> fastapi.Response:
        client = incoming.client.host if incoming.client else ""
        if self._within_rate(client):
            self._throttled.discard(client)
            body, refused = await read_body(incoming, LARGEST_BODY, _BODY_S)
        elif client in self._throttled:
            return fastapi.Response(status_code=HTTPStatus.TOO_MANY_REQUESTS)
        else:
            self._throttled.add(client)
            body, refused = b"", HTTPStatus.TOO_MANY_REQUESTS
        query, headers = dict(incoming.query_params), dict(incoming.headers)
        request = Request(incoming.method, incoming.scope["path"], query, headers, body, refused, client)
        answer = await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(self._answer(request), self._loop))
        return fastapi.Response(json.dumps(answer.body), answer.status, answer.headers, "application/json")

    async def _answer(self, request: Request) -> Answer:
        return await self._handle(request)

    def _within_rate(self, client: str) -> bool:
        now, recent = time.monotonic(), self._recent[client]
        while recent and recent[0] < now - _MINUTE_S:
            recent.popleft()
        if len(recent) >= REQUESTS_PER_MINUTE:
            return False
        recent.append(now)
        return True


async def read_body(incoming: fastapi.Request, limit: int, timeout_s: float) -> tuple[bytes, int | None]:
    """The body, or the status with which to refuse it."""
    body = bytearray()
    try:
        async with asyncio.timeout(timeout_s):
            async for chunk in incoming.stream():
                body += chunk
                if len(body) > limit:
                    return b"", HTTPStatus.REQUEST_ENTITY_TOO_LARGE
    except (TimeoutError, ClientDisconnect):
        return b"", HTTPStatus.REQUEST_TIMEOUT
    return bytes(body), None
