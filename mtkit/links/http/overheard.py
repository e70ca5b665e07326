"""The requests and answers in a TCP connection of someone else's."""

import re
import zlib
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from http import HTTPStatus
from urllib.parse import parse_qsl, unquote

import h11

from mtkit.links.captures.streams import Connection, Follower
from mtkit.links.http.client import Reply
from mtkit.links.http.messages import Request

UNSEEN = "unseen"  # a reply's trouble: the capture lacks it, or it cannot be read
Answering = Callable[[Reply], None]  # called once

_LARGEST_BODY = 2**18  # a schedule has 96 entries, of unknown size
_MOST_UNANSWERED = 100
_STARTS = {True: re.compile(rb"[A-Z]{3,7} \S+ HTTP/1\.[01]\r?\n"), False: re.compile(rb"HTTP/1\.[01] \d{3}")}
_ORIGIN = re.compile(r"^https?://[^/]*", re.I)  # in a request to a proxy
_ANY_HEADER = 47  # for zlib: gzip's or its own


@dataclass
class _Turn:
    """A server may answer before the request is whole."""

    method: bytes
    answering: Answering | None = None
    reply: Reply | None = None

    def settle(self) -> None:
        if self.answering and self.reply:
            self.answering(self.reply)


class _Message:
    """Each has a parser of its own: an onlooker follows pipelining, and goes on after a hole."""

    def __init__(self, answers: bytes | None) -> None:
        self.parser = h11.Connection(h11.CLIENT if answers else h11.SERVER)
        if answers:
            self.parser.send(h11.Request(method=answers, target="/", headers=[("Host", "-")]))
            self.parser.send(h11.EndOfMessage())
        self.head: h11.Request | h11.Response | None = None
        self.turn: _Turn | None = None
        self.raw = bytearray()

    def headers(self) -> dict[str, str]:
        return {name.decode(): value.decode("latin-1") for name, value in self.head.headers} if self.head else {}

    def body(self) -> bytes | None:
        """None if it is too large, or packed in an unknown way."""
        body, encoding = bytes(self.raw), self.headers().get("content-encoding", "identity").lower()
        if body and encoding != "identity":
            try:
                body = zlib.decompressobj(_ANY_HEADER).decompress(body, _LARGEST_BODY + 1)
            except zlib.error:
                return None
        return body if max(len(body), len(self.raw)) <= _LARGEST_BODY else None


class Exchanges(Follower):
    """`asked` gets each whole request, and returns who wants its answer."""

    def __init__(self, connection: Connection, asked: Callable[[Request], Answering | None]) -> None:
        self._client, self._asked = connection.client[0], asked
        self._in_step = dict.fromkeys((True, False), connection.from_start)
        self._messages: dict[bool, _Message] = {}
        self._unanswered: deque[_Turn] = deque()

    def data(self, from_client: bool, data: bytes) -> None:
        self._in_step[from_client] = self._in_step[from_client] or bool(_STARTS[from_client].match(data))
        while self._in_step[from_client] and data:
            if from_client not in self._messages:
                if not (data := data.lstrip(b"\r\n")):
                    return
                method = self._unanswered[0].method if self._unanswered else b"GET"
                self._messages[from_client] = _Message(None if from_client else method)
            data = self._feed(from_client, data)

    def hole(self, from_client: bool) -> None:
        self._in_step[from_client] = False
        self._messages.pop(from_client, None)
        self._give_up(UNSEEN)

    def closed(self, by_client: bool | None) -> None:
        if by_client is not None and False in self._messages:
            self._feed(False, b"")  # an answer without a length ends here
        self._give_up(UNSEEN if by_client is None or not self._in_step[False] else "timeout" if by_client else "broken")

    def _feed(self, from_client: bool, data: bytes) -> bytes:
        """Returns what belongs to the next message."""
        message = self._messages[from_client]
        message.parser.receive_data(data)
        while True:
            try:
                event = message.parser.next_event()
            except h11.ProtocolError:
                self.hole(from_client)
                return b""
            if isinstance(event, h11.Request):
                message.head, message.turn = event, _Turn(event.method)
                if len(self._unanswered) >= _MOST_UNANSWERED:
                    self._give_up(UNSEEN)
                self._unanswered.append(message.turn)
            elif isinstance(event, h11.Response):
                message.head = event
            elif isinstance(event, h11.Data):
                message.raw += event.data[: _LARGEST_BODY + 1 - len(message.raw)]
            elif isinstance(event, h11.EndOfMessage):
                del self._messages[from_client]
                self._whole(message)
                return message.parser.trailing_data[0]
            elif event is h11.NEED_DATA:
                return b""
            elif not isinstance(event, h11.InformationalResponse):  # a tunnel, or the end
                self.hole(from_client)
                return b""

    def _whole(self, message: _Message) -> None:
        head, body = message.head, message.body()
        if isinstance(head, h11.Request) and message.turn:
            path, _, query = _ORIGIN.sub("", head.target.decode("latin-1")).partition("?")
            refused = HTTPStatus.REQUEST_ENTITY_TOO_LARGE if body is None else None
            parts = head.method.decode(), unquote(path), dict(parse_qsl(query, keep_blank_values=True))
            message.turn.answering = self._asked(Request(*parts, message.headers(), body or b"", refused, self._client))
            message.turn.settle()
        elif isinstance(head, h11.Response) and self._unanswered:
            turn = self._unanswered.popleft()
            turn.reply = Reply(trouble=UNSEEN) if body is None else Reply(head.status_code, body)
            turn.settle()

    def _give_up(self, trouble: str) -> None:
        while self._unanswered:
            turn = self._unanswered.popleft()
            turn.reply = Reply(trouble=trouble)
            turn.settle()
