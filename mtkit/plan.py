"""The plan: which checks a run covers, and the steps that it will take for them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Generic

from mtkit.catalog import Wording
from mtkit.errors import InputError
from mtkit.suite import Check, Options, S, Step, Subject
from mtkit.suites import LoadedSite
from mtkit.text import listing

say = Wording(__file__)


@dataclass(frozen=True)
class Plan(Generic[S]):
    loaded: LoadedSite[S]
    options: Options
    selected: Mapping[str, Sequence[Check[S]]]  # by subject
    steps: Sequence[Step[S]]

    def subject(self, subject_id: str) -> Subject:
        return next(subject for subject in self.loaded.subjects if subject.id == subject_id)

    def check_ids(self) -> dict[str, list[str]]:
        return {subject: [check.id for check in checks] for subject, checks in self.selected.items()}

    def acts(self, step: Step[S]) -> bool:
        """Whether it changes something at the endpoint once the operator agrees."""
        return bool(step.actions or step.offers) and not self.subject(step.subject).protected

    def acting_steps(self) -> list[Step[S]]:
        return [step for step in self.steps if self.acts(step)]

    def step(self, subject_id: str, step_id: str) -> Step[S] | None:
        return next((step for step in self.steps if (step.subject, step.id) == (subject_id, step_id)), None)

    def lanes(self) -> list[list[Step[S]]]:
        """The steps of a lane take turns; the lanes run side by side."""
        lanes: dict[tuple[str, str], list[Step[S]]] = defaultdict(list)
        for step in self.steps:
            lanes[step.subject, step.id if step.background else ""].append(step)
        return list(lanes.values())

    def seconds(self) -> float:
        return max((sum(step.seconds for step in lane) for lane in self.lanes()), default=0)


def make_plan(loaded: LoadedSite[S], options: Options) -> Plan[S]:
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
    steps = [
        step
        for subject in loaded.subjects
        if selected[subject.id]
        for step in suite.steps(loaded.site, subject, selected[subject.id], options)
    ]
    return Plan(loaded, options, selected, steps)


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
