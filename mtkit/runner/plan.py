"""The plan: which checks a run covers, and the steps that it will take for them."""

from collections import defaultdict
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.text import Text, listing
from mtkit.record.entries import Options
from mtkit.site.model import S
from mtkit.suite.contract import Check, Subject
from mtkit.suite.installed import LoadedSite

say = Wording(__file__)

C = TypeVar("C")  # what a procedure is handed


@dataclass(frozen=True)
class Step(Generic[C]):
    """One thing that a run does for one subject."""

    id: str
    subject: str
    title: Text
    procedure: Callable[[C], Awaitable[None]]
    seconds: float  # how long it takes when all goes well
    actions: tuple[Text, ...] = ()  # all that it changes at the endpoint; a step with any needs permission
    offers: tuple[Text, ...] = ()  # what it does besides if it has permission; without, it still runs
    changes: tuple[str, ...] = ()  # the kinds of change that it makes; it is withheld while one of them stands
    aids: tuple[str, ...] = ()  # checks of another step, which may pass without this one
    background: bool = False  # runs beside the subject's other steps, which take turns
    needs_link: bool = True
    uses_link: bool = False  # it shows more with the link, and runs without
    confirms_itself: bool = False  # it calls `confirm` once it has drawn its values, so that a page can show them
    resumable: bool = False  # after a kill it goes on from `StepContext.elapsed_s` instead of starting over


@dataclass(frozen=True)
class Plan(Generic[S]):
    loaded: LoadedSite[S]
    options: Options
    selected: Mapping[str, Sequence[Check[S]]]  # by subject
    steps: Sequence[Step[Any]]

    def subject(self, subject_id: str) -> Subject:
        return next(subject for subject in self.loaded.subjects if subject.id == subject_id)

    def check_ids(self) -> dict[str, list[str]]:
        return {subject: [check.id for check in checks] for subject, checks in self.selected.items()}

    def acts(self, step: Step[Any]) -> bool:
        """Whether it changes something at the endpoint once the operator agrees."""
        return bool(step.actions or step.offers) and not self.subject(step.subject).protected

    def acting_steps(self) -> list[Step[Any]]:
        return [step for step in self.steps if self.acts(step)]

    def step(self, subject_id: str, step_id: str) -> Step[Any] | None:
        return next((step for step in self.steps if (step.subject, step.id) == (subject_id, step_id)), None)

    def lanes(self) -> list[list[Step[Any]]]:
        """The steps of a lane take turns; the lanes run side by side."""
        lanes: dict[tuple[str, str], list[Step[Any]]] = defaultdict(list)
        for step in self.steps:
            lanes[step.subject, step.id if step.background else ""].append(step)
        return list(lanes.values())

    def seconds(self) -> float:
        return max((sum(step.seconds for step in lane) for lane in self.lanes()), default=0)


def select(loaded: LoadedSite[S], options: Options) -> Plan[S]:
    """A plan with no steps, which is all that judging files needs."""
    suite = loaded.suite
    loaded = replace(loaded, subjects=[_with_requested(subject, options) for subject in loaded.subjects])
    wanted = list(suite.checks) if options.only is None else _named(options.only, suite.checks, "--only")
    skipped = _named(options.skip, suite.checks, "--skip")
    selected = {
        subject.id: [check for check in wanted if check.id in subject.required and check not in skipped]
        for subject in loaded.subjects
    }
    if not any(selected.values()):
        needed = dict.fromkeys(check_id for subject in loaded.subjects for check_id in subject.required)
        raise InputError(say("nothing_selected", needed=listing(needed)))
    return Plan(loaded, options, selected, ())


def _with_requested(subject: Subject, options: Options) -> Subject:
    named = {word.lower() for word in options.only or ()}
    requested = (check_id for check_id in subject.on_request if check_id in named)
    return replace(subject, required=tuple(dict.fromkeys((*subject.required, *requested))))


def _named(words: Sequence[str], checks: Sequence[Check[S]], flag: str) -> list[Check[S]]:
    """A word names one check, or all of an item: `4` is 4.1 to 4.10."""

    def names(word: str, check: Check[S]) -> bool:
        return f"{check.id.lower()}.".replace("-", ".").startswith(f"{word.lower()}.".replace("-", "."))

    for word in words:
        if not any(names(word, check) for check in checks):
            raise InputError(say("unknown_check", word=word, known=listing(check.id for check in checks)), flag)
    return [check for check in checks if any(names(word, check) for word in words)]
