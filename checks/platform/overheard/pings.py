"""The pings that the endpoint was sent."""

from dataclasses import dataclass

from mtkit.links.captures.packets import Echo
from mtkit.links.captures.streams import Connection
from mtkit.record.entries import Done
from mtkit.runner.onlooker import Onlooker, Overhearing

from ..entries import Ping
from ..site import PlatformSite
from ..table1_vpn import STEP, TIMEOUT_S
from .scribe import Scribe

_MOST_WAITING = 10_000
_LONGEST_SKIP = 100  # a larger jump of the sequence number is another series


@dataclass(frozen=True)
class _Asked:
    time: float
    skipped: int
    own_address: bool


class PingOnlooker(Onlooker):
    def __init__(self, run: Overhearing[PlatformSite]) -> None:
        site = run.plan.loaded.site
        self._host = run.host if site.vpn_host == site.endpoint.host else site.vpn_host
        self._scribe = Scribe(run.journal, site.vpn_host)
        self._waiting: dict[tuple[str, int, int], _Asked] = {}
        self._last: dict[tuple[str, int], int] = {}  # each series' sequence number

    def follow(self, connection: Connection) -> None:
        return None

    def pinged(self, echo: Echo) -> None:
        self._give_up(echo.time)
        if echo.is_request and echo.target == self._host:
            series, sequence = (echo.source, echo.number[0]), echo.number[1]
            step = (sequence - self._last.pop(series, sequence - 1)) % 2**16
            self._last[series] = sequence
            if len(self._last) > _MOST_WAITING:
                del self._last[next(iter(self._last))]
            if step and len(self._waiting) < _MOST_WAITING:  # else it was captured on two interfaces
                self._scribe.begin(STEP)
                asked = _Asked(echo.time, step - 1 if step <= _LONGEST_SKIP else 0, echo.source == echo.target)
                self._waiting[echo.source, *echo.number] = asked
        elif not echo.is_request and echo.source == self._host and (echo.target, *echo.number) in self._waiting:
            asked = self._waiting.pop((echo.target, *echo.number))
            self._record(asked, round(1000 * max(echo.time - asked.time, 0), 3))

    def finish(self) -> bool:
        """The answer to one that is still waiting may have come after the capture's end."""
        self._give_up(self._scribe.now().time)
        if self._scribe.begun:
            self._scribe.record(Done(), STEP)
        return bool(self._scribe.begun)

    def _give_up(self, now: float) -> None:
        while self._waiting and now - self._waiting[first := next(iter(self._waiting))].time > TIMEOUT_S:
            self._record(self._waiting.pop(first), None)

    def _record(self, asked: _Asked, round_trip_ms: float | None) -> None:
        self._scribe.record(Ping(round_trip_ms, asked.own_address, asked.skipped), STEP)
