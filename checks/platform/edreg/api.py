"""The platform's side of the API: it answers the trader's calls and records each. It judges nothing."""

import asyncio
import secrets
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from http import HTTPStatus
from typing import TYPE_CHECKING, Any, Self
from urllib.parse import urlencode

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.findings import Basis
from mtkit.base.text import Text, listing
from mtkit.base.times import shown
from mtkit.links.http.client import host_of
from mtkit.links.http.messages import LARGEST_BODY, Answer, Request, without_secrets
from mtkit.links.http.shapes import ShapeError
from mtkit.links.interface import Cause
from mtkit.record.folder import PROFILES, RunFolder
from mtkit.record.ledger import Standing
from mtkit.runner.context import Run, StepContext

from ..commands.interlocks import mistaken_identity
from ..entries import Call, Serving
from ..site import PlatformSite
from . import schedules
from .contract import KEPT, REGISTER, REPLY, STOPPED, Contract, Operation, as_kept
from .reading import URL, accepting, bid_in, read_into
from .settings import ApiSetup, addresses_of, plain_address

if TYPE_CHECKING:
    from mtkit.links.http.server import JsonServer

say = Wording(__file__)

SERVICE = "api"
_SAME_MW = 1e-6


class _RejectedError(Exception):
    def __init__(self, status: int, problem: Text) -> None:
        super().__init__(problem.en)
        self.status, self.problem = status, problem


@dataclass(frozen=True)
class Registration:
    url: str
    contract: Contract  # commands take its form


@dataclass
class _Exchange:
    request: Request
    contract: Contract
    admitted: bool
    operation: str | None = None
    values: dict[str, Any] = field(default_factory=dict)
    accepting: dict[str, str] = field(default_factory=dict)


class PlatformApi:
    def __init__(self, run: Run[PlatformSite]) -> None:
        self._run = run
        self.setup = ApiSetup(run.plan.loaded, needs_secrets=False)
        self._token = self.setup.token or secrets.token_urlsafe(24)
        self._server: JsonServer | None = None
        self._callers: set[str] = set()
        self.trouble: Cause | None = None  # why it is not being served
        self.opened = run.clock.monotonic()
        self._handed_out: set[tuple[int, date]] = set()
        self.callbacks: dict[int, Registration] = {}
        self.commands: dict[int, list[dict[str, Any]]] = defaultdict(list)  # those sent, for checking replies
        self.accepted: dict[int, list[str]] = defaultdict(list)  # the operations that each bid code got right
        self.replied: list[dict[str, Any]] = []  # the commands that were rightly replied to
        self.events: dict[int, list[tuple[float, bool]]] = defaultdict(list)  # each reply: when, and if it told an end
        self.turn = asyncio.Lock()  # of commands that act at once

    async def __aenter__(self) -> Self:
        run, api = self._run, self._run.plan.loaded.site.api
        first, second = self.setup.contracts
        keep_contract(run.folder, first)
        self._callers = await asyncio.to_thread(addresses_of, self.setup.callers)
        server_class = await asyncio.to_thread(_server_class)
        try:
            self._server = server_class(self._handle, api.bind, api.port, self.setup.server_tls)
        except OSError as error:
            finding = say.errored("cannot_listen", address=f"{api.bind}:{api.port}", reason=error.strerror)
            self.trouble = Cause.of("api_not_served", finding)
            return self
        run.journal.append(serving(self._server.url, self.setup.contracts))
        routes = [f"  {op.method} {self._server.url}{op.path}" for op in first.operations().values()]
        beside = say(f"beside.{second.format}", path=second.register_callback.path, access=self._access(second))
        run.announce(say("serving", routes="\n".join(routes), access=self._access(first), beside=beside))
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._server is not None:
            await self._server.close()

    def scrubbed(self, text: str) -> str:
        headers = (value for each in self.setup.contracts for value in each.auth.headers(self._token).values())
        return without_secrets(text, sorted([self._token, self.setup.callback_token, *headers], key=len, reverse=True))

    def _access(self, contract: Contract) -> Text:
        if contract.auth.scheme == "none":
            return say("by_host", hosts=listing(sorted(self.setup.callers)))
        variable, auth = self._run.plan.loaded.site.api.token_env, contract.auth.describe()
        return say("own_token" if self.setup.token else "new_token", auth=auth, token=self._token, variable=variable)

    async def _handle(self, request: Request) -> Answer:
        exchange, problem = self._routed(request), None
        try:
            answer = Answer(HTTPStatus.OK, self._carry_out(exchange))
        except _RejectedError as rejection:
            problem = Text(self.scrubbed(rejection.problem.en), self.scrubbed(rejection.problem.zh))
            scheme = exchange.contract.auth.scheme.capitalize()
            headers = {"WWW-Authenticate": scheme} if rejection.status == HTTPStatus.UNAUTHORIZED else {}
            body = {"status": 1, "msg": problem.en, "error": problem.en, "error_zh": problem.zh}
            answer = Answer(rejection.status, body, headers)
        self._record(exchange, answer, problem)
        return answer

    def _routed(self, request: Request) -> _Exchange:
        contracts = self.setup.contracts
        if found := operation_at(contracts, request):
            contract, name = found
            return _Exchange(request, contract, self._admits(contract, request), name)
        admitting = sorted((each for each in contracts if self._admits(each, request)), key=lambda each: each.format)
        return _Exchange(request, (admitting or contracts)[0], bool(admitting))

    def _admits(self, contract: Contract, request: Request) -> bool:
        if contract.auth.scheme == "none":
            return plain_address(request.client) in self._callers
        return contract.auth.accepts(request.headers, self._token)

    def _carry_out(self, exchange: _Exchange) -> object:
        name, operation = self._operation_of(exchange)
        contract, values = exchange.contract, exchange.values
        self._read(exchange, operation)
        rows: Sequence[dict[str, float]] = ()
        if name == REGISTER:
            self._register(values["bid"], Registration(values[URL], contract))
        elif name == REPLY:
            self._take_reply(values)
        else:
            day = self._days()[name]
            if values.setdefault("date", day) != day:
                raise _RejectedError(HTTPStatus.UNPROCESSABLE_ENTITY, say("wrong_day", asked=values["date"], day=day))
            values["schedule_mw"] = self._schedule(name, values["bid"], day, contract)
            rows = schedules.slots(day, values["schedule_mw"])
        self.accepted[values["bid"]].append(name)
        own = {"trader": self.setup.trader, "now": self._run.clock.now()}
        return contract.fill(operation.response, values | own, rows)

    def _operation_of(self, exchange: _Exchange) -> tuple[str, Operation]:
        request, contract = exchange.request, exchange.contract
        if request.refused:
            raise _RejectedError(request.refused, say(f"refused.{request.refused}", limit=LARGEST_BODY))
        if not exchange.admitted and contract.auth.scheme == "none":
            raise _RejectedError(HTTPStatus.FORBIDDEN, say("stranger", client=plain_address(request.client)))
        if not exchange.admitted:
            raise _RejectedError(HTTPStatus.UNAUTHORIZED, say("no_token", auth=contract.auth.describe()))
        if exchange.operation is None:
            if code := bid_in(request, self.setup.bids):
                exchange.values["bid"] = code
                ids = {self.setup.trader: "trader", code: "bid"}
                exchange.accepting = accepting(contract, request, ids, self._days())
            raise _RejectedError(HTTPStatus.NOT_FOUND, say("no_path"))
        operation = contract.operations()[exchange.operation]
        if request.method not in (
            ("GET", "POST", "PUT", "PATCH") if "method" in operation.assumed else [operation.method]
        ):
            raise _RejectedError(HTTPStatus.METHOD_NOT_ALLOWED, say("wrong_method", method=operation.method))
        return exchange.operation, operation

    def _read(self, exchange: _Exchange, operation: Operation) -> None:
        values, trader = exchange.values, self.setup.trader
        try:
            read_into(values, exchange.contract, operation, exchange.request)
        except ShapeError as error:
            if "bid" not in values and (code := bid_in(exchange.request, self.setup.bids)):
                values["bid"] = code
            raise _RejectedError(HTTPStatus.BAD_REQUEST, error.problem) from None
        if values["bid"] not in self.setup.bids:
            raise _RejectedError(
                HTTPStatus.NOT_FOUND, say("other_bid", bid=values["bid"], known=listing(self.setup.bids, most=5))
            )
        if values.get("trader", trader) != trader:
            raise _RejectedError(HTTPStatus.NOT_FOUND, say("other_trader", given=values["trader"], trader=trader))

    def _days(self) -> dict[str, date]:
        return schedules.days_at(self._run.clock.now())

    def _register(self, code: int, registration: Registration) -> None:
        if not self.setup.may_call(host_of(registration.url)):
            raise _RejectedError(
                HTTPStatus.UNPROCESSABLE_ENTITY, say("other_host", hosts=listing(sorted(self.setup.callback_hosts)))
            )
        self.callbacks[code] = registration

    def _take_reply(self, values: dict[str, Any]) -> None:
        sent, ended = self.commands[values["bid"]], values.get(STOPPED) == 1
        # One that names no command is taken, as of some real one: an EMS might send a refused reply again and again.
        if not sent and values.keys() & {"capacity", "command_id"}:
            raise _RejectedError(HTTPStatus.CONFLICT, say("no_command"))
        if sent and all(differences(command, values) for command in sent):
            meant = next((each for each in sent if each["command_id"] == values.get("command_id")), sent[-1])
            raise _RejectedError(HTTPStatus.UNPROCESSABLE_ENTITY, listing(differences(meant, values)))
        self.events[values["bid"]].append((self._run.clock.monotonic(), ended))
        self.replied += [each for each in sent if not (ended or differences(each, values) or each in self.replied)]

    def _schedule(self, name: str, code: int, day: date, contract: Contract) -> Sequence[float]:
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
        step_mw = abs(contract.mw_per_unit) if abs(contract.mw_per_unit) < 1 else 0
        return self.setup.schedules.get(code) or schedules.generated(
            self.setup.bids[code], day, step_mw, self._run.clock.now()
        )

    def _record(self, exchange: _Exchange, answer: Answer, problem: Text | None) -> None:
        request, values = exchange.request, exchange.values
        # What a stranger sent may hold someone's real token in a place that cannot be known.
        query, body = (
            (urlencode(request.query), request.body.decode(errors="replace")) if exchange.admitted else ("", "")
        )
        call = Call(
            subject=str(values["bid"]) if values.get("bid") in self.setup.bids else None,
            operation=exchange.operation,
            method=request.method,
            path=self.scrubbed(request.path),
            query=self.scrubbed(query),
            body=self.scrubbed(body),
            values={
                key: self.scrubbed(str(each)) if isinstance(each, str | date) else each for key, each in values.items()
            },
            status=answer.status,
            problem=problem,
            contract=exchange.contract.format,
            accepting={name: self.scrubbed(lines) for name, lines in exchange.accepting.items()},
        )
        self._run.journal.append(call)


def operation_at(contracts: Sequence[Contract], request: Request) -> tuple[Contract, str] | None:
    """The user's own contract comes first, and so decides who may use its paths."""
    for contract in contracts:
        operations = contract.operations()
        if names := [name for name, each in operations.items() if each.path_values(request.path) is not None]:
            return contract, max(names, key=lambda name: operations[name].method == request.method)
    return None


def keep_contract(folder: RunFolder, contract: Contract) -> None:
    folder.keep(PROFILES, KEPT, as_kept(contract))


def serving(url: str, contracts: Sequence[Contract]) -> Serving:
    former, current = sorted(contracts, key=lambda each: each.format)
    messages = current.messages()
    assumed = {name: [*message.assumed] for name, message in messages.items()} | {"": [*current.assumed]}
    edited = {name: message.edited() for name, message in messages.items() if current.basis is not Basis.OFFICIAL}
    learned = {name: [*message.observed] for name, message in messages.items() if current.basis is Basis.OBSERVED}
    return Serving(url, former.basis, assumed, edited, learned)


def differences(sent: dict[str, Any], given: dict[str, Any]) -> list[Text]:
    """Where a reply, or a callback's answer, is not the command that was sent."""
    found = []
    if given.get("command_id", sent["command_id"]) != sent["command_id"]:
        found.append(say("differs.command_id", sent=sent["command_id"], given=given["command_id"][:40]))
    if abs(given.get("capacity", sent["capacity"]) - sent["capacity"]) > _SAME_MW:
        found.append(say("differs.capacity", sent=sent["capacity"], given=given["capacity"]))
    for name in ("start", "end"):
        if name in sent and given.get(name, sent[name]) != sent[name]:
            found.append(say(f"differs.{name}", sent=shown(sent[name]), given=shown(given[name])))
    return found


def _server_class() -> "type[JsonServer]":
    """Importing the web stack takes a second, which the event loop should not wait for."""
    from mtkit.links.http.server import JsonServer

    return JsonServer
