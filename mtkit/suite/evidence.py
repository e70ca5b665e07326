"""A judge's view of the journal: one subject's entries, with the site and profile that the run had."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.text import Text
from mtkit.record.entries import Began, E, Entries, Head, Input
from mtkit.site.model import S
from mtkit.site.profiles import Profile

say = Wording(__file__)

T = TypeVar("T")


class Evidence(Generic[S]):
    def __init__(self, site: S, subject: str, profile: Profile | None, entries: Entries) -> None:
        self.site, self.subject, self.entries = site, subject, entries
        self._profile = profile
        self._derived: dict[object, Any] = {}

    @property
    def profile(self) -> Profile:
        assert self._profile is not None
        return self._profile

    @property
    def has_profile(self) -> bool:
        return self._profile is not None

    @property
    def simulated(self) -> bool:
        return any(head.simulated for head in self.of(Head))

    @property
    def captured(self) -> bool:
        return any(head.options.captured for head in self.of(Head))

    def of(self, *kinds: type[E]) -> list[E]:
        if kinds not in self._derived:
            fitting = [own for kind, own in self.derived(_by_kind).items() if issubclass(kind, kinds)]
            self._derived[kinds] = self.entries.of(*kinds) if len(fitting) > 1 else fitting[0] if fitting else []
        return list(self._derived[kinds])

    def attempt(self, step: str) -> Entries:
        """The entries of the step's last attempt. Earlier attempts stay in the journal and decide nothing."""
        own = self.derived(_by_step).get(step, Entries())
        return Entries(own[own.index(began) :] if (began := own.last(Began)) else ())

    def input(self, name: str) -> Input | None:
        """The file of that name that was given last."""
        return next((entry for entry in reversed(self.of(Input)) if entry.name == name), None)

    def needed_input(self, name: str) -> Input:
        """One that the run was made of."""
        entry = self.input(name)
        assert entry is not None
        return entry

    def derived(self, derive: Callable[["Evidence[S]"], T]) -> T:
        """Work that several judges share, done once."""
        if derive not in self._derived:
            self._derived[derive] = derive(self)
        result: T = self._derived[derive]
        return result


def _by_kind(evidence: Evidence[Any]) -> dict[type, Entries]:
    kinds: dict[type, Entries] = defaultdict(Entries)
    for entry in evidence.entries:
        kinds[type(entry)].append(entry)
    return kinds


def _by_step(evidence: Evidence[Any]) -> dict[str, Entries]:
    steps: dict[str, Entries] = defaultdict(Entries)
    for entry in evidence.entries:
        if entry.step is not None:
            steps[entry.step].append(entry)
    return steps


def with_reading(finding: Finding, file: Input) -> Finding:
    """The finding, saying how the file was read. Agreeing with mtkit's own export is no pass."""
    content = file.content
    if content.get("own_export"):
        finding = finding.doubted(say.inconclusive("own_export", file=file.file.rpartition("/")[2]))
    notes, assumptions = ([*map(Text.from_json, content[key])] for key in ("notes", "assumptions"))
    return finding.adding(
        entries=[file.seq], details=[note for note in notes if note not in assumptions], assumptions=assumptions
    )
