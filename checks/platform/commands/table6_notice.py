"""Table 6, item 3.1: the bid code receives the shortage notice."""

from collections.abc import Mapping

from mtkit.base.catalog import Wording
from mtkit.links.interface import Value
from mtkit.record.entries import Outcome, Witness
from mtkit.record.ledger import Standing
from mtkit.suite.contract import Subject

from ...products import RESERVES, Product
from ..base import Context, Step
from ..entries import Order
from . import probe
from .kinds import NOTICE
from .receipt import receipt_check
from .sending import ORDER_S, OrderUndo, Sender

say = Wording(__file__)


SHORTAGE_NOTICE = receipt_check("3.1", say, "notice", NOTICE, (Product.SREG, *RESERVES))


def step(subject: Subject) -> Step:
    assert subject.profile is not None
    action = say("notify", seconds=subject.profile.setting("pulse_s"))
    return Step(NOTICE, subject.id, say("step"), _notify, ORDER_S, (action,), changes=(NOTICE,), confirms_itself=True)


async def _notify(context: Context) -> None:
    sender = Sender(context)
    notice = await sender.agreed(Order("notice", {}, "notice.shortage"), blind=False)
    if await sender.cleared(notice):
        change = Standing(context.subject.id, NOTICE, say("clear_by_hand"), moves_power=False)
        undo = ClearNotice(context.restoring(), change, sender.outputs)
        async with context.changing(undo):
            if seen := await sender.deliver(notice):
                undo.saw(Witness.PROBE, seen.held)
                undo.saw(Witness.READ_BACK, seen.read_back)
        await sender.ask_what_arrived(notice)


class ClearNotice(OrderUndo):
    """The output is the notice, so lowering it is the undoing and its read-back is the value that was changed."""

    output = "notice.shortage"

    def stands_in(self, shown: Mapping[str, Value]) -> bool | None:
        return bool(shown[self.output]) if self.output in shown else None

    async def read_back(self) -> Mapping[str, Value]:
        return await self.outputs.read_back(self.output)

    async def send(self) -> Outcome | None:
        self.outputs.on.add(self.output)  # again, if it was seen to stay on
        return await super().send()

    async def command(self) -> Outcome:
        self.sent = self.output not in self.outputs.on
        await self.outputs.watch({self.output: False}, await self.read_back())
        await probe.watch(self.context, lambda held: not held.get(self.output))
        return Outcome.ACCEPTED
