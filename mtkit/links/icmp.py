"""One ping: with a socket of our own where that is permitted, else with the system's `ping`."""

import ipaddress
import os
import re
import shutil
import socket
import subprocess
import sys

import ping3

from mtkit.base.catalog import Wording
from mtkit.links.interface import Cause, LinkError

say = Wording(__file__)

_PING_NO_REPLY = 1
_ANY_PORT = 9


def ping(host: str, sequence: int, timeout_s: int) -> float | None:
    """The round trip in milliseconds, or None if no echo came back. Raises LinkError if no ping could be sent."""
    try:
        address = str(socket.getaddrinfo(host, None)[0][4][0])
    except (OSError, UnicodeError):
        raise LinkError(Cause.of("unknown_host", say.errored("unknown_host", host=host))) from None
    try:
        round_trip = ping3.ping(address, timeout=timeout_s, unit="ms", seq=sequence, version=6 if ":" in address else 4)
    except PermissionError:
        return _system_ping(address, timeout_s)
    except OSError:
        return None  # no route: the tunnel is down
    return None if round_trip is None or round_trip is False else float(round_trip)


def is_own_address(host: str) -> bool:
    """Whether a ping to the host would stay in this machine. Nothing is sent to find out."""
    try:
        family, _, _, _, address = socket.getaddrinfo(host, _ANY_PORT)[0]
        if ipaddress.ip_address(address[0]).is_loopback:
            return True
        with socket.socket(family, socket.SOCK_DGRAM) as probe:
            probe.bind((address[0], 0, *address[2:]))
            probe.connect(address)  # some machines let any address be bound, but route from their own alone
    except (OSError, ValueError):
        return False
    return True


def _system_ping(address: str, timeout_s: int) -> float | None:
    not_permitted = LinkError(Cause.of("ping_not_permitted", say.errored("not_permitted")))
    program = shutil.which("ping")
    if program is None:
        raise not_permitted
    options = ["-n", "1", "-w", f"{timeout_s}000"] if sys.platform == "win32" else ["-c", "1", "-W", str(timeout_s)]
    try:
        done = subprocess.run(
            [program, *options, address], capture_output=True, timeout=timeout_s + 10, env={**os.environ, "LC_ALL": "C"}
        )
    except (OSError, subprocess.TimeoutExpired):
        raise not_permitted from None
    if done.returncode > _PING_NO_REPLY and b"unreachable" not in done.stderr:
        raise not_permitted
    return round_trip_in(done.stdout) if done.returncode == 0 else None


def round_trip_in(output: bytes) -> float | None:
    """Windows exits with 0 on "destination unreachable" too, so only a printed time counts as an echo."""
    match = re.search(rb"[=<]\s*(\d+(?:\.\d+)?)\s*ms", output)
    return float(match[1]) if match else None
