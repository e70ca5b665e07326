"""A judge's view of the journal: one subject's entries, with the site and profile that the run had."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from mtkit.journal import Entry
from mtkit.profiles import Profile
from mtkit.suite import S

T = TypeVar("T")


class Evidence(Generic[S]):
    def __init__(self, site: S, subject: str, profile: Profile | None, entries: Sequence[Entry]) -> None:
        self.site, self.subject, self.entries = site, subject, entries
        self._profile = profile
        self._derived: dict[object, Any] = {}

    @property
    def profile(self) -> Profile:
        assert self._profile is not None
        return self._profile

    @property
    def simulated(self) -> bool:
        return bool(self.entries[0]["simulated"])

    def of(self, *kinds: str) -> list[Entry]:
        return [entry for entry in self.entries if entry.kind in kinds]

    def attempt(self, step: str) -> list[Entry]:
        """The entries of the step's last attempt. Earlier attempts stay in the journal and decide nothing."""
        own = [entry for entry in self.entries if entry.step == step]
        starts = [index for index, entry in enumerate(own) if entry.kind == "step"]
        return own[starts[-1] :] if starts else []

    def input(self, name: str) -> Entry | None:
        """The file of that name that was given last."""
        return next((entry for entry in reversed(self.of("input")) if entry["name"] == name), None)

    def derived(self, derive: Callable[["Evidence[S]"], T]) -> T:
        """Work that several judges share, done once."""
        if derive not in self._derived:
            self._derived[derive] = derive(self)
        result: T = self._derived[derive]
        return result
