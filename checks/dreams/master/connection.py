"""The one TCP connection over which DREAMS reaches all the plants of a gateway or a cloud system."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from functools import partial
from typing import TYPE_CHECKING

from mtkit.base.clock import post, uninterrupted
from mtkit.links.dnp3.app.messages import Heard, Mode
from mtkit.links.interface import Cause, LinkError, Value
from mtkit.links.tcp import Peer
from mtkit.record.entries import Blocked
from mtkit.runner.connection import Connection
from mtkit.runner.context import Run

from ..entries import Operated, Unframed
from ..site import DreamsSite
from ..traffic.frames import frame_of
from ..traffic.point_table import PointTable
from .stage import Stage
from .station import Station
from .waiting import Changes

if TYPE_CHECKING:
    from mtkit.links.dnp3.master.master import Master

PROTOCOL = "dnp3"
_RECONNECT_S = 2
_MOST_FRAGMENTS = 20_000  # of one answer
_ALL_SILENT_S = 30  # then the connection is made anew: a dead tunnel closes no socket


class Plants(Connection):
    """It keeps each plant up by itself, on the run's clock."""

    def __init__(self, run: Run[DreamsSite], subjects: Iterable[str]) -> None:
        super().__init__()
        self._site, self._journal = run.plan.loaded.site, run.journal
        endpoint = self._site.endpoint
        self._peer, self._capture = run.tapped(PROTOCOL, Peer(endpoint.host, endpoint.port, endpoint.timeout_s))
        self.commanding: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)  # a plant has one set of success bits
        self._away = False
        self._answered_at = 0.0  # by any plant: those that share a connection may answer in turn
        self.changes = Changes()
        self.stage = Stage()
        self.stations: dict[str, Station] = {}
        for subject in subjects:
            profile = run.plan.subject(subject).profile
            assert profile is not None
            table = PointTable(profile)
            self.stations[subject] = Station(int(subject), table, self._peer, run.journal, self._capture, self._changed)

    async def open(self, *, keep_trying: bool = False) -> None:
        stations = self.stations.values()
        self._keeper = asyncio.create_task(self._keep_connected())
        await self.changes.until(lambda: all(station.up or station.trouble for station in stations))
        await self.changes.until(lambda: all(station.up for station in stations), self._site.lookup.wait_s)
        self.blocked = {station.subject: station.trouble for station in stations if station.trouble}
        for subject, cause in self.blocked.items():
            self._journal.append(Blocked(cause, subject=subject))
        if len(self.blocked) == len(stations) and not keep_trying:
            self._keeper.cancel()

    def is_up(self, subject: str) -> bool:
        return subject in self.stations and self.stations[subject].up

    async def wait_up(self, subject: str, timeout_s: float) -> bool:
        return await self.changes.until(lambda: self.is_up(subject), timeout_s)

    def serves(self, subject: str, name: str) -> bool:
        return name in self.stations[subject].table.outputs

    async def write(self, subject: str, name: str, value: Value, mode: Mode = Mode.DIRECT) -> None:
        if not all(plant.controllable for plant in self._site.plant):  # their judges look for side effects
            self._journal.append(Operated(subject, name, value))
        await self.stations[subject].operate(name, int(value), mode)

    @asynccontextmanager
    async def away(self) -> AsyncIterator[None]:
        self._away = True
        self.changes.notify()
        try:
            await self.changes.until(lambda: not any(station.up for station in self.stations.values()))
            yield
        finally:
            self._away = False
            self.changes.notify()

    def _on_heard(self, loop: asyncio.AbstractEventLoop, heard: Heard) -> bool:
        """On the reader's thread. Returns whether to confirm it."""
        station = self.stations.get(str(heard.address))
        if station is None:  # not a plant of this run: its events stay with it
            return False
        withholds = station.withholds
        withheld = heard.request is None and withholds is not None and withholds(heard)
        at, packet = self._journal.moment(), self._capture.last_received
        waited_s = 0.0
        if heard.request is not None and not heard.repeated:
            waited_s, self._answered_at = round(at.mono - max(station.asked_at, self._answered_at), 3), at.mono

        def take() -> None:
            frame = frame_of(heard, station.table, packet, withheld=withheld, waited_s=waited_s)
            station.take(self._journal.append(frame, at))

        post(loop, take)
        return not (withheld or self._peer.only_reads)

    def _on_garbled(self, detail: str) -> None:
        self._journal.append(Unframed(detail, self._capture.last_received))

    def _changed(self) -> None:
        for subject in [subject for subject in self.blocked if self.is_up(subject)]:
            del self.blocked[subject]
        self.changes.notify()

    async def _keep_connected(self) -> None:
        from mtkit.links.dnp3.master.channel import Handlers
        from mtkit.links.dnp3.master.master import Master

        loop, address = asyncio.get_running_loop(), self._site.endpoint.master_address
        handlers = Handlers(
            partial(self._on_heard, loop),
            lambda detail: post(loop, partial(self._on_garbled, detail)),
            partial(post, loop, self.changes.notify),
        )
        while True:
            await self.changes.until(lambda: not self._away)
            master = Master(self._peer, address, handlers, loop, most_fragments=_MOST_FRAGMENTS, queued=True)
            cause: Cause | None = None
            try:
                await uninterrupted(asyncio.to_thread(master.connect))
                await self._keep_plants(master)
                master.raise_if_ended()
            except LinkError as error:
                cause = error.cause
            finally:
                master.close()
            for station in self.stations.values():
                station.go_offline(None if self._away else cause or station.trouble)
            await asyncio.sleep(_RECONNECT_S)

    async def _keep_plants(self, master: "Master") -> None:
        """Until the connection is over, or nothing has come over it for a while though all were asked."""
        stations = self.stations.values()

        def ended() -> bool:
            return master.closed or self._away

        def any_up() -> bool:
            return any(station.up for station in stations)

        async with asyncio.TaskGroup() as group:
            keepers = [group.create_task(station.keep(master)) for station in stations]
            while not ended():
                await self.changes.until(lambda: ended() or all(station.trouble for station in stations))
                heard = self._capture.last_received
                await self.changes.until(lambda: ended() or any_up(), _ALL_SILENT_S)
                if not any_up() and heard == self._capture.last_received:
                    break
            for keeper in keepers:
                keeper.cancel()
