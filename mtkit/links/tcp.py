"""Opening a TCP connection, and naming the ways in which an endpoint can be out of reach."""

import ipaddress
import secrets
import socket
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count

from mtkit.base.catalog import Wording
from mtkit.base.clock import Clock
from mtkit.base.taps import Tap, TappedSocket
from mtkit.links.interface import Cause, LinkError

say = Wording(__file__)

_OWN_PORTS = range(21_000, 32_768)  # no system hands these out by itself
_next_port = count(secrets.randbelow(len(_OWN_PORTS)))


@dataclass(frozen=True)
class Peer:
    host: str
    port: int
    timeout_s: float = 5
    taps: Sequence[Callable[[socket.socket], Tap]] = ()
    settings: Mapping[str, float] = field(default_factory=dict)  # the profile's, for the protocol to pick from
    only_reads: bool = False  # another client is the real one: take nothing from it, and poll for present values
    clock: Clock = field(default_factory=Clock)

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def connect(self, on_close: Callable[[], None]) -> TappedSocket:
        try:
            sock = socket.create_connection((self.host, self.port), self.timeout_s)
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return TappedSocket(sock, [_OnClose(on_close), *(make_tap(sock) for make_tap in self.taps)])
        except ConnectionRefusedError:
            raise self.error("any_address" if is_any_address(self.host) else "closed_port") from None
        except (socket.gaierror, UnicodeError):
            raise self.error("unknown_host") from None
        except OSError:
            raise self.error("any_address" if is_any_address(self.host) else "unreachable") from None

    def error(self, code: str, protocol: str = "") -> LinkError:
        finding = say.inconclusive(code, peer=self, host=self.host, timeout=self.timeout_s, protocol=protocol)
        return LinkError(Cause.of(code, finding))


def is_any_address(host: str) -> bool:
    """0.0.0.0 or ::, on which a server listens and by which nobody reaches it."""
    try:
        return ipaddress.ip_address(host).is_unspecified
    except ValueError:
        return False


class _OnClose(Tap):
    def __init__(self, action: Callable[[], None]) -> None:
        self._action = action

    def closed(self) -> None:
        self._action()


def listening(host: str, port: int) -> socket.socket:
    return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)


def free_port() -> int:
    """On loopback, for a server that starts a little later. One that the system chose could be taken by then."""
    for _ in _OWN_PORTS:
        port = _OWN_PORTS[next(_next_port) % len(_OWN_PORTS)]
        with suppress(OSError), socket.socket() as sock:
            sock.bind(("127.0.0.1", port))
            return port
    raise OSError("no free port")
