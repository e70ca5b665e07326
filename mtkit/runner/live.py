"""What a suite that tests an endpoint adds: steps and a connection, and its parts for the page, `init` and the demo."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.record.entries import Options, Report
from mtkit.record.ledger import Standing
from mtkit.runner.connection import Connection
from mtkit.runner.context import Run, StepContext
from mtkit.runner.plan import Plan, Step, select
from mtkit.runner.restoring import Undo
from mtkit.site.model import S
from mtkit.suite.checklist import Checklist
from mtkit.suite.contract import Check, InputFile, Subject, Suite
from mtkit.suite.installed import LoadedSite
from mtkit.suite.simulator import Simulator
from mtkit.suite.starter import Starter

if TYPE_CHECKING:
    from mtkit.runner.onlooker import Onlooker, Overhearing

say = Wording(__file__)


class LiveSuite(Suite[S]):
    checklist: Checklist[S]

    @abstractmethod
    def steps(
        self, site: S, subject: Subject, checks: Sequence[Check[S]], options: Options
    ) -> list[Step[StepContext[S]]]:
        """What has to be done to judge these checks of the subject."""

    @abstractmethod
    def preflight(self, plan: Plan[S], commands_allowed: bool) -> None:
        """Raise InputError for what would spoil the run, before it starts."""

    @abstractmethod
    def connection(self, run: Run[S]) -> Connection: ...

    @abstractmethod
    def services(self, run: Run[S]) -> Mapping[str, AbstractAsyncContextManager[Any]]:
        """What must be up during the run besides the link, such as an API. Steps find it in `run.services`."""

    @abstractmethod
    def undo(self, context: StepContext[S], change: Standing) -> Undo:
        """For a change that an earlier run left."""

    @abstractmethod
    def input_files(self, site: S, folder: Path) -> list[InputFile]: ...

    @abstractmethod
    def count_records(self, report: Report) -> int:
        """How many records a report brought, for the progress line."""

    @abstractmethod
    def starter(self) -> Starter: ...

    @abstractmethod
    def simulator(self) -> Simulator[S]: ...

    def with_points(self, site: S, subject: Subject) -> Subject:
        """For a subject as a journal has it, with nothing but its profile."""
        return subject

    def other_profiles(self, loaded: LoadedSite[S]) -> Mapping[str, bytes]:
        """By file name, what its onlooker needs besides the subjects' own. It finds them again in `loaded.kept`."""
        return {}

    def onlooker(self, run: "Overhearing[S]") -> "Onlooker":
        """For `mtkit capture`."""
        raise InputError(say("no_captures", suite=self.name))


def live_suite(loaded: LoadedSite[S]) -> LiveSuite[S]:
    assert isinstance(loaded.suite, LiveSuite)  # no other takes a site file
    return loaded.suite


def make_plan(loaded: LoadedSite[S], options: Options) -> Plan[S]:
    plan, suite = select(loaded, options), live_suite(loaded)
    chosen = ((subject, checks) for subject in plan.loaded.subjects if (checks := plan.selected[subject.id]))
    return replace(plan, steps=[step for each in chosen for step in suite.steps(loaded.site, *each, options)])
