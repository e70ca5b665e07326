"""What a suite gives the engine: checks, the steps that feed them, and a simulator."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from mtkit.catalog import Wording
from mtkit.findings import Basis, Finding
from mtkit.text import Text

if TYPE_CHECKING:
    from concurrent.futures import Future

    from mtkit.connection import Connection
    from mtkit.evidence import Evidence
    from mtkit.figures import Figure
    from mtkit.journal import Entry
    from mtkit.links.base import Point
    from mtkit.plan import Plan
    from mtkit.profiles import Profile
    from mtkit.runner import Run
    from mtkit.sim.simulation import Simulator
    from mtkit.site import Site
    from mtkit.starter import Starter
    from mtkit.steps import StepContext
    from mtkit.suites import FileRun
    from mtkit.tables.options import ReadOptions

S = TypeVar("S", bound="Site")


@dataclass(frozen=True)
class Check(Generic[S]):
    """One criterion. Its wording is the table `name` of `say`, with a title, clause, criterion, method and causes."""

    id: str
    say: Wording
    name: str
    judge: Callable[["Evidence[S]"], Finding]  # pure: no sockets, no clock
    step: str | None = None  # the step that gathers its evidence
    products: tuple[str, ...] = ()  # the kinds of subject that need it; none means all
    basis: Basis = Basis.OFFICIAL
    fails_on: tuple[str, ...] = ()  # causes that are themselves a breach of this criterion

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
    profile: "Profile | None" = None
    points: "tuple[Point, ...]" = ()
    ceilings: Mapping[str, float] = field(default_factory=dict)  # the most that an output may be set to
    protected: Text | None = None  # why it may get no command, whatever the operator agrees to
    on_request: tuple[str, ...] = ()  # checks that it needs only if `--only` names them in full


@dataclass(frozen=True)
class Step(Generic[S]):
    """One thing that a run does for one subject."""

    id: str
    subject: str
    title: Text
    procedure: Callable[["StepContext[S]"], Awaitable[None]]
    seconds: float  # how long it takes when all goes well
    actions: tuple[Text, ...] = ()  # all that it changes at the endpoint; a step with any needs permission
    offers: tuple[Text, ...] = ()  # what it does besides if it has permission; without, it still runs
    background: bool = False  # runs beside the subject's other steps, which take turns
    needs_link: bool = True
    confirms_itself: bool = False  # it calls `confirm` once it has drawn its values, so that a page can show them
    resumable: bool = False  # after a kill it goes on from `StepContext.elapsed_s` instead of starting over


@dataclass(frozen=True)
class Options:
    """How the user wants this run done."""

    only: tuple[str, ...] | None = None
    skip: tuple[str, ...] = ()
    window_s: float | None = None
    rehearse_order: bool = False
    official: bool = False  # Taipower is the counterpart: no step is taken, and the operator enters each outcome


@dataclass(frozen=True)
class InputFile:
    """A file that a judge needs besides what the link saw."""

    name: str
    subject: str
    path: Path
    original: "Future[tuple[bytes, str]] | None" = None  # its bytes and their SHA-256, if read ahead


@dataclass(frozen=True)
class Preparation:
    """Something to have ready before the test. The operator ticks what the tool cannot tell."""

    id: str
    text: Text
    holds: bool | None = None  # where the site file tells
    shown_by: str | None = None  # the check whose pass shows it


@dataclass(frozen=True)
class Dashboard:
    """What the checklist page shows live of a subject."""

    quantity: Text  # with its unit
    value_in: Callable[["Entry"], float | None]  # from a report
    lamps: Mapping[str, Text]  # by point


class Suite(ABC, Generic[S]):
    """Registered under the entry-point group `mtkit.suites`."""

    name: str
    title: Text
    document: Text  # the source document, with its version
    site_model: type[S]
    checks: Sequence[Check[S]]
    faults: Sequence[Fault] = ()
    input_checks: Mapping[str, str] = MappingProxyType({})  # the name of a kind of input file -> the check it serves

    variant: str = ""  # names another way to judge the same document, such as from files

    @abstractmethod
    def subjects(self, site: S, folder: Path) -> list[Subject]:
        """`folder` is where the site file is, which its relative paths start from."""

    def variants(self) -> "Sequence[Suite[Any]]":
        return ()

    def steps(self, site: S, subject: Subject, checks: Sequence[Check[S]], options: Options) -> list[Step[S]]:
        """What has to be done to judge these checks of the subject."""
        return []

    def connection(self, run: "Run[S]") -> "Connection":
        """Needed by a suite whose steps need a link."""
        raise NotImplementedError

    def services(self, run: "Run[S]") -> Mapping[str, AbstractAsyncContextManager[Any]]:
        """What must be up during the run besides the link, such as an API. Steps find it in `run.services`."""
        return {}

    def figures(self, check: Check[S], evidence: "Evidence[S]") -> "Sequence[Figure]":
        """The charts and tables behind a check's result, for the report. Pure, like a judge."""
        return ()

    def count_records(self, report: "Entry") -> int:
        """How many records a report brought, for the progress line."""
        return 1

    def preparations(self, site: S) -> Sequence[Preparation]:
        return ()

    def instruction(self, step: str, official: bool) -> Text | None:
        """What the operator does, and sees happen, during a step."""
        return None

    def dashboard(self, subject: Subject) -> Dashboard | None:
        return None

    def input_files(self, site: S, folder: Path) -> list[InputFile]:
        return []

    def read_input(self, name: str, path: Path, options: "ReadOptions", span: tuple[float, float]) -> dict[str, Any]:
        """What of the file goes into the journal, so that the judges need nothing else. `span` is the run's time."""
        raise NotImplementedError

    def preflight(self, plan: "Plan[S]", commands_allowed: bool) -> None:
        """Raise InputError for what would spoil the run, before it starts."""

    def profile(self, product: str | None, protocol: str | None) -> "Profile | None":
        """A bundled profile, for the user to copy."""
        return None

    def starter(self) -> "Starter | None":
        return None

    def sample_files(self, folder: Path, faults: frozenset[str]) -> "FileRun | None":
        """The demo of a suite that judges files: it writes made-up ones into the folder, and reads them."""
        return None

    def simulator(self) -> "Simulator[S] | None":
        return None
