"""The trader's callback, as a channel for commands."""

import asyncio
import json
import secrets
from http import HTTPStatus
from typing import Any
from urllib.parse import urlencode

from mtkit.base.text import Text
from mtkit.links.http.client import Reply, send
from mtkit.links.http.shapes import ShapeError
from mtkit.links.interface import Cause, LinkError, RefusedError, Value

from ..base import Context
from ..entries import CallbackAnswer, CalledBack
from .api import PlatformApi

COMMAND_S = 300


class Callback:
    """Each write is one command, for the five minutes from `start`."""

    def __init__(self, api: PlatformApi, context: Context, url: str, start: int) -> None:
        self._api, self._context, self._url, self._start = api, context, url, start
        self._command: dict[str, Any] | None = None
        self.echo: dict[str, Any] = {}  # what the last answer showed of the command
        self.reached = True

    def takes_commands(self, subject: str) -> bool:
        return True

    def serves(self, subject: str, name: str) -> bool:
        return True

    def was_replied_to(self) -> bool:
        return self._command in self._api.replied

    async def write(self, subject: str, name: str, value: Value) -> None:
        api, contract, code, url = self._api, self._api.contract, int(subject), self._url
        command = {"bid": code, "command_id": secrets.token_hex(4), "capacity": value}
        command = self._command = command | {"start": self._start, "end": self._start + COMMAND_S}
        api.commands[code].append(command)
        if query := urlencode(contract.fill(contract.command.query, command)):
            url += f"{'&' if '?' in url else '?'}{query}"
        body = "" if contract.command.request is None else json.dumps(contract.fill(contract.command.request, command))
        headers = {"Content-Type": "application/json", **contract.callback_auth.headers(api.setup.callback_token)}
        self._context.record(CalledBack(url=api.scrubbed(url), values=command, body=api.scrubbed(body)))
        timeout_s, tls = self._context.site.endpoint.timeout_s, api.setup.callback_tls
        reply = await asyncio.to_thread(send, contract.command.method, url, headers, body.encode(), timeout_s, tls)
        self.echo, self.reached = self._echo_in(reply), reply.trouble != "unreachable"
        answered = api.scrubbed(reply.body.decode(errors="replace"))
        self._context.record(CallbackAnswer(status=reply.status, trouble=reply.trouble, body=answered, echo=self.echo))
        _raise_unless_accepted(reply)

    def _echo_in(self, reply: Reply) -> dict[str, Any]:
        try:
            return self._api.contract.values_in_body(self._api.contract.command.response, reply.body)
        except ShapeError:
            return {}


def _raise_unless_accepted(reply: Reply) -> None:
    what = reply.trouble or f"HTTP {reply.status}"
    if (
        reply.trouble in ("unreachable", "tls")
        or HTTPStatus.BAD_REQUEST <= (reply.status or 0) < HTTPStatus.INTERNAL_SERVER_ERROR
    ):
        raise RefusedError(what)
    if not reply.succeeded:  # a server that crashed or hung may have taken the command first
        raise LinkError(Cause(what, Text.plain(what)))
