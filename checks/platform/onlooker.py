"""A captured session, which may hold the link, the API and pings."""

from mtkit.base.catalog import Wording
from mtkit.base.text import listing
from mtkit.links.captures.packets import Echo
from mtkit.links.captures.points import Learned
from mtkit.links.captures.streams import Connection, Follower
from mtkit.runner.onlooker import Onlooker, Overhearing
from mtkit.site.profiles import API, laid_over

from ..products import Product
from .edreg.overheard.onlooker import ApiOnlooker
from .overheard.link import LinkOnlooker
from .overheard.pings import PingOnlooker
from .site import PlatformSite

say = Wording(__file__)


class PlatformOnlooker(Onlooker):
    def __init__(self, run: Overhearing[PlatformSite]) -> None:
        self._loaded = run.plan.loaded
        self._parts: list[Onlooker] = [LinkOnlooker(run), PingOnlooker(run)]
        if any(bid.product is Product.EDREG for bid in run.plan.loaded.site.bid):
            self._parts.append(ApiOnlooker(run))

    def follow(self, connection: Connection) -> Follower | None:
        return next(filter(None, (part.follow(connection) for part in self._parts)), None)

    def pinged(self, echo: Echo) -> None:
        for part in self._parts:
            part.pinged(echo)

    def finish(self) -> bool:
        return sum(part.finish() for part in self._parts) > 0

    def learned(self) -> Learned:
        parts = [part.learned() for part in self._parts]
        tables = {name: table for part in parts for name, table in part.tables.items()}
        undecided = [text for part in parts for text in part.undecided]
        first, *others = bids = self._loaded.site.bid
        profile = next(each.profile for each in self._loaded.subjects if each.id == str(first.code))
        if tables and any(bid.profile != first.profile for bid in others):
            undecided.append(say("own_profiles", names=listing(sorted({bid.profile for bid in bids if bid.profile}))))
        elif tables and first.profile and profile:
            tables = laid_over(self._loaded.folder / first.profile, profile, tables)
        if API in tables and self._loaded.site.api.profile:
            undecided.append(say("own_contract", name=self._loaded.site.api.profile))
        return Learned(tables, undecided)
