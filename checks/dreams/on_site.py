"""What has to be done on site: the site file's trigger does it, or the operator is asked to."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.text import Text
from mtkit.base.times import shown
from mtkit.record.entries import Outcome, Witness
from mtkit.record.ledger import Standing
from mtkit.runner.operator import Expects, Question
from mtkit.runner.restoring import Sign, Undo
from mtkit.suite.contract import Subject

from .base import Context, plants_of
from .entries import Cue, Outage, Watched
from .site import TRIGGER_PAIRS, DreamsSite
from .traffic.point_table import POWER

say = Wording(__file__)

_OPERATOR_S = 600
_OUTPUT = "output"
_SAME_OUTPUT = 0.05
_SHUTDOWN_S = 45


def offers(step: str, site: DreamsSite, subject: Subject) -> tuple[Text, ...]:
    triggers = site.triggers.by_name()
    return tuple(
        say("run_trigger", name=name, trigger=triggers[name].describe(_names(subject, name)))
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

    poll = await station.poll() if context.step.id == _OUTPUT else None
    change = Standing(
        context.subject.id, context.step.id, say(f"by_hand.{undo}"), poll.values.get(POWER) if poll else None
    )
    put_back = PutBack(context.restoring(), change, cue, by_trigger=by_trigger)
    async with context.changing(put_back):
        cue.done = await (_fire(context, do, cue) if by_trigger else ask(do, is_done))
        cue.time = context.clock.now()
        yield cue
        if not by_trigger:
            cue.undone = not cue.done or await ask(undo, is_undone)


async def _fire(context: Context, name: str, cue: Cue) -> bool:
    worked = await context.fire(name, context.site.triggers.by_name()[name], **_names(context.subject, name))
    cue.problem = cue.problem or (None if worked else say("trigger_problem", name=name))
    return worked


class PutBack(Undo):
    """That its trigger ran shows nothing: the plant must answer again, or its output come back."""

    def __init__(self, context: Context, change: Standing, cue: Cue | None = None, *, by_trigger: bool = True) -> None:
        """Without a cue, an earlier run left it."""
        super().__init__(change)
        self._context, self._cue, self._own, self._by_trigger = context, cue or Cue(), cue is not None, by_trigger
        self._station = plants_of(context).stations[change.subject]
        self.patience_s = context.profile.setting("settle_s" if change.kind == _OUTPUT else "boot_s")
        self._was_down = self._tried = False

    async def look(self) -> Sign | None:
        if not self._by_trigger:
            return Sign(False, Witness.OPERATOR) if self._cue.undone else None
        # A plant that is off takes two time-outs to show it.
        return await (self._polled() if self._tried else self._context.run.restorer.if_time_allows(self._polled()))

    async def _polled(self) -> Sign | None:
        poll = await self._station.poll()
        sent = self._cue.undone or not self._own
        if self.change.kind != _OUTPUT:
            self._was_down |= poll is None
            # One that still answers may be in the middle of shutting down.
            up_for_good = sent and (self._was_down or self._since_s() > self._context.profile.setting("offline_s"))
            return Sign(poll is None, Witness.READ_BACK) if poll is None or up_for_good else None
        if poll is None or POWER not in poll.values or self.change.original is None:
            return None
        power, was = poll.values[POWER], self.change.original
        if not self._cue.undone and self._own:
            self.change.tried = (power,)
            return None
        changed = self.change.tried[0] if self.change.tried else was
        # The weather moves it too, so it need only be nearer to where it was than to where it was taken.
        back = abs(power - was) <= max(abs(changed - was) / 2, _SAME_OUTPUT * abs(was))
        return Sign(False, Witness.READ_BACK) if back else None

    def _since_s(self) -> float:
        return self._context.clock.now() - self.change.since

    async def send(self) -> Outcome | None:
        undo, self._tried = TRIGGER_PAIRS[self.change.kind][1], True
        if not self._by_trigger or undo not in self._context.site.triggers.by_name():
            return None
        await self._context.run.restorer.if_time_allows(self._let_shut_down())
        self._cue.undone = await _fire(self._context, undo, self._cue)
        return Outcome.ACCEPTED if self._cue.undone else Outcome.REFUSED

    async def _let_shut_down(self) -> None:
        """Switching on what is not off yet may do nothing."""
        while self.change.kind != _OUTPUT and self._since_s() < _SHUTDOWN_S and await self._station.poll():
            await asyncio.sleep(1)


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


def _names(subject: Subject, trigger: str) -> dict[str, str]:
    return {"plant": subject.id, "action": trigger}
