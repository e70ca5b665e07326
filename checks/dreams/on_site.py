"""What has to be done on site: the site file's trigger does it, or the operator is asked to."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.text import Text
from mtkit.base.times import shown
from mtkit.record.ledger import Standing
from mtkit.runner.operator import Expects, Question
from mtkit.suite.contract import Subject

from .base import Context, plants_of
from .entries import Cue, Outage, Watched
from .putting_back import OUTPUT, fire, names_for, put_back
from .site import TRIGGER_PAIRS, DreamsSite
from .traffic.point_table import POWER

say = Wording(__file__)

_OPERATOR_S = 600


def offers(step: str, site: DreamsSite, subject: Subject) -> tuple[Text, ...]:
    triggers = site.triggers.by_name()
    return tuple(
        say("run_trigger", name=name, trigger=triggers[name].describe(names_for(subject, name)))
        for name in TRIGGER_PAIRS[step]
        if name in triggers
    )


def has_trigger(context: Context) -> bool:
    return bool(context.step.offers) and context.run.permits(context.step)


def can_cue(context: Context) -> bool:
    return has_trigger(context) or context.attended


@asynccontextmanager
async def cued(
    context: Context, is_done: Callable[[], bool] = bool, is_undone: Callable[[], bool] = bool
) -> AsyncIterator[Cue]:
    """Has it done, and undone afterwards. A question goes away by itself once its condition holds."""
    do, undo = TRIGGER_PAIRS[context.step.id]
    cue, by_trigger, station = Cue(), has_trigger(context), plants_of(context).stations[context.subject.id]

    async def ask(name: str, happened: Callable[[], bool]) -> bool:
        cue.operator = context.run.operator.name if context.run.operator else None
        question = Question(say(f"question.{name}", plant=context.subject.id), Expects.DONE)
        return await context.ask_until(name, question, happened, _OPERATOR_S)

    poll = await station.poll() if context.step.id == OUTPUT else None
    change = Standing(
        context.subject.id, context.step.id, say(f"by_hand.{undo}"), poll.values.get(POWER) if poll else None
    )
    async with context.changing(put_back(context.restoring(), change, cue, by_trigger=by_trigger)):
        answer_by = context.clock.monotonic() + _OPERATOR_S - 1  # on Windows a timer may ring early
        cue.done = await (fire(context, do, cue) if by_trigger else ask(do, is_done))
        # Silence is no word that it was left undone. Only a power cut would have shown by itself.
        may_be_done = cue.done or (context.step.id == OUTPUT and context.clock.monotonic() >= answer_by)
        cue.time = context.clock.now()
        yield cue
        if not by_trigger:
            cue.undone = not may_be_done or await ask(undo, is_undone)


def not_cued(entry: Watched | Outage) -> Finding | None:
    """Why nothing happened on site, if so. The entry has the `cue`, or None where there was nobody to do it."""
    cue = entry.cue
    if cue and cue.done:
        return None
    if cue and cue.problem:
        return say.errored("trigger_failed", problem=cue.problem).adding(entries=[entry.seq])
    first, second = TRIGGER_PAIRS[entry.step or ""]
    return say.inconclusive("nobody", first=first, second=second).adding(entries=[entry.seq])


def on_word_of(finding: Finding, entry: Watched | Outage) -> Finding:
    cue = entry.cue
    words = [say("done_by", operator=cue.operator, time=shown(cue.time))] if cue and cue.operator else []
    return finding.adding(entries=[entry.seq], attestations=words)
