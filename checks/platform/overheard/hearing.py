"""What the captured client could hear of a bid code, and since when. Silence says nothing at other times."""

import math
from collections.abc import Iterable

from mtkit.links.interface import Inventory, Update


class Hearing:
    def __init__(self) -> None:
        self.inventory = Inventory()  # all that any connection showed, with the present one's sources
        self.seen: set[str] = set()  # the points that have had a value
        self.polled_at = -math.inf
        self._longest_s = 0.0  # between two polls on one connection
        self._since: dict[str, float] = {}  # for each point that is being sent
        self._pushed: set[str] = set()  # those that do not wait for a poll
        self._ever_pushed: set[str] = set()

    def attached(self, inventory: Inventory, now: float) -> None:
        known = self.inventory
        found = {name: address for name, address in known.found.items() if name not in inventory.flawed}
        flawed = {name: flaw for name, flaw in known.flawed.items() if name not in inventory.found}
        sources = [dict(source) for source in inventory.sources]
        self.inventory = Inventory(found | inventory.found, flawed | inventory.flawed, sources or known.sources)
        carried = [(source, source.get("points", inventory.found)) for source in sources]
        self._since = {name: self._since.get(name, now) for _, names in carried for name in names}
        self._pushed = {name for source, names in carried if source.get("unsolicited", True) for name in names}
        self._ever_pushed |= self._pushed

    def updated(self, update: Update, now: float) -> None:
        self.seen.update(update.values)
        if not update.values and not update.asked:  # a poll for events was answered
            self._longest_s, self.polled_at = self._unpolled_s(now), now

    def dropped(self, now: float) -> None:
        self._longest_s = self._unpolled_s(now)
        self._since, self.polled_at = {}, -math.inf

    def hears(self, names: Iterable[str]) -> bool:
        """A point that the endpoint lacks is as well known as it can be."""
        return all(name in self.inventory.flawed or (name in self._since and name in self.seen) for name in names)

    def heard(self, name: str, since: float, until: float) -> bool:
        """Whether a change of this point in that time would be in the capture."""
        fetched = name in self._pushed or self.polled_at >= until - (until - since) / 3
        return fetched and self._since.get(name, math.inf) <= since

    def poll_s(self, name: str, now: float) -> float:
        """The longest that a value may have waited to be fetched."""
        return 0 if name in self._ever_pushed else self._unpolled_s(now)

    def _unpolled_s(self, now: float) -> float:
        return max(self._longest_s, now - self.polled_at if self.polled_at > -math.inf else 0)
