"""Table 6, item 3.1: the bid code receives the shortage notice."""

from mtkit.base.catalog import Wording
from mtkit.suite.contract import Subject

from ..base import Context, Step
from ..entries import Order
from ..products import RESERVES, Product
from .receipt import receipt_check
from .sending import NOTICE, ORDER_S, Sender

say = Wording(__file__)


SHORTAGE_NOTICE = receipt_check("3.1", say, "notice", NOTICE, (Product.SREG, *RESERVES))


def step(subject: Subject) -> Step:
    assert subject.profile is not None
    action = say("notify", seconds=subject.profile.setting("pulse_s"))
    return Step(NOTICE, subject.id, say("step"), _notify, ORDER_S, (action,), confirms_itself=True)


async def _notify(context: Context) -> None:
    sender = Sender(context)
    notice = await sender.agreed(Order("notice", {}, "notice.shortage"), blind=False)
    if await sender.cleared(notice):
        async with context.commander.changing(say("clear_by_hand"), sender.outputs.lower):
            await sender.deliver(notice)
        await sender.ask_what_arrived(notice)
