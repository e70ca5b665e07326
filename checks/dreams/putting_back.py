"""Undoing what was done on site. That its trigger ran shows nothing: the plant must answer, or its output return."""

import asyncio
from abc import abstractmethod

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

    @abstractmethod
    def _has_arrived(self) -> bool:
        """Whether the change has shown, going by what was polled so far."""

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
        early = not self._has_arrived()
        self._cue.undone = await fire(self._context, undo, self._cue)
        if early and await self._is_yet_to_come() and await self._arrives():
            self._cue.undone = await fire(self._context, undo, self._cue)
        return Outcome.ACCEPTED if self._cue.undone else Outcome.REFUSED

    async def _polled(self) -> Sign | None:
        return self._sign(await self._station.poll())

    async def _is_yet_to_come(self) -> bool:
        return self._since_s() < _ARRIVAL_S and bool(await self._station.poll()) and not self._has_arrived()

    async def _arrives(self) -> bool:
        while not self._has_arrived() and await self._is_yet_to_come():
            await asyncio.sleep(1)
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

    def _sign(self, poll: Poll | None) -> Sign | None:
        # One that still answers may be in the middle of shutting down.
        for_good = self._has_arrived() or self._since_s() > self._context.profile.setting("offline_s")
        up_for_good = for_good and (self._cue.undone or not self._own)
        return Sign(poll is None, Witness.READ_BACK) if poll is None or up_for_good else None


class _OutputBack(_PutBack):
    _PATIENCE = "settle_s"
    _meter_moves = False

    def _has_arrived(self) -> bool:
        power, was = _power(self._station.last_poll), self.change.original
        if power is not None and was is not None:
            self._meter_moves |= power != was
            is_news = self._own and not (self._cue.undone and self.change.tried)
            if is_news and abs(power - was) > _SAME_OUTPUT * abs(was):
                self.change.tried = (power,)
        return bool(self.change.tried)

    def _sign(self, poll: Poll | None) -> Sign | None:
        power, was, arrived = _power(poll), self.change.original, self._has_arrived()
        if power is None or was is None or (self._own and not self._cue.undone):
            return None
        # Unless it was seen to go, it must have had time to, on a meter that would have shown it.
        if not (arrived or (self._meter_moves and self._since_s() > self.patience_s)):
            return None
        # The weather moves it too, so it need only be nearer to where it was than to where it was taken.
        gone = abs(self.change.tried[0] - was) if arrived else 0
        return Sign(False, Witness.READ_BACK) if abs(power - was) <= max(gone / 2, _SAME_OUTPUT * abs(was)) else None


def _power(poll: Poll | None) -> float | None:
    return poll.values.get(POWER) if poll else None
