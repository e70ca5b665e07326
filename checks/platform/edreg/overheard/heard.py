"""An exchange in a capture, and where a callback is."""

from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from mtkit.links.http.client import Reply
from mtkit.links.http.discretion import HIDDEN
from mtkit.links.http.messages import Request


@dataclass
class Heard:
    """It may hold credentials, so it stays in memory."""

    time: float
    code: int
    request: Request
    reply: Reply


class Target(NamedTuple):
    host: str
    port: int
    path: str
    scheme: str

    def takes(self, port: int, path: str) -> bool:
        return port == self.port and f"{path}/".startswith(f"{self.path}/")

    def shown(self) -> str:
        """A callback's own path is often its secret."""
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}" + (f"/{HIDDEN}" if self.path.strip("/") else "")


def target_of(url: str) -> Target | None:
    try:
        parts = urlsplit(url)
        port = parts.port or {"http": 80, "https": 443}[parts.scheme]
    except (ValueError, KeyError):
        return None
    host = "127.0.0.1" if parts.hostname == "localhost" else parts.hostname
    return Target(host[:253], port, unquote(parts.path).rstrip("/"), parts.scheme) if host else None
