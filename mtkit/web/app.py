"""The page's routes, behind its guards: the token, the Host and Origin headers, and limits on what is sent."""

import asyncio
import hmac
import io
import ipaddress
import secrets
import tempfile
import zipfile
from collections.abc import Awaitable, Callable, Coroutine
from http import HTTPStatus
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import parse_qsl, urlsplit

from fastapi import FastAPI, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse, PlainTextResponse

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.text import Language, Text
from mtkit.links.http.server import read_body
from mtkit.record.folder import RunFolder
from mtkit.report.outputs import drawn
from mtkit.report.stored import StoredRun
from mtkit.tables.options import QuestionError
from mtkit.web.actions import Actions, add_capture, file_name
from mtkit.web.day import Day
from mtkit.web.reading import without_flags
from mtkit.web.uploads import CAPTURE_LIMIT_MB, save_body
from mtkit.web.view import View

say = Wording(__file__)

T = TypeVar("T")

UPLOAD_LIMIT_MB = 25
_FORM_LIMIT = 65_536
_UPLOAD_S = 120
_UPLOADS = ("attach", "upload")
_ASSETS = {"page.css": "text/css", "page.js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'; base-uri 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Page:
    """Made on the run's event loop, and served from another thread."""

    def __init__(self, day: Day, bind: str) -> None:
        self._day, self._actions, self._bind = day, Actions(day), bind
        self._loop = asyncio.get_running_loop()
        self.token = secrets.token_urlsafe(24)
        self.app = FastAPI(openapi_url=None)
        routes = {"/": self._page, "/parts": self._parts, "/report.pdf": self._pdf, "/run.zip": self._zip}
        for path, handler in (routes | {f"/{name}": self._asset for name in _ASSETS}).items():
            self.app.add_route(path, self._guarded(handler), methods=["GET"])
        self.app.add_route("/do/capture", self._guarded(self._capture), methods=["POST"])
        self.app.add_route("/do/{action}", self._guarded(self._act), methods=["POST"])

    def _guarded(self, handler: Callable[[Request], Awaitable[Response]]) -> Callable[[Request], Awaitable[Response]]:
        async def guard(request: Request) -> Response:
            try:
                refusal = self._refusal(request)
                response = self._plain(request, refusal, HTTPStatus.FORBIDDEN) if refusal else await handler(request)
            except InputError as error:
                response = self._plain(request, error.text, HTTPStatus.UNPROCESSABLE_ENTITY)
            response.headers.update(_HEADERS)
            return response

        return guard

    def _refusal(self, request: Request) -> Text | None:
        host = request.headers.get("host", "")
        if not self._is_own_name(host) or request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return say("other_site")
        if not hmac.compare_digest(request.query_params.get("token", "").encode(), self.token.encode()):
            return say("no_token")
        return None

    def _is_own_name(self, host: str) -> bool:
        """A name could be pointed at this machine by someone else's site; an address cannot."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return name in (self._bind, "localhost") or (
                ipaddress.ip_address(self._bind).is_unspecified and bool(ipaddress.ip_address(name))
            )
        except ValueError:
            return False

    async def _page(self, request: Request) -> Response:
        return HTMLResponse(await self._viewed(request, lambda view: view.page(self.token)))

    async def _parts(self, request: Request) -> Response:
        return JSONResponse(await self._viewed(request, View.parts))

    async def _asset(self, request: Request) -> Response:
        name = request.scope["path"].lstrip("/")
        return Response(files("mtkit.templates").joinpath("web", name).read_bytes(), media_type=_ASSETS[name])

    async def _act(self, request: Request) -> Response:
        """A form's fields are the body, except beside an upload, where they are in the query."""
        action = request.path_params["action"]
        uploading = action in _UPLOADS
        body, refused = await read_body(request, UPLOAD_LIMIT_MB * 2**20 if uploading else _FORM_LIMIT, _UPLOAD_S)
        if refused:
            return self._plain(request, say("too_large", limit=UPLOAD_LIMIT_MB), refused)
        form = dict(request.query_params) | ({} if uploading else dict(parse_qsl(body.decode(errors="replace"))))
        try:
            await self._on_the_loop(self._actions.perform(action, form, body if uploading else b""))
        except InputError as error:
            if action != "upload":
                raise
            return await self._about_upload(request, error)
        return Response(status_code=HTTPStatus.NO_CONTENT)

    async def _about_upload(self, request: Request, error: InputError) -> Response:
        if "text/html" not in request.headers.get("accept", ""):
            raise error  # a script is told the flags
        error.text = without_flags(error.text, self._day.plan.loaded.suite.input_checks)
        if not isinstance(error, QuestionError):
            raise error
        fields = await self._viewed(request, lambda view: view.question(error))
        return HTMLResponse(fields, HTTPStatus.UNPROCESSABLE_ENTITY)

    async def _capture(self, request: Request) -> Response:
        """The file may hold credentials, so it is gone as soon as it has been read."""
        form = dict(request.query_params)
        with tempfile.TemporaryDirectory(prefix="mtkit-") as scratch:
            path = Path(scratch, file_name(form))
            if refused := await save_body(request, path, CAPTURE_LIMIT_MB * 2**20):
                return self._plain(request, say("capture_refused", limit=CAPTURE_LIMIT_MB), refused)
            try:
                await self._on_the_loop(add_capture(self._day, form, path))
            except InputError as error:
                return await self._about_upload(request, error)
        return Response(status_code=HTTPStatus.NO_CONTENT)

    async def _pdf(self, request: Request) -> Response:
        folder, language = self._finished_folder(), self._language(request)
        pdf = await asyncio.to_thread(lambda: drawn(folder, StoredRun.open(folder), language))
        return _download(pdf, "report.pdf", "application/pdf")

    async def _zip(self, request: Request) -> Response:
        return _download(await asyncio.to_thread(_zipped, self._finished_folder()), "run.zip", "application/zip")

    def _finished_folder(self) -> RunFolder:
        if not self._day.outputs_written:
            raise InputError(say("not_finished"))
        return self._day.run.folder

    async def _viewed(self, request: Request, draw: Callable[[View], T]) -> T:
        async def on_the_loop() -> T:
            return draw(View(self._day, self._language(request), request.query_params.get("show")))

        return await self._on_the_loop(on_the_loop())

    async def _on_the_loop(self, work: Coroutine[Any, Any, T]) -> T:
        # Shielded: a browser that goes away must not cut a restore short.
        return await asyncio.shield(asyncio.wrap_future(asyncio.run_coroutine_threadsafe(work, self._loop)))

    def _language(self, request: Request) -> Language:
        return next((each for each in Language if each == request.query_params.get("lang")), self._day.language)

    def _plain(self, request: Request, text: Text, status: int) -> Response:
        return PlainTextResponse(text.render(self._language(request)), status)


def _download(content: bytes, name: str, media_type: str) -> Response:
    return Response(content, media_type=media_type, headers={"Content-Disposition": f'attachment; filename="{name}"'})


def _zipped(folder: RunFolder) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(folder.path.rglob("*")):
            archive.write(path, folder.path.resolve().name / path.relative_to(folder.path))
    return content.getvalue()
