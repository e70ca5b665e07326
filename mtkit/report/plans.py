"""A plan as the operator sees it before agreeing to it."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.text import Text, listing
from mtkit.base.times import duration, shown
from mtkit.record.ledger import Standing
from mtkit.report.screen import Screen
from mtkit.runner.plan import Plan

say = Wording(__file__)


def show_plan(screen: Screen, plan: Plan[Any]) -> None:
    screen.line(plan.loaded.suite.title, "bold")
    for subject in plan.loaded.subjects:
        if plan.selected[subject.id]:
            screen.line()
            screen.line(subject.label, "bold")
        rows = [
            (listing(check.id for check in plan.selected[subject.id] if check.step == step.id), step.title)
            for step in plan.steps
            if step.subject == subject.id
        ]
        screen.rows(rows, indent=2)
    show_actions(screen, plan)
    screen.line()
    screen.line(say("length", length=duration(plan.seconds())))


def show_standing(screen: Screen, standing: Sequence[Standing], address: str) -> None:
    if standing:
        screen.line(say("standing", address=address), "bold yellow")
        lines = [
            say("change", subject=each.subject, time=shown(each.since), state=say(_state(each)), what=each.what)
            for each in standing
        ]
        screen.rows([("-", text) for text in lines], indent=2)


def _state(change: Standing) -> str:
    return "state.by_hand" if change.by_hand else "state.stands" if change.stands else "state.unconfirmed"


def show_actions(screen: Screen, plan: Plan[Any]) -> None:
    """All that would change something. Subjects that get the same are listed together."""
    actions: dict[str, list[Text]] = defaultdict(list)
    for step in plan.acting_steps():
        actions[step.subject] += (*step.actions, *step.offers)
    alike: dict[tuple[Text, ...], list[str]] = defaultdict(list)
    for subject, texts in actions.items():
        alike[tuple(texts)].append(subject)
    for same_texts, subjects in alike.items():
        screen.line()
        screen.line(say("to", subjects=listing(subjects), address=plan.loaded.site.address()), "bold yellow")
        screen.rows([("-", text) for text in same_texts], indent=2)
    guarded = (plan.subject(step.subject).protected for step in plan.steps if step.actions)
    for reason in dict.fromkeys(filter(None, guarded)):
        screen.line()
        screen.line(say("protected", reason=reason))
