"""Requests and answers as plain data, and what may be kept of them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

LARGEST_BODY = 65_536
_KEPT_CHARACTERS = 2000
_HIDDEN = "***"
_SECRET_FIELD = re.compile(r"""((?:token|secret|passw|api.?key|auth)\w*\\?["']?\s*[=:]\s*\\?["']?)[^"'&,}\\]+""", re.I)
_URL_SECRETS = re.compile(r"""(?<=://)[^/@"\s]+(?=@)|(?<=\?)[^"\s]+""")


@dataclass(frozen=True)
class Request:
    method: str
    path: str
    query: Mapping[str, str]
    headers: Mapping[str, str]  # names in lower case
    body: bytes
    refused: int | None = None  # the status that the server's own limits gave it; its body was not read
    client: str = ""  # the address that it came from


@dataclass(frozen=True)
class Answer:
    status: int
    body: object = None  # JSON
    headers: Mapping[str, str] = field(default_factory=dict)


def without_secrets(text: str, secrets: Iterable[str]) -> str:
    """For the journal. Besides the known secrets, a URL's user and query go, and any field that is named like one."""
    for secret in filter(None, secrets):
        text = text.replace(secret, _HIDDEN)
    return _SECRET_FIELD.sub(rf"\1{_HIDDEN}", _URL_SECRETS.sub(_HIDDEN, text[:_KEPT_CHARACTERS]))
