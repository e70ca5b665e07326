"""The connections of a captured session, and which of them speaks for each plant."""

import math

from mtkit.base.catalog import Wording
from mtkit.base.text import listing
from mtkit.base.times import time_of_day
from mtkit.links.captures.streams import Connection, Follower
from mtkit.links.dnp3.app.messages import Ask, Heard, Request
from mtkit.links.dnp3.passive import Bystander, Control, Passive
from mtkit.links.interface import Cause
from mtkit.record.entries import Skipped
from mtkit.runner.onlooker import Onlooker, Overhearing

from .. import item7_scans as scans
from ..entries import STATIC_CLASS, Counted, Operated, Unframed
from ..item1_communication import LINK
from ..master.connection import PROTOCOL
from ..readings import item2_3_output as output
from ..recovery.power_cuts import LOGGER, SYSTEM
from ..site import DreamsSite
from ..traffic.point_table import PointTable
from .log import Log
from .plant import OverheardPlant

say = Wording(__file__)

_ON_SITE = (output.STEP, SYSTEM, LOGGER)
_MOST_STRANGERS = 12


class DreamsOnlooker(Onlooker):
    def __init__(self, run: Overhearing[DreamsSite]) -> None:
        self.run = run
        self.plants: dict[int, OverheardPlant] = {}
        for plant in run.plan.loaded.site.plant:
            subject = run.plan.subject(str(plant.address))
            assert subject.profile is not None
            self.plants[plant.address] = OverheardPlant(
                Log(run.journal, subject.id), PointTable(subject.profile), plant
            )
        self.links: dict[int, _Link] = {}  # by plant
        self.sharing = dict.fromkeys(self.plants, 0)  # the most plants that answered on a connection of its
        self.strangers: set[int] = set()
        self.has_holes = False

    def follow(self, connection: Connection) -> Follower | None:
        if connection.server != (self.run.host, self.run.port):
            return None
        return Passive(connection, self.run.keeping(PROTOCOL, connection), _Link(self, connection))

    def finish(self) -> bool:
        if self.strangers:
            self.run.announce(say("strangers", addresses=listing(sorted(self.strangers))))
        heard = [address for address, plant in self.plants.items() if plant.heard_at is not None]
        silent = [
            address
            for address, plant in self.plants.items()
            if (plant.ignored or plant.speaks_to) and LINK not in plant.log.begun
        ]
        for address, plant in self.plants.items():
            if LINK in plant.log.begun:
                alone_by_choice = self.sharing[address] == 1 and (set(silent) <= set(heard) or len(heard) > 1)
                plant.log.add(Counted(self.sharing[address], plant.master, others_asked=not alone_by_choice), LINK)
            elif plant.speaks_to is not None:
                finding = say.inconclusive("other_master", address=address, theirs=plant.speaks_to, asker=plant.master)
                plant.log.add(Skipped(Cause.of("other_master", finding)), LINK)
            elif address in silent and address not in heard:
                code = "absent_device" if heard and not self.has_holes else "silent"
                plant.log.add(Skipped(Cause.of(code, say.inconclusive("silent", address=address))), LINK)
            times = listing(map(time_of_day, plant.restarts))
            for step in _ON_SITE:
                key = "restarted" if plant.restarts and step != output.STEP else "on_site"
                plant.log.add(Skipped(Cause.of(key, say.inconclusive(key, times=times))), step)
        for check in self.run.plan.selected.get(scans.SUBJECT, ()):
            cause = Cause.of("scans", say.inconclusive("scans"))
            Log(self.run.journal, scans.SUBJECT).add(Skipped(cause), check.step)
        return bool(heard or silent)


class _Link(Bystander):
    def __init__(self, onlooker: DreamsOnlooker, connection: Connection) -> None:
        self._onlooker, self._run, self._from_start = onlooker, onlooker.run, connection.from_start
        self._kept = self._run.kept(PROTOCOL)
        self._answering: set[int] = set()
        self._asked_in: dict[int, int] = {}  # the packet of each plant's last request
        self._controls: set[Control] = set()
        self._answered_at = -math.inf  # by any plant: those that share a connection may answer in turn

    def asked(self, address: int, master: int, request: Request) -> None:
        only_reads = request.ask in (Ask.POLL, Ask.KEEP_ALIVE) and set(request.classes) <= {STATIC_CLASS}
        if plant := self._claim(address, insists=not only_reads):
            self._asked_in[address] = self._kept.last_sent
            plant.asked(master, request)

    def unanswered(self, address: int, request: Request) -> None:
        if plant := self._own(address):
            plant.unanswered(request, self._asked_in.get(address, 0))

    def heard(self, heard: Heard) -> None:
        if plant := self._claim(heard.address, insists=False):
            self._answering.add(heard.address)
            plant.heard(heard, self._kept.last_received, self._answered_at)
        if heard.request is not None:
            self._answered_at = self._run.journal.moment().time

    def misaddressed(self, address: int, master: int) -> None:
        if plant := self._own(address):
            plant.speaks_to = master

    def confirmed(self, address: int, unsolicited: bool) -> None:
        if unsolicited and (plant := self._own(address)):
            plant.confirmed()

    def operating(self, control: Control) -> None:
        if plant := self._own(control.address):
            self._controls.add(control)
            plant.operating(control, self._kept.last_sent)
            if (name := plant.orders.name_of(control)) and math.isfinite(control.value):
                self._run.journal.append(Operated(plant.log.subject, name, control.value))

    def operated(self, control: Control, accepted: bool | None, detail: str) -> None:
        if control in self._controls:
            self._controls.remove(control)
            self._onlooker.plants[control.address].orders.operated(control, accepted, detail)

    def garbled(self, detail: str) -> None:
        self._run.journal.append(Unframed(detail, self._kept.last_received))

    def lost(self) -> None:
        self._onlooker.has_holes, self._from_start = True, False
        for plant in filter(None, map(self._own, self._onlooker.plants)):
            plant.lost()

    def closed(self, by_client: bool | None) -> None:
        sharing = self._onlooker.sharing
        sharing |= {address: max(sharing[address], len(self._answering)) for address in self._answering}
        for address in [address for address, link in self._onlooker.links.items() if link is self]:
            del self._onlooker.links[address]
            self._onlooker.plants[address].closed(by_client)

    def _own(self, address: int) -> OverheardPlant | None:
        return self._onlooker.plants[address] if self._onlooker.links.get(address) is self else None

    def _claim(self, address: int, *, insists: bool) -> OverheardPlant | None:
        """A second master that only reads, as the checklist page does, is not the session while the first is heard."""
        onlooker = self._onlooker
        if (plant := onlooker.plants.get(address)) is None:
            if len(onlooker.strangers) < _MOST_STRANGERS:
                onlooker.strangers.add(address)
            return None
        if (link := onlooker.links.get(address)) is not self:
            if link is not None:
                quiet_s = self._run.clock.now() - (plant.heard_at or 0)
                if not insists and quiet_s < 2 * plant.table.profile.setting("keep_alive_s"):
                    return None
                plant.lost()
                plant.closed(None)
            onlooker.links[address] = self
            plant.connected(from_start=self._from_start)
        return plant
