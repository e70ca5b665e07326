"""The platform's side of the API: it answers the trader's calls and records each. It judges nothing."""

import asyncio
import secrets
from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from http import HTTPStatus
from typing import TYPE_CHECKING, Any, Self
from urllib.parse import urlencode

import tomli_w

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.text import Text, listing
from mtkit.base.times import shown
from mtkit.links.http.client import host_of
from mtkit.links.http.messages import LARGEST_BODY, Answer, Request, without_secrets
from mtkit.links.http.shapes import ShapeError
from mtkit.links.interface import Cause
from mtkit.record.ledger import Standing
from mtkit.runner.context import Run, StepContext

from ..commands.interlocks import mistaken_identity
from ..entries import Call, Serving
from ..site import PlatformSite
from . import schedules
from .contract import DAY_AHEAD, REGISTER, REPLY, Operation
from .settings import ApiSetup

if TYPE_CHECKING:
    from mtkit.links.http.server import JsonServer

say = Wording(__file__)

SERVICE = "api"
_SAME_MW = 1e-6


class _RejectedError(Exception):
    def __init__(self, status: int, problem: Text) -> None:
        super().__init__(problem.en)
        self.status, self.problem = status, problem


class PlatformApi:
    def __init__(self, run: Run[PlatformSite]) -> None:
        self._run = run
        self.setup = ApiSetup(run.plan.loaded)
        self.contract = self.setup.contract
        self._token = self.setup.token or secrets.token_urlsafe(24)
        self._server: JsonServer | None = None
        self.trouble: Cause | None = None  # why it is not being served
        self.opened = run.clock.monotonic()
        self._handed_out: set[tuple[int, date]] = set()
        self.callbacks: dict[int, str] = {}
        self.commands: dict[int, list[dict[str, Any]]] = defaultdict(list)  # those sent, for checking replies
        self.accepted: dict[int, list[str]] = defaultdict(list)  # the operations that each bid code got right
        self.replied: list[dict[str, Any]] = []  # the commands that were rightly replied to

    async def __aenter__(self) -> Self:
        run, api = self._run, self._run.plan.loaded.site.api
        contract = self.contract.model_dump(mode="json", exclude_none=True)
        run.folder.keep("profiles", "edreg-api.toml", tomli_w.dumps(contract).encode())
        server_class = await asyncio.to_thread(_server_class)
        try:
            self._server = server_class(self._handle, api.bind, api.port, self.setup.server_tls)
        except OSError as error:
            finding = say.errored("cannot_listen", address=f"{api.bind}:{api.port}", reason=error.strerror)
            self.trouble = Cause.of("api_not_served", finding)
            return self
        run.journal.append(Serving(self._server.url, self.contract.basis))
        routes = [f"  {op.method} {self._server.url}{op.path}" for op in self.contract.operations().values()]
        token = (
            say("own_token", variable=api.token_env)
            if self.setup.token
            else say("new_token", token=self._token, variable=api.token_env)
        )
        run.announce(say("serving", routes="\n".join(routes), auth=self.contract.auth.describe(), token=token))
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._server is not None:
            await self._server.close()

    def scrubbed(self, text: str) -> str:
        known = [self._token, self.setup.callback_token, *self.contract.auth.headers(self._token).values()]
        return without_secrets(text, sorted(known, key=len, reverse=True))

    async def _handle(self, request: Request) -> Answer:
        name = None
        values: dict[str, Any] = {}
        authenticated = self.contract.auth.accepts(request.headers, self._token)
        try:
            name, operation = self._route(request, authenticated)
            self._admit(request, authenticated)
            self._read(operation, request, values)
            answer, problem = Answer(HTTPStatus.OK, self._carry_out(name, operation, values)), None
        except _RejectedError as rejection:
            problem = Text(self.scrubbed(rejection.problem.en), self.scrubbed(rejection.problem.zh))
            headers = {"WWW-Authenticate": self.contract.auth.scheme.capitalize()} if not authenticated else {}
            answer = Answer(rejection.status, {"error": problem.en, "error_zh": problem.zh}, headers)
        self._record(request, authenticated, name, values, answer, problem)
        return answer

    def _route(self, request: Request, authenticated: bool) -> tuple[str, Operation]:
        at_path = {n: op for n, op in self.contract.operations().items() if op.path_values(request.path) is not None}
        if not at_path:
            self._admit(request, authenticated)
            raise _RejectedError(HTTPStatus.NOT_FOUND, say("no_path"))
        return next(((n, op) for n, op in at_path.items() if op.method == request.method), next(iter(at_path.items())))

    def _admit(self, request: Request, authenticated: bool) -> None:
        if request.refused:
            raise _RejectedError(request.refused, say(f"refused.{request.refused}", limit=LARGEST_BODY))
        if not authenticated:
            raise _RejectedError(HTTPStatus.UNAUTHORIZED, say("no_token", auth=self.contract.auth.describe()))

    def _read(self, operation: Operation, request: Request, values: dict[str, Any]) -> None:
        """Fills `values` as far as it gets, so that even a wrong request may be known to be some bid code's."""
        if request.method != operation.method:
            raise _RejectedError(HTTPStatus.METHOD_NOT_ALLOWED, say("wrong_method", method=operation.method))
        in_path = operation.path_values(request.path) or {}
        try:
            values |= self.contract.values_in_strings({name: f"{{{name}}}" for name in in_path}, in_path, "path")
            values |= self.contract.values_in_strings(operation.query, request.query, "query")
            values |= self.contract.values_in_body(operation.request, request.body)
        except ShapeError as error:
            raise _RejectedError(HTTPStatus.BAD_REQUEST, error.problem) from None
        if values["bid"] not in self.setup.bids:
            raise _RejectedError(
                HTTPStatus.NOT_FOUND, say("other_bid", bid=values["bid"], known=listing(self.setup.bids, most=5))
            )

    def _carry_out(self, name: str, operation: Operation, values: dict[str, Any]) -> object:
        rows: Sequence[dict[str, float]] = ()
        if name == REGISTER:
            self._register(values["bid"], values["callback_url"])
        elif name == REPLY:
            self._take_reply(values)
        else:
            day = schedules.day_of(self._run.clock.now()) + timedelta(days=name == DAY_AHEAD)
            if values.setdefault("date", day) != day:
                raise _RejectedError(HTTPStatus.UNPROCESSABLE_ENTITY, say("wrong_day", asked=values["date"], day=day))
            values["schedule_mw"] = self._schedule(name, values["bid"], day)
            rows = schedules.slots(day, values["schedule_mw"])
        self.accepted[values["bid"]].append(name)
        return self.contract.fill(operation.response, values, rows)

    def _register(self, code: int, url: str) -> None:
        if not self.setup.may_call(host_of(url)):
            raise _RejectedError(
                HTTPStatus.UNPROCESSABLE_ENTITY, say("other_host", hosts=listing(sorted(self.setup.callback_hosts)))
            )
        self.callbacks[code] = url

    def _take_reply(self, values: dict[str, Any]) -> None:
        sent = self.commands[values["bid"]]
        if not sent:
            raise _RejectedError(HTTPStatus.CONFLICT, say("no_command"))
        if all(differences(command, values) for command in sent):
            meant = next((each for each in sent if each["command_id"] == values.get("command_id")), sent[-1])
            raise _RejectedError(HTTPStatus.UNPROCESSABLE_ENTITY, listing(differences(meant, values)))
        self.replied += (command for command in sent if not differences(command, values))

    def _schedule(self, name: str, code: int, day: date) -> Sequence[float]:
        """An EMS may follow a schedule, so without permission it gets one that moves nothing."""
        step = self._run.plan.step(str(code), name)
        if step is None or not self._run.permits(step) or mistaken_identity(StepContext(self._run, step)):
            return schedules.IDLE
        if (code, day) not in self._handed_out and not self._run.clock.simulated:  # the demo's EMS ends with it
            over = schedules.slots(day, schedules.IDLE)[-1]["end"]
            change = Standing(str(code), f"schedule-{day}", say("discard", day=day), by_hand=True, lapses=over)
            try:
                self._run.restorer.begin(change, name)
            except InputError:
                return schedules.IDLE
            self._run.announce(say("schedule_taken", bid=code, day=day))
        self._handed_out.add((code, day))
        step_mw = abs(self.contract.mw_per_unit) if abs(self.contract.mw_per_unit) < 1 else 0
        return self.setup.schedules.get(code) or schedules.generated(
            self.setup.bids[code], day, step_mw, self._run.clock.now()
        )

    def _record(
        self,
        request: Request,
        authenticated: bool,
        name: str | None,
        values: dict[str, Any],
        answer: Answer,
        problem: Text | None,
    ) -> None:
        # What a stranger sent may hold someone's real token in a place that cannot be known.
        query, body = (urlencode(request.query), request.body.decode(errors="replace")) if authenticated else ("", "")
        call = Call(
            subject=str(values["bid"]) if values.get("bid") in self.setup.bids else None,
            operation=name,
            method=request.method,
            path=self.scrubbed(request.path),
            query=self.scrubbed(query),
            body=self.scrubbed(body),
            values={
                key: self.scrubbed(str(each)) if isinstance(each, str | date) else each for key, each in values.items()
            },
            status=answer.status,
            problem=problem,
        )
        self._run.journal.append(call)


def differences(sent: dict[str, Any], given: dict[str, Any]) -> list[Text]:
    """Where a reply, or a callback's answer, is not the command that was sent."""
    found = []
    if given.get("command_id", sent["command_id"]) != sent["command_id"]:
        found.append(say("differs.command_id", sent=sent["command_id"], given=given["command_id"][:40]))
    if abs(given.get("capacity", sent["capacity"]) - sent["capacity"]) > _SAME_MW:
        found.append(say("differs.capacity", sent=sent["capacity"], given=given["capacity"]))
    for name in ("start", "end"):
        if given.get(name, sent[name]) != sent[name]:
            found.append(say(f"differs.{name}", sent=shown(sent[name]), given=shown(given[name])))
    return found


def _server_class() -> "type[JsonServer]":
    """Importing the web stack takes a second, which the event loop should not wait for."""
    from mtkit.links.http.server import JsonServer

    return JsonServer
