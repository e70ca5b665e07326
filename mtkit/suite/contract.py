"""What every suite gives the engine: its checks, and what they are about. `runner.live` adds what an endpoint needs."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Generic

from mtkit.base.catalog import Wording
from mtkit.base.findings import Basis, Finding
from mtkit.base.text import Text
from mtkit.links.interface import Point
from mtkit.record.entries import Kinds
from mtkit.site.edits import Edit
from mtkit.site.model import S
from mtkit.site.profiles import Profile
from mtkit.suite.evidence import Evidence
from mtkit.suite.figures import Figure
from mtkit.tables.options import ReadOptions

if TYPE_CHECKING:
    from mtkit.tables.series.log import Log


@dataclass(frozen=True)
class Check(Generic[S]):
    """One criterion. Its wording is the table `name` of `say`, with a title, clause, criterion, method and causes."""

    id: str
    say: Wording
    name: str
    judge: Callable[[Evidence[S]], Finding]  # pure: no sockets, no clock
    step: str | None = None  # the step that gathers its evidence
    products: tuple[str, ...] = ()  # the kinds of subject that need it; none means all
    basis: Basis = Basis.OFFICIAL
    fails_on: tuple[str, ...] = ()  # causes that are themselves a breach of this criterion
    limits: Callable[[Evidence[S]], Sequence[Edit]] | None = None  # those that the site file sets, not the profile

    def text(self, part: str) -> Text:
        return self.say(f"{self.name}.{part}")


@dataclass(frozen=True)
class Fault:
    """A way in which the simulator can be made to go wrong."""

    name: str
    description: Text
    targets: tuple[str, ...]  # the checks that must catch it, as far as the product has them
    also: tuple[str, ...] = ()  # checks that it may truly break as well
    products: tuple[str, ...] = ()  # none means all


@dataclass(frozen=True)
class Subject:
    """What a result is about: a bid code, a plant, the endpoint, a file."""

    id: str
    label: Text
    required: tuple[str, ...]  # the ids of the checks that it needs
    profile: Profile | None = None
    points: tuple[Point, ...] = ()
    ceilings: Mapping[str, float] = field(default_factory=dict)  # the most that an output may be set to
    protected: Text | None = None  # why it may get no command, whatever the operator agrees to
    on_request: tuple[str, ...] = ()  # checks that it needs only if `--only` names them in full


@dataclass(frozen=True)
class InputFile:
    """A file that a judge needs besides what the link saw."""

    name: str
    subject: str
    path: Path
    kept: tuple[str, str] | None = None  # its copy in the run and that copy's SHA-256, if it was made already


@dataclass(frozen=True)
class Uploaded:
    """What a subject uploaded in a run, for a suite that judges logs."""

    log: "Log"
    product: str
    capacity_mw: float
    resource: str | None


class Suite(ABC, Generic[S]):
    """Registered under the entry-point group `mtkit.suites`."""

    name: str
    title: Text
    document: Text  # the source document, with its version
    site_model: type[S]
    checks: Sequence[Check[S]]
    faults: Sequence[Fault] = ()
    input_checks: Mapping[str, str] = MappingProxyType({})  # the name of a kind of input file -> the check it serves

    entries: Kinds = MappingProxyType({})  # its own kinds of journal entry
    profiles: Path | None = None  # the folder of its bundled profiles
    variant: str = ""  # names another way to judge the same document, such as from files

    @abstractmethod
    def subjects(self, site: S, folder: Path) -> list[Subject]:
        """`folder` is where the site file is, which its relative paths start from."""

    def variants(self) -> "Sequence[Suite[Any]]":
        return ()

    def figures(self, check: Check[S], evidence: Evidence[S]) -> Sequence[Figure]:
        """The charts and tables behind a check's result, for the report. Pure, like a judge."""
        return ()

    def overheard(self, evidence: Evidence[S]) -> Sequence[Figure]:
        """What a captured session did to the subject, where no one check's figures show it."""
        return ()

    def uploaded(self, evidence: Evidence[S]) -> Uploaded | None:
        return None

    def read_input(self, name: str, path: Path, options: ReadOptions, span: tuple[float, float]) -> dict[str, Any]:
        """What of the file goes into the journal, so that the judges need nothing else. `span` is the run's time."""
        raise NotImplementedError

    def profile(self, product: str | None, protocol: str | None) -> Profile | None:
        """A bundled profile, for the user to copy."""
        return None
