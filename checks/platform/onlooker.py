"""A captured session, which may hold the link, the API and pings."""

from mtkit.links.captures.packets import Echo
from mtkit.links.captures.points import Learned
from mtkit.links.captures.streams import Connection, Follower
from mtkit.runner.onlooker import Onlooker, Overhearing

from .overheard.link import LinkOnlooker
from .overheard.pings import PingOnlooker
from .site import PlatformSite


class PlatformOnlooker(Onlooker):
    def __init__(self, run: Overhearing[PlatformSite]) -> None:
        self._parts: list[Onlooker] = [LinkOnlooker(run), PingOnlooker(run)]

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
        return Learned(tables, [text for part in parts for text in part.undecided])
