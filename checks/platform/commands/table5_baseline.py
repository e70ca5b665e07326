"""Table 5, item 2.3: the bid code receives a shift of the frequency baseline, which is then put back."""

import random
from collections.abc import Mapping
from dataclasses import replace

from mtkit.base.catalog import Wording
from mtkit.links.interface import Value
from mtkit.record.entries import Options, Outcome, Witness
from mtkit.record.ledger import Standing
from mtkit.runner.restoring import Sign
from mtkit.suite.contract import Subject

from ...products import PER_SECOND
from ..base import Context, Step
from ..entries import Arrangement, Order
from ..telemetry.execution import with_following
from . import interlocks
from .kinds import BASELINE, SHIFT
from .orders import same
from .receipt import receipt_check
from .sending import OrderUndo, Sender, order_step

say = Wording(__file__)

_FREQUENCY = "baseline.frequency"
_BASELINE_SHIFTS_HZ = (-0.02, -0.01, 0.01, 0.02)  # small, since a shifted baseline moves real power
_RECEIPT = receipt_check("2.3", say, "baseline", BASELINE, PER_SECOND)
BASELINE_SHIFT = replace(_RECEIPT, judge=lambda evidence: with_following(_RECEIPT.judge(evidence), evidence))


def step(subject: Subject, options: Options) -> Step:
    actions = [say("shift", most=max(_BASELINE_SHIFTS_HZ)), say("unshift")]
    return order_step(BASELINE, say("step"), subject, options, _shift_baseline, actions, orders=2)


async def _shift_baseline(context: Context, sender: Sender, arrangement: Arrangement) -> bool:
    await sender.linked()
    objection = interlocks.unreachable(context)  # without a link, the baseline to restore cannot be known
    shown = (await sender.shown(_FREQUENCY)).get(_FREQUENCY)
    original = shown or context.profile.setting("nominal_hz")
    shift = _order(context, "baseline", original + random.choice(_BASELINE_SHIFTS_HZ), arrangement)
    objection = objection or interlocks.strange_baseline(context, shown)
    shift = await sender.agreed(shift, blind=shown is None) if objection is None else shift
    if not await sender.cleared(shift, objection):
        return False
    what = say("unshift_by_hand", hertz=original)
    change = Standing(context.subject.id, BASELINE, what, original, (shift.values[_FREQUENCY],))
    # Until it is known to be silent: a stop or a kill must not let an echo pass for the undoing.
    change.witnesses[Witness.REPLY] = context.connection.serves(context.subject.id, SHIFT.reply or "")
    undo = Unshift(context.restoring(), change, sender.outputs)
    async with context.changing(undo):
        if shifted := await sender.deliver(shift):
            change.witnesses[Witness.REPLY] = shifted.answered
            undo.saw(Witness.PROBE, shifted.held)
            undo.saw(Witness.READ_BACK, shifted.read_back)
            undo.shows_truly = undo.is_ours({**shifted.read_back, **shifted.held})
        elif SHIFT.output not in sender.outputs.touched:
            change.witnesses[Witness.REPLY] = False
        await sender.ask_what_arrived(shift)
    return bool(shifted) and not context.run.restorer.is_open(change)


def _order(context: Context, name: str, hertz: float, arrangement: Arrangement = Arrangement.USUAL) -> Order:
    values = {_FREQUENCY: round(hertz, 6), "baseline.issued": int(context.clock.now())}
    return Order(name, values, SHIFT.output, SHIFT.judged, SHIFT.reply, arrangement)


class Unshift(OrderUndo):
    output = "baseline.apply"
    shows_truly = False  # it showed the test's value as it was sent, so another value is not our own, misread

    def may_have_acted(self) -> bool:
        """An EMS may take the value without waiting for the output."""
        return not self.outputs.touched.isdisjoint((_FREQUENCY, self.output))

    def stands_in(self, shown: Mapping[str, Value]) -> bool | None:
        hertz = shown.get(_FREQUENCY)  # zero is an output that was cleared, or never set
        return not same(hertz, self.change.original or 0) if hertz else None

    async def read_back(self) -> Mapping[str, Value]:
        return await self.outputs.read_back(_FREQUENCY)

    async def look(self) -> Sign | None:
        if (self.shows_truly if self.own else not self.sent) and (witness := await self._replaced()):
            return Sign(False, witness)
        return await super().look()

    def is_ours(self, shown: Mapping[str, Value]) -> bool:
        return any(same(shown.get(_FREQUENCY, 0), each) for each in self.change.tried)

    async def command(self) -> Outcome | None:
        if await self.may_be_taipowers(await self.read_back()):
            return None
        order = _order(self.context, "unshift", self.change.original or 0)
        outcome, answered = await self.sender.put_back(order, needing=_FREQUENCY)
        never_applied = self.own and outcome is Outcome.REFUSED and self.output not in self.outputs.touched
        self.sent |= outcome is Outcome.ACCEPTED or never_applied
        self.answered = Witness.REPLY if answered else None
        return outcome

    async def _replaced(self) -> Witness | None:
        """Someone has set a third baseline since, which is not ours to overwrite."""
        held = (await self.probed()).values
        witness, shown = (Witness.PROBE, held) if _FREQUENCY in held else (Witness.READ_BACK, await self.read_back())
        third = self.stands_in(shown) and not self.is_ours(shown)
        return witness if third and not interlocks.strange_baseline(self.context, shown[_FREQUENCY]) else None
