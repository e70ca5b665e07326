"""The API from which a cloud system fetches its plants' link addresses. mtkit serves it during a run."""

import asyncio
import hmac
import os
import secrets
import ssl
from http import HTTPStatus
from importlib import import_module
from typing import TYPE_CHECKING, Self

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.times import time_of_day
from mtkit.links.http.messages import Answer, Request
from mtkit.links.http.security import server_tls
from mtkit.runner.context import Run
from mtkit.suite.installed import LoadedSite

from .base import Evidence
from .entries import LookUp, Serving
from .site import DreamsSite

if TYPE_CHECKING:
    from mtkit.links.http.server import JsonServer

say = Wording(__file__)

PATH = "/api/plants/plantMeterNo/"


def is_served(site: DreamsSite) -> bool:
    return any(plant.meter_no for plant in site.plant)


def tls_of(loaded: LoadedSite[DreamsSite]) -> ssl.SSLContext | None:
    """Raises InputError for files that will not do."""
    settings = loaded.site.lookup
    if not (is_served(loaded.site) and settings.certificate and settings.key):
        return None
    return server_tls(loaded.folder / settings.certificate, loaded.folder / settings.key, None)


class LookupApi:
    def __init__(self, run: Run[DreamsSite]) -> None:
        self._run, self._site = run, run.plan.loaded.site
        self._own_token = os.environ.get(self._site.lookup.token_env, "").strip()
        self._token = self._own_token or secrets.token_urlsafe(24)
        self._tls = tls_of(run.plan.loaded)
        self._server: JsonServer | None = None

    async def __aenter__(self) -> Self:
        settings = self._site.lookup
        server = await asyncio.to_thread(import_module, "mtkit.links.http.server")  # slow to import
        try:
            self._server = server.JsonServer(self._handle, settings.bind, settings.port, self._tls)
        except OSError as error:
            problem = say("cannot_listen", address=f"{settings.bind}:{settings.port}", reason=error.strerror)
            self._run.journal.append(Serving(problem=problem))
            self._run.announce(problem)
            return self
        self._run.journal.append(Serving(url=self._server.url, problem=None))
        token = say("own_token" if self._own_token else "new_token", variable=settings.token_env, token=self._token)
        self._run.announce(say("serving", url=self._server.url + PATH, token=token))
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._server is not None:
            await self._server.close()

    async def _handle(self, request: Request) -> Answer:
        """The journal gets nothing that the caller wrote, since that may hold the token."""
        meter_no = request.path.removeprefix(PATH).replace("-", "") if request.path.startswith(PATH) else None
        plants = [plant for plant in self._site.plant if plant.meter_no and plant.meter_no == meter_no]
        if request.refused:
            status = HTTPStatus(request.refused)
        elif not hmac.compare_digest(request.query.get("token", "").encode(), self._token.encode()):
            status = HTTPStatus.UNAUTHORIZED
        elif request.method != "GET":
            status = HTTPStatus.METHOD_NOT_ALLOWED
        else:
            status = HTTPStatus.OK if plants else HTTPStatus.NOT_FOUND
        subjects: list[str | None] = [str(plant.address) for plant in plants]
        for subject in subjects or [None]:
            self._run.journal.append(LookUp(status.value, subject=subject))
        if status is not HTTPStatus.OK:
            return Answer(status, {"error": status.phrase})
        rows = [{"plantNo": plant.meter_no, "plantName": plant.name, "dnp3Address": plant.address} for plant in plants]
        return Answer(status, rows)


def with_look_ups(finding: Finding, evidence: Evidence) -> Finding:
    """No item judges the look-up, so what the API saw changes no verdict."""
    if not evidence.site.plant_of(evidence.subject).meter_no:
        return finding
    advisories = [entry.problem for entry in evidence.of(Serving) if entry.problem]
    calls = evidence.of(LookUp)
    answered = [call for call in calls if call.status == HTTPStatus.OK]
    advisories += (say("rejected", status=call.status) for call in calls if call.status != HTTPStatus.OK)
    detail = say("fetched", time=time_of_day(answered[0].time)) if answered else say("not_fetched")
    secure = bool(evidence.site.lookup.certificate)
    if secure and not calls and any(entry.url for entry in evidence.of(Serving)):
        advisories.append(say("no_https_call"))
    details = [detail] if secure else [detail, say("plain_http")]
    return finding.adding(measured={"look_ups": len(answered)}, details=details, advisories=advisories)
