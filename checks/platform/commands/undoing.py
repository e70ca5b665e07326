"""What shows that a change at a trader is gone: its probe, the value itself, or the reply to the undoing."""

from abc import abstractmethod
from collections.abc import Mapping

from mtkit.links.interface import Value
from mtkit.record.entries import Outcome, Witness
from mtkit.record.ledger import Standing
from mtkit.runner.restoring import Sign, Undo

from ..base import Context
from ..entries import Probed
from . import interlocks, probe

_AT_ONCE_S = 120


class TraderUndo(Undo):
    """A witness counts only if it can tell: one that never showed the change would say the same of a dead EMS."""

    def __init__(self, context: Context, change: Standing, *, own: bool) -> None:
        """`own` is false for what an earlier run left, of which nothing is known but the record."""
        super().__init__(change)
        self.context, self.own = context, own
        self.sent = False  # the undoing went through
        self.answered: Witness | None = None  # by its reply, or by the operator
        self._first_try: float | None = None

    @abstractmethod
    def stands_in(self, shown: Mapping[str, Value]) -> bool | None:
        """None if these values do not tell."""

    @abstractmethod
    def may_have_acted(self) -> bool:
        """Whether anything that this run sent can have made the change."""

    async def read_back(self) -> Mapping[str, Value]:
        """Of the value that was changed, where the endpoint shows more than an echo of our last command."""
        return {}

    def is_ours(self, shown: Mapping[str, Value]) -> bool:
        """Whether these values show that what the EMS holds is the test's."""
        return self.change.start is not None and shown.get("dispatch.service_start") == self.change.start

    async def may_be_taipowers(self, read_back: Mapping[str, Value] | None = None) -> bool:
        """On a live bid code, a late undoing could undo what Taipower has ordered since."""
        now = self.context.clock.monotonic()
        self._first_try = now if self._first_try is None else self._first_try
        if not interlocks.is_live(self.context) or (self.own and now < self._first_try + _AT_ONCE_S):
            return False
        return not self.is_ours({**(read_back or {}), **(await probe.ask(self.context)).values})

    def saw(self, witness: Witness, shown: Mapping[str, Value]) -> None:
        """What it showed once the change had had time to arrive."""
        if (stands := self.stands_in(shown)) is not None:
            self.change.witnesses[witness] = stands
            self.context.run.restorer.save(self.change)

    async def probed(self) -> Probed:
        """A slow probe must not use up the last seconds, unless it may show whose a change is, or that there is one."""
        asking = probe.ask(self.context)
        if self.sent or self.answered or not self.may_have_acted() or interlocks.is_live(self.context):
            return await asking
        return await self.context.run.restorer.if_time_allows(asking) or Probed({})

    async def look(self) -> Sign | None:
        held = await self.probed()
        if self.context.site.probe:
            self.context.record(held)
        witnesses = self.change.witnesses
        for witness, shown in ((Witness.PROBE, held.values), (Witness.READ_BACK, await self.read_back())):
            stands = self.stands_in(shown)
            if stands and self._accuses(witness):
                witnesses[witness] = True
                return Sign(True, witness)
            if stands is False and self._clears(witness):
                return Sign(False, witness)
        if self.own and not self.may_have_acted():
            return Sign(False, Witness.UNSENT)
        # A probe that showed the change must show it gone. One that should have and did not leaves all in doubt.
        told = witnesses.get(Witness.PROBE) if self.context.site.probe else None
        outweighed = self.answered is Witness.REPLY and (told or (told is False and self.own))
        return Sign(False, self.answered) if self.answered and not outweighed else None

    def _accuses(self, witness: Witness) -> bool:
        return witness is Witness.PROBE or self.change.witnesses.get(witness) is not False

    def _clears(self, witness: Witness) -> bool:
        showed = self.change.witnesses.get(witness)
        if witness is Witness.PROBE:
            return bool(showed)
        # Where the change was replied to and its undoing is not, the read-back may be a mere echo.
        return bool(showed) and self.sent and bool(self.answered or not self.change.witnesses.get(Witness.REPLY))


def is_heard_out(context: Context, sent_at: float, replied: bool) -> bool:
    """Until then the EMS may be at work on a command. An undoing could overtake it, and be answered all the same."""
    return context.clock.monotonic() >= sent_at + context.profile.setting("pulse_s" if replied else "reply_s")


def worst_of(*outcomes: Outcome) -> Outcome:
    return min(outcomes, key=(Outcome.UNKNOWN, Outcome.NOT_SENT, Outcome.REFUSED, Outcome.ACCEPTED).index)
