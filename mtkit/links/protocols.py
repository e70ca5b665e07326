"""The protocols that can carry points. Each library is imported only when its protocol is used."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Protocol

from mtkit.base.clock import Clock
from mtkit.base.errors import InputError
from mtkit.links.interface import Link, Listener, Point, Value
from mtkit.links.tcp import Peer


class Server(Protocol):
    """The other end of a link, for a simulator to speak through. It is called on the clock's event loop."""

    def start(self, host: str, port: int) -> int:
        """Listen, and return the port."""

    def publish(self, subject: str, values: Mapping[str, Value], invalid: Sequence[str] = ()) -> None:
        """Change these points together, and tell the client."""

    def repeat(self, subject: str) -> None:
        """Send the subject's measurements once more, unchanged."""

    def stop(self) -> None:
        """Drop every client and stop listening. `start` may follow."""


@dataclass(frozen=True)
class Served:
    points: Mapping[str, Sequence[Point]]  # by subject
    on_command: Callable[[str, str, Value], bool]  # (subject, point name, value) -> accepted; on the server's thread
    clock: Clock
    settings: Mapping[str, float]  # as a client's `Peer.settings`
    settle: Callable[[], None] = lambda: None  # returns once the commands so far have been acted on


def new_link(protocol: str, peer: Peer, listener: Listener) -> Link:
    link: Link = import_module(f"mtkit.links.{protocol}.link").new_link(peer, listener)
    return link


def check_addresses(protocol: str, points: Sequence[Point], profile: Path) -> None:
    """Raises InputError for a profile's address that the protocol cannot have."""
    check = getattr(import_module(f"mtkit.links.{protocol}.link"), "check_addresses", None)
    try:
        if check is not None:  # where addresses are found by browsing, any spelling may be right
            check(points)
    except InputError as error:
        raise InputError(error.text, profile) from None


def new_server(protocol: str, served: Served) -> Server:
    server: Server = import_module(f"mtkit.links.{protocol}.server").new_server(served)
    return server
