"""The trader's callback, as a channel for commands."""

import asyncio
import json
import secrets
from contextlib import suppress
from http import HTTPStatus
from typing import Any
from urllib.parse import urlencode

from mtkit.base.text import Text
from mtkit.links.http.client import Reply, send
from mtkit.links.http.shapes import ShapeError, contradicts
from mtkit.links.interface import Cause, LinkError, RefusedError, Value

from ..base import Context
from ..entries import CallbackAnswer, CalledBack
from .api import PlatformApi, Registration
from .contract import Contract, decoded

COMMAND_S = 300


class Callback:
    """Each write is one command, for five minutes from `start`, or else from now."""

    def __init__(self, api: PlatformApi, context: Context, registration: Registration, start: int | None) -> None:
        self._api, self._context, self._start = api, context, start
        self._base, self._contract = registration.url, registration.contract
        self._command: dict[str, Any] | None = None
        self.echo: dict[str, Any] = {}  # what the last answer showed of the command
        self.reached = True

    @property
    def url(self) -> str:
        base, mark, query = self._base.partition("?")
        path = self._contract.command.path
        return f"{base.rstrip('/') if path else base}{path}{mark}{query}"

    def takes_commands(self, subject: str) -> bool:
        return True

    def serves(self, subject: str, name: str) -> bool:
        return True

    def was_replied_to(self) -> bool:
        return self._command in self._api.replied

    async def write(self, subject: str, name: str, value: Value) -> None:
        api, contract, code, url = self._api, self._contract, int(subject), self.url
        command = self._command = {"bid": code, "command_id": secrets.token_hex(4), "capacity": value}
        command |= {} if self._start is None else {"start": self._start, "end": self._start + COMMAND_S}
        api.commands[code].append(command)
        values = command | {"trader": api.setup.trader, "now": self._context.clock.now()}
        values |= {"minutes": COMMAND_S // 60, "seconds": COMMAND_S}
        if query := urlencode(contract.fill(contract.command.query, values)):
            url += f"{'&' if '?' in url else '?'}{query}"
        body = "" if contract.command.request is None else json.dumps(contract.fill(contract.command.request, values))
        headers = {"Content-Type": "application/json", **contract.callback_auth.headers(api.setup.callback_token)}
        self._context.record(CalledBack(api.scrubbed(url), command, api.scrubbed(body), contract.format))
        timeout_s, tls = self._context.site.endpoint.timeout_s, api.setup.callback_tls
        reply = await asyncio.to_thread(send, contract.command.method, url, headers, body.encode(), timeout_s, tls)
        answer = self._context.record(answer_in(contract, reply, api.scrubbed(reply.body.decode(errors="replace"))))
        self.echo, self.reached = answer.echo, reply.trouble != "unreachable"
        raise_unless_accepted(reply, answer.refused)


def answer_in(contract: Contract, reply: Reply, kept_body: str) -> CallbackAnswer:
    template, strict = contract.command.response, contract.format > 1
    answer = CallbackAnswer(reply.status, reply.trouble, kept_body, {})
    with suppress(ShapeError):
        answer.refused = strict and contradicts(template, decoded(reply.body))
    try:
        answer.echo = contract.values_in_body(template, reply.body)
    except ShapeError as error:
        answer.oddity = error.problem if strict else None
    return answer


def raise_unless_accepted(reply: Reply, refused: bool) -> None:
    what = reply.trouble or f"HTTP {reply.status}"
    if (
        refused
        or reply.trouble in ("unreachable", "tls")
        or HTTPStatus.BAD_REQUEST <= (reply.status or 0) < HTTPStatus.INTERNAL_SERVER_ERROR
    ):
        raise RefusedError(what)
    if not reply.succeeded:  # a server that crashed or hung may have taken the command first
        raise LinkError(Cause(what, Text.plain(what)))
