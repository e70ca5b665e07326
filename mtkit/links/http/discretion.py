"""What may be repeated of someone else's messages. Their credentials are not known, so only the plainly harmless is."""

import base64
import json
import re
from collections.abc import Container
from contextlib import suppress
from typing import Any
from urllib.parse import parse_qsl

from mtkit.links.http.messages import Request
from mtkit.links.http.shapes import leaves

HIDDEN = "***"
CREDENTIAL = re.compile(r"token|secret|pass|pwd|pw$|key|auth|sign|session|cookie|credential|nonce|otp|jwt", re.I)
_OUTCOME = re.compile(
    r"(msg|message|status|result|code|success|ok|error|type|kind|command|action|state|mode|unit|version|soc)$", re.I
)
_NAME = re.compile(
    r"[vV]\d{1,2}|(?=.{0,40}$)[_.]?([A-Z]{0,5}[a-z]{0,16})([-_.][A-Za-z][a-z]{0,15}|[A-Z][a-z]{1,15}){0,5}[A-Z]{0,3}\d?"
)
_MOST_CHARACTERS = 40
_LONGEST_WORD = 14
_MOST_SECRETS = 200
_SHORTEST_SECRET = 4
_UNMISTAKABLE = 8
_LARGEST_CODE = 10_000


class Discretion:
    def __init__(self) -> None:
        self._secrets: dict[str, None] = {}

    def note(self, request: Request, body: Any) -> None:
        """A credential that is known by its place is also looked for in other places."""
        named = [*request.headers.items(), *request.query.items(), *leaves(body)]
        for name, value in named:
            found = []
            if isinstance(value, str) and "://" in value:  # a callback's query comes back with each command
                found = [each for _, each in parse_qsl(value.partition("?")[2])]
            elif CREDENTIAL.search(name) and isinstance(value, str | int):
                last = str(value).rpartition(" ")[2]
                found = [last, last.partition("=")[2]]
                with suppress(ValueError):
                    found += base64.b64decode(last).decode().split(":", 1) if value != last else []
            self._secrets |= {each[:_MOST_CHARACTERS]: None for each in found if len(each) >= _SHORTEST_SECRET}
        while len(self._secrets) > _MOST_SECRETS:
            del self._secrets[next(iter(self._secrets))]

    def is_name(self, text: str) -> bool:
        """Of a field, a header or a part of a path: words, as no token is."""
        chinese = not text.isascii() and self._is_words(text)
        return chinese or (text.isascii() and bool(_NAME.fullmatch(text)) and not self.knows(text))

    def knows(self, text: str) -> bool:
        """A short one only as a word, since it may be part of any name."""
        words = re.findall(r"[^\W_]+", text)
        return any(each in (text if len(each) >= _UNMISTAKABLE else (text, *words)) for each in self._secrets)

    def path(self, path: str, shown: Container[str] = ()) -> str:
        parts = path.split("/")[:12]
        return "/".join(part if part in shown or self.is_name(part) else HIDDEN for part in parts)

    def is_constant(self, name: str, value: object) -> bool:
        """A word or a small number that tells an outcome or a kind."""
        if not _OUTCOME.search(name) or CREDENTIAL.search(name) or self.knows(str(value)):
            return False
        if isinstance(value, str):
            return self._is_words(value) or (value.isascii() and value.isdigit() and len(value) < _SHORTEST_SECRET + 1)
        return isinstance(value, int | float) and abs(value) < _LARGEST_CODE

    def gist(self, body: Any) -> str:
        """The outcome that an answer's JSON tells."""
        fields = list(body.items())[:20] if isinstance(body, dict) else []
        told = {name: value for name, value in fields if self.is_name(name) and self.is_constant(name, value)}
        return json.dumps(told, ensure_ascii=False) if told else ""

    def _is_words(self, text: str) -> bool:
        words = re.findall(r"[^ _,.!]+", text[:_MOST_CHARACTERS])
        plain = all(
            word.isalpha() and len(word) <= _LONGEST_WORD and (word.isupper() or word[1:] == word[1:].lower())
            for word in words
        )
        return len(text) <= _MOST_CHARACTERS and plain and not self.knows(text)
