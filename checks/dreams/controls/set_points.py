"""Sending one set-point and watching what comes of it, and setting it back."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from functools import partial

from mtkit.links.dnp3.app.messages import Mode
from mtkit.links.interface import Value
from mtkit.record.entries import Outcome, Witness
from mtkit.record.ledger import Standing
from mtkit.runner.restoring import Sign, Undo

from ..base import Context, plants_of
from ..master.connection import Plants
from ..site import COMMAND_RANGES
from .effects import OUT_OF_RANGE, POWER_LIMIT, Effect, Order

_BAND_RANGE = range(2**15)  # what g41v2 can carry
IGNORED_S = 10  # how long an out-of-range value is watched
_POLL_S = 1
_PAUSE_S = 2  # so that one order's events are not taken for the next one's
_LINK_WAIT_S = 20


def is_settable(point: str, shown: float | None) -> bool:
    return shown is not None and shown % 1 == 0 and int(shown) in COMMAND_RANGES.get(point, _BAND_RANGE)


class _InMode:
    """The connection as a channel whose commands go out in one mode."""

    def __init__(self, plants: Plants, mode: Mode) -> None:
        self._plants, self._mode = plants, mode
        self.takes_commands, self.serves = plants.takes_commands, plants.serves

    async def write(self, subject: str, name: str, value: Value) -> None:
        await self._plants.write(subject, name, value, self._mode)


async def send_and_watch(
    context: Context, order: Order, before: Mapping[str, float], on_outcome: Callable[[Outcome], None]
) -> tuple[Outcome, Effect]:
    plants, clock, subject = plants_of(context), context.clock, context.subject.id
    station, plant = plants.stations[subject], context.site.plant_of(subject)
    async with nullcontext() if context.run.restorer.pressed.is_set() else plants.commanding[subject]:
        with station.collecting() as frames:
            commander = context.commander_over(_InMode(plants, order.mode))
            outcome = await commander.send(order.point, order.value, on_outcome)
            effect = Effect(order, before, [], station.table, plant)
            limit_s = context.profile.setting("settle_s" if effect.target else "read_back_s")
            deadline = clock.monotonic() + (IGNORED_S if order.check == OUT_OF_RANGE else limit_s)
            while outcome.may_have_acted and not effect.settled and clock.monotonic() < deadline:
                await asyncio.sleep(_POLL_S)
                await station.poll()
                effect = Effect(order, before, frames, station.table, plant)
        await asyncio.sleep(_PAUSE_S)
    return outcome, effect


class SetBack(Undo):
    """Shown by a read-back that is known to move, or else by the inverters' report; and never against the meter."""

    def __init__(self, context: Context, change: Standing, accepted: set[Mode] | None = None) -> None:
        """`accepted` are the modes that the plant has taken in this step; None if an earlier run left the change."""
        super().__init__(change)
        self._context, self._point, self._station = context, change.kind, plants_of(context).stations[change.subject]
        self._own, self._accepted = accepted is not None, set() if accepted is None else accepted
        self._touched = not self._own
        self._sent_back = self._reported = False  # of the last command
        self._curbed: Effect | None = None  # an order that the meter was seen to follow
        self._shows_truly = not self._own  # so that a third value is DREAMS' own, and not ours misread
        self._unwatched: tuple[int, float] | None = None  # an order's value, and by when it must have taken effect

    def was_sent(self, order: Order, outcome: Outcome) -> None:
        if outcome.may_have_acted and order.value != self.change.original:
            self._unwatched = order.value, self._context.clock.monotonic() + self._read_back_s
        if outcome.may_have_acted:
            self._touched, self._sent_back, self._reported = True, order.value == self.change.original, False
        if outcome is Outcome.ACCEPTED:
            self._accepted.add(order.mode)

    @property
    def _read_back_s(self) -> float:
        return self._context.profile.setting("read_back_s")

    def _is_underway(self, shown: float | None) -> bool:
        """The order at which the run was stopped. Its undoing could overtake it, and seem to have worked."""
        if self._unwatched and (shown == self._unwatched[0] or self._context.clock.monotonic() >= self._unwatched[1]):
            self._unwatched = None
        return self._unwatched is not None

    async def _let_arrive(self) -> None:
        while self._unwatched and (poll := await self._station.poll()):
            if self._is_underway(poll.values.get(self._point)):
                await asyncio.sleep(_POLL_S)
        await asyncio.sleep(_PAUSE_S)  # the inverters may still be reporting on it

    def saw(self, outcome: Outcome, effect: Effect) -> None:
        if effect.order.value != self.change.original:
            self._unwatched = None
        if not (outcome.may_have_acted and effect.traffic.polls):
            return
        alone = not self._context.run.restorer.pressed.is_set()  # else the success bits may be another command's
        self._reported = alone and effect.concerns_inverters and effect.succeeded and not effect.stale_bits
        if effect.last.values.get(self._point) != effect.before.get(self._point):
            self.change.witnesses[Witness.READ_BACK] = True
            self._context.run.restorer.save(self.change)
        self._shows_truly = effect.reads_back if not self._sent_back else self._shows_truly
        target = effect.target
        if target and not self._sent_back and effect.order.check in ("3-2", "3-4"):
            came_from = target.excess(effect.before)
            if not target.excess(effect.last.values) and (came_from > 0 or (came_from and self._point != POWER_LIMIT)):
                self._curbed, self.patience_s = effect, self._context.profile.setting("settle_s")

    async def look(self) -> Sign | None:
        poll = await self._station.poll()
        shown = poll.values.get(self._point) if poll else None
        moves, underway = self.change.witnesses.get(Witness.READ_BACK), self._is_underway(shown)
        if shown != self.change.original and shown in self.change.tried:  # also after a refusal, which may be a lie
            self.change.witnesses[Witness.READ_BACK] = self._touched = True
            return Sign(True, Witness.READ_BACK)
        if not self._touched:
            return Sign(False, Witness.UNSENT)
        if poll is None or underway:
            return None
        if shown != self.change.original and self._shows_truly and is_settable(self._point, shown):
            return Sign(False, Witness.READ_BACK)
        if moves and shown != self.change.original:
            return Sign(True, Witness.READ_BACK)
        if self._curbed and self._curbed.target and not self._curbed.target.excess(poll.values):
            return Sign(True, Witness.READ_BACK)
        if moves and (self._sent_back or not self._own):
            return Sign(False, Witness.READ_BACK)
        return Sign(False, Witness.REPLY) if self._sent_back and self._reported else None

    async def send(self) -> Outcome | None:
        if self._point not in self._station.table.outputs or self.change.original is None:
            return None
        await plants_of(self._context).wait_up(self.change.subject, _LINK_WAIT_S)
        await self._context.run.restorer.if_time_allows(self._let_arrive())
        if self._unwatched:
            self.patience_s = max(self.patience_s, self._read_back_s)
        if (before := await self._station.poll()) is None:
            return Outcome.NOT_SENT
        only_select = Mode.SELECT in self._accepted and Mode.DIRECT not in self._accepted
        order = Order("", self._point, int(self.change.original), Mode.SELECT if only_select else Mode.DIRECT)
        outcome, effect = await send_and_watch(self._context, order, before.values, partial(self.was_sent, order))
        self.saw(outcome, effect)
        return outcome if self._station.up else Outcome.UNKNOWN
