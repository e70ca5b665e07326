"""The reference trader's side of the E-dReg API: it registers, fetches, takes commands and replies."""

import asyncio
import json
import os
import secrets
from collections.abc import Callable, Coroutine, Iterator, Mapping
from datetime import timedelta
from functools import partial
from http import HTTPStatus
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, urlencode

from mtkit.base.catalog import Wording
from mtkit.base.clock import Clock
from mtkit.base.errors import InputError
from mtkit.links.http.client import send
from mtkit.links.http.messages import Answer, Request
from mtkit.links.http.shapes import ShapeError
from mtkit.links.tcp import free_port
from mtkit.sim.panel import HOST
from mtkit.suite.installed import LoadedSite
from mtkit.suite.simulator import Scenario

from ...products import Product
from ..edreg.callback import COMMAND_S
from ..edreg.contract import DAY_AHEAD, REGISTER, REPLY, STARTED, STOPPED, TODAY, load_contracts, own_contract
from ..edreg.schedules import day_of
from ..site import PlatformSite
from .plant import Dispatch, Plant

if TYPE_CHECKING:
    from mtkit.links.http.server import JsonServer

say = Wording(__file__)

_DEMO_TOKEN = "MTKIT_DEMO_TOKEN"
_REPLY_AFTER_S = 0.5
_TIMEOUT_S = 10
_OF_FORMAT_1 = {
    "wrong-day",
    "wrong-day-ahead",
    "reply-other-capacity",
    "reply-other-command",
}  # fields that only it has


class ApiClient:
    def __init__(
        self, loaded: LoadedSite[PlatformSite], scenario: Scenario, clock: Clock, plants: Mapping[str, Plant]
    ) -> None:
        self._faults, self._bind, self._clock, self._plants = scenario.faults, scenario.bind, clock, plants
        self._codes = [bid.code for bid in loaded.site.bid if bid.product is Product.EDREG]
        self.api = loaded.site.api
        self._trader = int(loaded.site.trader.id)
        contracts = load_contracts(own_contract(loaded.site, loaded.folder))
        self._contract = (
            min(contracts, key=lambda each: each.format) if _OF_FORMAT_1 & {*self._faults} else contracts[0]
        )
        self._holding: dict[str, asyncio.Task[None]] = {}
        if scenario.any_port:  # the checker is in this process, and finds the token as it would a user's
            os.environ.setdefault(_DEMO_TOKEN, secrets.token_urlsafe())
            self.api = self.api.model_copy(update={"port": free_port(), "token_env": _DEMO_TOKEN})
        if self._contract.auth.scheme != "none" and not os.environ.get(self.api.token_env):
            raise InputError(say("no_token", variable=self.api.token_env), loaded.path)
        self._server: JsonServer | None = None
        self._tasks: set[asyncio.Task[None]] = set()
        self._stopped = asyncio.Event()

    def start(self) -> Iterator[tuple[int, str, Callable[[], None]]]:
        """Serves the callback. Yields each call that the EMS can be made to make."""
        from mtkit.links.http.server import JsonServer

        self._server = JsonServer(self._on_command, self._bind, 0)
        for code in self._codes:
            for name in (REGISTER, DAY_AHEAD, TODAY):
                yield code, name, partial(self._press, code, name)

    async def stop(self) -> None:
        self._stopped.set()
        for task in self._tasks:
            task.cancel()
        if self._server is not None:
            await self._server.close()

    def _press(self, code: int, name: str) -> None:
        assert self._server is not None
        if name == REGISTER and "never-registers" in self._faults:
            return
        days = {DAY_AHEAD: "wrong-day-ahead" not in self._faults, TODAY: -("wrong-day" in self._faults)}.get(name, 0)
        day = day_of(self._clock.now()) + timedelta(days=days)
        self._later(
            self._call(
                name, self._own_values() | {"bid": code, "date": day, "callback_url": f"{self._server.url}/{code}"}
            )
        )

    async def _on_command(self, request: Request) -> Answer:
        contract, subject = self._contract, request.path.removesuffix(self._contract.command.path).strip("/")
        if "callback-hangs" in self._faults:
            await self._stopped.wait()
        if "callback-500" in self._faults:
            return Answer(HTTPStatus.INTERNAL_SERVER_ERROR)
        if "command-refused" in self._faults:
            return Answer(HTTPStatus.OK, {"status": 1}) if contract.format > 1 else Answer(HTTPStatus.CONFLICT)
        try:
            command = contract.values_in_strings(contract.command.query, request.query, "query")
            command |= contract.values_in_body(contract.command.request, request.body)
            plant = self._plants[subject]
        except (ShapeError, KeyError):
            return Answer(HTTPStatus.BAD_REQUEST)
        start, hold_s = command.get("start", self._clock.now()), command.get("minutes", COMMAND_S / 60) * 60
        command = {"bid": int(subject), "command_id": "", "end": start + command.get("seconds", hold_s)} | command
        power_kw = command["capacity"] * (-1000 if "command-sign" in self._faults else 1000)
        plant.sample(int(self._clock.now()))
        plant.dispatch = Dispatch(start, command["end"], power_kw) if power_kw else None
        if subject in self._holding:
            self._holding[subject].cancel()
        if "no-api-reply" not in self._faults:
            self._holding[subject] = self._later(self._reply(subject, dict(command)))
        return Answer(HTTPStatus.OK, contract.fill(contract.command.response, command | self._own_values()))

    async def _reply(self, subject: str, command: dict[str, Any]) -> None:
        await asyncio.sleep(_REPLY_AFTER_S)
        command["capacity"] *= -1 if "reply-other-capacity" in self._faults else 1
        command["command_id"] = "00000000" if "reply-other-command" in self._faults else command["command_id"]
        command["trader"] = self._trader + ("reply-other-trader" in self._faults)
        tells_ends = STOPPED in self._contract.reply.request_values()
        if command["capacity"] or not tells_ends:
            await self._call(REPLY, self._own_values() | command | {STARTED: 1})
        if tells_ends:
            await asyncio.sleep(command["end"] - self._clock.now() if command["capacity"] else 0)
            self._plants[subject].sample(int(self._clock.now()))
            self._plants[subject].dispatch = None
            await self._call(REPLY, self._own_values() | command | {STOPPED: 1})

    def _own_values(self) -> dict[str, Any]:
        return {"trader": self._trader, "now": self._clock.now()}

    async def _call(self, name: str, values: dict[str, Any]) -> None:
        contract = self._contract
        operation = contract.operations()[name]
        path = "/".join(quote(str(part), safe="") for part in contract.fill(operation.path.split("/"), values))
        url = f"http://{HOST}:{self.api.port}{path}?{urlencode(contract.fill(operation.query, values))}"
        body = b"" if operation.request is None else json.dumps(contract.fill(operation.request, values)).encode()
        headers = contract.auth.headers(os.environ.get(self.api.token_env, "")) | {"Content-Type": "application/json"}
        await asyncio.to_thread(send, operation.method, url, headers, body, _TIMEOUT_S)

    def _later(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task
