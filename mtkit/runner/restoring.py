"""The promise that what was changed is put back: every change is on record, and is undone until that is shown."""

import asyncio
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Coroutine
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.text import Text
from mtkit.base.times import shown
from mtkit.record.entries import Change, Outcome, Restored, Unrestored, Witness
from mtkit.record.journal import Journal
from mtkit.record.ledger import Ledger, Standing

say = Wording(__file__)

T = TypeVar("T")

STEP = "restore"  # in the journal, so that no judge takes an undoing for part of a test
_SOON_S, _LOOK_AGAIN_S = 2, 15
_SEND_AGAIN_S = 65  # an EMS may take one command a minute
_QUICK_SENDS = 2  # over a link in trouble, before the alarm and the slower pace
_LINGER_S = 90  # how long after the first try a run that is over still goes on trying


@dataclass(frozen=True)
class Sign:
    stands: bool
    by: Witness


class Undo(ABC):
    """How one change is undone. The restorer decides when, and how often."""

    patience_s: float = 0  # how long an undoing that was accepted may take to show

    def __init__(self, change: Standing) -> None:
        self.change = change

    def ends_in_s(self) -> float:
        """How long until it ends by itself, if that is soon enough to wait for."""
        return 0

    @abstractmethod
    async def look(self) -> Sign | None:
        """Whether the change stands, if anything shows that. It sends no command."""

    @abstractmethod
    async def send(self) -> Outcome | None:
        """The undoing, once. None if only a person can do it."""


class _Effort:
    """The tries at one change."""

    def __init__(self, undo: Undo, *, lingers: bool) -> None:
        self.undo, self._lingers, self._now = undo, lingers, asyncio.get_running_loop().time
        self.released, self.tried = asyncio.Event(), asyncio.Event()
        self.task: asyncio.Task[None] | None = None
        self._outcome: Outcome | None = None
        self._sends, self._tried_s, self._sent_at, self._may_be_undone = 0, 0, 0.0, False
        self._sign: Sign | None = None

    async def count_seconds(self) -> None:
        """One by one, since Windows' clock runs on through a sleep, and the tries must go on after it."""
        while True:
            await asyncio.sleep(1)
            self._tried_s += 1

    async def once(self) -> Witness | None:
        """What showed the change gone, if anything."""
        self._sign = await self._look()
        if (self._sign is None or self._sign.stands) and self._is_due():
            try:
                self._outcome = await self.undo.send()
            except Exception:  # a bug must end in an alarm, not in silence
                self._outcome = None
            self._sends, self._sent_at = self._sends + 1, self._now()
            self._may_be_undone |= bool(self._outcome and self._outcome.may_have_acted)
            self._sign = await self._look()
        return None if self._sign is None or self._sign.stands else self._sign.by

    @property
    def stands(self) -> bool:
        return self._sign.stands if self._sign else not self._may_be_undone

    @property
    def is_awaited(self) -> bool:
        return self._outcome is Outcome.ACCEPTED and self._now() < self._sent_at + self.undo.patience_s

    @property
    def lacks_link(self) -> bool:
        return self._outcome in (Outcome.NOT_SENT, Outcome.UNKNOWN)

    @property
    def is_reconnecting(self) -> bool:
        return self.lacks_link and self._sends < _QUICK_SENDS

    def is_worth_waiting_for(self, *, hurried: bool) -> bool:
        hopeful = self.is_awaited or self.lacks_link or (self._outcome is Outcome.ACCEPTED and self.stands)
        linger_s = (_LINGER_S if self._lingers else 0) + (0 if hurried else self.undo.patience_s)
        return (hopeful and self._tried_s < linger_s) or (not hurried and self.undo.ends_in_s() > 0)

    def _is_due(self) -> bool:
        """Never blindly: what was accepted is sent again only if it is seen not to have worked."""
        if not self._sends or self._outcome is Outcome.NOT_SENT:
            return True
        if self._outcome is Outcome.UNKNOWN and self._sends <= _QUICK_SENDS:
            return True
        worked_for_all_we_know = self._outcome is Outcome.ACCEPTED and (self._sign is None or self.is_awaited)
        return not worked_for_all_we_know and self._now() >= self._sent_at + _SEND_AGAIN_S

    async def _look(self) -> Sign | None:
        try:
            return await self.undo.look()
        except Exception:
            return None


class Restorer:
    def __init__(self, journal: Journal, ledger: Ledger) -> None:
        self._journal, self._ledger = journal, ledger
        self.standing: dict[tuple[str, str], Standing] = {}
        self.hurried = False  # the run was stopped
        self.pressed = asyncio.Event()  # the process has only seconds left
        self.on_unrestored: Callable[[Standing], None] = lambda _: None
        self._efforts: dict[Standing, _Effort] = {}
        self._noted: dict[Standing, bool] = {}
        self._finishing = asyncio.Event()

    def take_over(self) -> None:
        """What earlier runs left at this endpoint is this run's now."""
        for change in self._ledger.read(self._journal.moment().time):
            if change.journal != str(self._journal.path.resolve()):  # else this run is being resumed
                self._enter(change, say("earlier", time=shown(change.since), what=change.what), None)
            self.standing[change.key] = change
            self._note(change, stands=change.stands)

    def begin(self, change: Standing, step: str) -> None:
        """On disk before the command goes. Raises InputError if that cannot be."""
        change.since = self._journal.moment().time
        self._ledger.save(change)
        if replaced := self.standing.get(change.key):
            self._efforts.pop(replaced, None)
        self.standing[change.key] = change
        self._enter(change, change.what, step)
        self.save(change)

    def save(self, change: Standing) -> None:
        """After something was learnt about it."""
        if self.is_open(change):
            with suppress(InputError):  # the record that is there will do
                self._ledger.save(change)

    def is_open(self, change: Standing) -> bool:
        return self.standing.get(change.key) is change

    def forbids(self, subject: str, kind: str) -> Standing | None:
        """A test on top of another's leftovers would take them for the original."""
        change = self.standing.get((subject, kind))
        return change if change and change.is_alarm else None

    def undo_of(self, subject: str, kind: str) -> Undo | None:
        change = self.standing.get((subject, kind))
        return self._efforts[change].undo if change in self._efforts else None

    def is_in_hand(self, change: Standing) -> bool:
        """Its step is under way, or its first undoing."""
        return change not in self._noted

    def hold(self, undo: Undo, seconds: float = math.inf, *, lingers: bool = True) -> None:
        """It is undone when it is released, after that long, or when the run ends."""
        if undo.change not in self._efforts:
            effort = self._efforts[undo.change] = _Effort(undo, lingers=lingers)
            effort.task = asyncio.create_task(self._keep_undoing(effort, seconds))

    async def release(self, change: Standing) -> None:
        """Returns after the first try. If that showed nothing, more follow for as long as the run lasts."""
        if effort := self._efforts.get(change):
            effort.released.set()
            await effort.tried.wait()

    async def release_all(self) -> None:
        await asyncio.gather(*map(self.release, list(self._efforts)))

    async def if_time_allows(self, waiting: Coroutine[Any, Any, T]) -> T | None:
        """For a wait before an undoing is sent. None if it was given up: what it would have shown is then not known."""
        if self.pressed.is_set():
            waiting.close()
            return None
        task, pressed = asyncio.create_task(waiting), asyncio.create_task(self.pressed.wait())
        try:
            await asyncio.wait([task, pressed], return_when=asyncio.FIRST_COMPLETED)
            return task.result() if task.done() else None
        finally:
            task.cancel()
            pressed.cancel()

    def settle(self, change: Standing, by: Witness, operator: str | None = None) -> None:
        if self.is_open(change):
            del self.standing[change.key]
            self._ledger.remove(change)
            self._journal.append(
                Restored(operator=operator, change=change.line, by=by, subject=change.subject, step=STEP)
            )

    async def finish(self) -> None:
        self._finishing.set()
        await self.release_all()
        await asyncio.gather(*(effort.task for effort in self._efforts.values() if effort.task))
        for change in self.standing.values():
            self._note(change, stands=change.stands)

    async def _keep_undoing(self, effort: _Effort, hold_s: float) -> None:
        change, counting = effort.undo.change, None
        try:
            await self.if_time_allows(_wait_for(effort.released, hold_s))
            counting = asyncio.create_task(effort.count_seconds())
            while self.is_open(change):
                if witness := await effort.once():
                    self.settle(change, witness)
                    return
                change.stands = effort.stands
                if not effort.is_reconnecting:
                    effort.tried.set()
                    if not effort.is_awaited:
                        self._note(change, stands=effort.stands)
                if not self._finishing.is_set():
                    await _wait_for(
                        self._finishing, _SOON_S if effort.lacks_link or effort.is_awaited else _LOOK_AGAIN_S
                    )
                elif effort.is_worth_waiting_for(hurried=self.hurried):
                    await asyncio.sleep(_SOON_S)
                else:
                    return
        finally:
            effort.tried.set()
            if counting:
                counting.cancel()

    def _enter(self, change: Standing, what: Text, step: str | None) -> None:
        entry = Change(what, change.by_hand, change.moves_power, subject=change.subject, step=step)
        change.journal, change.line = str(self._journal.path.resolve()), self._journal.append(entry).seq

    def _note(self, change: Standing, *, stands: bool) -> None:
        if self.is_open(change) and self._noted.get(change) != stands:
            first, self._noted[change] = change not in self._noted, stands
            self.save(change)
            self._journal.append(Unrestored(change.line, stands, subject=change.subject, step=STEP))
            if first:
                self.on_unrestored(change)


async def _wait_for(event: asyncio.Event, seconds: float) -> None:
    with suppress(TimeoutError):
        await asyncio.wait_for(event.wait(), None if seconds == math.inf else seconds)
