"""Undoing what was done on site. That its trigger ran shows nothing: the plant must answer, or its output return."""

import asyncio
from abc import abstractmethod
from statistics import median_low

from mtkit.base.catalog import Wording
from mtkit.record.entries import Outcome, Witness
from mtkit.record.ledger import Standing
from mtkit.runner.restoring import Sign, Undo
from mtkit.suite.contract import Subject

from .base import Context, plants_of
from .entries import Cue
from .site import TRIGGER_PAIRS
from .traffic.frames import Poll
from .traffic.point_table import POWER

say = Wording(__file__)

OUTPUT = "output"
_SAME_OUTPUT = 0.05
_ARRIVAL_S = 45  # for a change on site to show, a graceful shutdown included


def put_back(context: Context, change: Standing, cue: Cue | None = None, *, by_trigger: bool = True) -> Undo:
    """Without a cue, an earlier run left it."""
    return (_OutputBack if change.kind == OUTPUT else _PowerBack)(context, change, cue, by_trigger)


def names_for(subject: Subject, trigger: str) -> dict[str, str]:
    return {"plant": subject.id, "action": trigger}


async def fire(context: Context, name: str, cue: Cue) -> bool:
    worked = await context.fire(name, context.site.triggers.by_name()[name], **names_for(context.subject, name))
    cue.problem = cue.problem or (None if worked else say("trigger_problem", name=name))
    return worked


class _PutBack(Undo):
    """An undoing that overtakes its change does nothing, so the change is awaited first."""

    _PATIENCE: str  # a setting

    def __init__(self, context: Context, change: Standing, cue: Cue | None, by_trigger: bool) -> None:
        super().__init__(change)
        self._context, self._cue, self._own, self._by_trigger = context, cue or Cue(), cue is not None, by_trigger
        self._station = plants_of(context).stations[change.subject]
        self.patience_s = context.profile.setting(self._PATIENCE)
        self._tried = False
        self._fired_at: float | None = None  # a trigger that reports a failure may have acted all the same

    @abstractmethod
    def _has_arrived(self) -> bool:
        """Whether the change has shown, going by what was polled so far."""

    @abstractmethod
    async def _arrives_after_all(self) -> bool:
        """Watches, once the undoing has gone, for as long as the change could still follow it."""

    @abstractmethod
    def _sign(self, poll: Poll | None) -> Sign | None: ...

    async def look(self) -> Sign | None:
        if not self._by_trigger:
            return Sign(False, Witness.OPERATOR) if self._cue.undone else None
        # A plant that is off takes two time-outs to show it.
        return await (self._polled() if self._tried else self._context.run.restorer.if_time_allows(self._polled()))

    async def send(self) -> Outcome | None:
        undo, self._tried = TRIGGER_PAIRS[self.change.kind][1], True
        if not self._by_trigger or undo not in self._context.site.triggers.by_name():
            return None
        await self._context.run.restorer.if_time_allows(self._arrives())
        while True:
            self._before_firing()
            self._cue.undone = await fire(self._context, undo, self._cue)
            self._fired_at = self._context.clock.now()
            if not await self._arrives_after_all():
                return Outcome.ACCEPTED if self._cue.undone else Outcome.REFUSED

    def _before_firing(self) -> None:
        """Notes what the undoing meets."""

    async def _polled(self) -> Sign | None:
        return self._sign(await self._station.poll())

    async def _arrives(self) -> bool:
        while not self._has_arrived() and self._since_s() < _ARRIVAL_S:
            await self._station.poll()
            await asyncio.sleep(0 if self._has_arrived() else 1)
        return self._has_arrived()

    def _since_s(self) -> float:
        return self._context.clock.now() - self.change.since


class _PowerBack(_PutBack):
    _PATIENCE = "boot_s"
    _was_down = False

    def _has_arrived(self) -> bool:
        up_since = self._station.up_since
        self._was_down |= up_since is None or (self._own and up_since > self.change.since)
        return self._was_down

    def _could_be_to_come(self) -> bool:
        """A link that was lost for a moment looks like a power cut too, until the plant says that it restarted."""
        restarted = self._own and self._station.restarted_at > self.change.since
        return not restarted and self._since_s() < _ARRIVAL_S

    async def _arrives_after_all(self) -> bool:
        was_up = False
        while self._could_be_to_come():
            up = bool(await self._station.poll())
            if was_up and not up:
                return True
            was_up = up
            await asyncio.sleep(1)
        return False

    def _sign(self, poll: Poll | None) -> Sign | None:
        # One that still answers may be in the middle of shutting down.
        is_over = self._has_arrived() or self._since_s() > self._context.profile.setting("offline_s")
        up_for_good = is_over and not self._could_be_to_come() and (self._fired_at is not None or not self._own)
        return Sign(poll is None, Witness.READ_BACK) if poll is None or up_for_good else None


class _OutputBack(_PutBack):
    """The weather moves the power too, so what counts is a step back that follows the undoing."""

    _PATIENCE = "settle_s"

    def __init__(self, context: Context, change: Standing, cue: Cue | None, by_trigger: bool) -> None:
        super().__init__(context, change, cue, by_trigger)
        self._was = float(change.original or 0)
        self._from: float | None = None  # the power that the last undoing met

    def _powers(self) -> list[float]:
        return self._station.powers_since(self.change.since)

    def _away(self) -> list[float]:
        return [power for power in self._powers() if abs(power - self._was) > _SAME_OUTPUT * abs(self._was)]

    def _has_arrived(self) -> bool:
        return not self._own or bool(self._away())

    def _before_firing(self) -> None:
        if not self._own:
            self._from = next(reversed(self._powers()), None)
        elif self._from is None and (away := self._away()):
            self._from = median_low(away)
            self.change.tried = (self._from,)

    async def _arrives_after_all(self) -> bool:
        return self._own and self._from is None and await self._arrives()

    def _sign(self, poll: Poll | None) -> Sign | None:
        if poll is None or POWER not in poll.values or self.change.original is None or self._fired_at is None:
            return None
        power = poll.values[POWER]
        if self._from is None:  # it must have had time to go, on a meter that would have shown it
            waited = self._own and self._since_s() > self.patience_s
            back = waited and not self._away() and any(each != self._was for each in self._powers())
        elif self._own:
            back = (power - self._from) / (self._was - self._from) >= 1 / 2
        else:  # what the power was then says nothing now
            step, soon = power - self._from, self._context.clock.now() - self._fired_at < _ARRIVAL_S
            way = self._was - self.change.tried[0] if self.change.tried else step
            back = soon and step * way > 0 and abs(step) > _SAME_OUTPUT * max(abs(self._was), abs(self._from))
        return Sign(False, Witness.READ_BACK) if back else None
