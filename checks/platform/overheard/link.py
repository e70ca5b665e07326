"""The onlooker of the site's protocol: it hands what the decoder makes out to each bid code."""

from collections.abc import Mapping

from mtkit.links.captures.points import Expected, Learned, Write, new_decoder
from mtkit.links.captures.streams import Connection, Follower
from mtkit.links.interface import Cause, Inventory, Update, Value
from mtkit.record.entries import Attached, Garbled
from mtkit.record.journal import JournalReader
from mtkit.runner.onlooker import Onlooker, Overhearing

from ..entries import StrangeWrite
from ..site import PlatformSite
from ..subjects import link_settings
from .bid import OverheardBid
from .learning import learned_from

_MOST_GARBLED = 1000


class LinkOnlooker(Onlooker):
    def __init__(self, run: Overhearing[PlatformSite]) -> None:
        self._run, loaded = run, run.plan.loaded
        self._protocol = loaded.site.endpoint.protocol
        self._bids = {
            each.id: OverheardBid(run.journal, each, loaded.site.bid_of(each.id).resource)
            for each in loaded.subjects
            if each.profile
        }
        points = {subject: bid.subject.points for subject, bid in self._bids.items()}
        settings = link_settings(loaded.site, loaded.subjects)
        expected = Expected(points, settings, run.hints.cid, _inventories(run.hints.earlier))
        self._decoder = new_decoder(self._protocol, expected, self)
        self._garbled = 0
        self._ownerless = False

    def follow(self, connection: Connection) -> Follower | None:
        if connection.server != (self._run.host, self._run.port):
            return None
        return self._decoder.follow(connection, self._run.keeping(self._protocol, connection))

    def finish(self) -> bool:
        for bid in self._bids.values():
            bid.finish()
        return self._ownerless or any(bid.heard for bid in self._bids.values())

    def learned(self) -> Learned:
        return learned_from([(bid, self._decoder.learned(subject)) for subject, bid in self._bids.items()])

    def attached(self, subject: str, inventory: Inventory) -> None:
        self._bid(subject).attached(inventory)

    def blocked(self, subject: str, cause: Cause) -> None:
        self._bid(subject).blocked(cause)

    def updated(self, update: Update) -> None:
        self._bid(update.subject).updated(update)

    def writing(self, write: Write) -> None:
        if write.subject is None:
            self._ownerless = True
            self._run.journal.append(StrangeWrite(write.address, write.value))
        else:
            self._bid(write.subject).orders.writing(write)

    def written(self, write: Write, accepted: bool | None, detail: str) -> None:
        if write.subject is not None:
            self._bid(write.subject).orders.written(write, accepted, detail)

    def read_back(self, subject: str, values: Mapping[str, Value]) -> None:
        self._bid(subject).orders.read_back(values)

    def dropped(self, subject: str, by_client: bool) -> None:
        self._bid(subject).dropped(by_client)

    def garbled(self, detail: str) -> None:
        self._garbled += 1
        if self._garbled <= _MOST_GARBLED:
            self._run.journal.append(Garbled(detail))

    def _bid(self, subject: str) -> OverheardBid:
        """Brought up to now: a capture has no timers, so a wait ends when the next thing happens."""
        bid = self._bids[subject]
        bid.heard = True
        bid.orders.catch_up()
        return bid


def _inventories(earlier: JournalReader | None) -> dict[str, Inventory]:
    return {
        entry.subject: Inventory(dict(entry.found), dict(entry.flawed), list(entry.sources))
        for entry in (earlier.notable.of(Attached) if earlier else ())
        if entry.subject
    }
