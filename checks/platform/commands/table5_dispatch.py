"""Table 5, items 2.1 and 2.2: the bid code receives the start and the end of a dispatch."""

import random
from collections.abc import Iterable, Mapping
from functools import partial

from mtkit.base.catalog import Wording
from mtkit.base.times import time_of_day
from mtkit.links.interface import Value
from mtkit.record.entries import Options, Outcome, Witness
from mtkit.record.ledger import Standing
from mtkit.suite.contract import Subject

from ...products import RESERVES, Product
from ..base import Context, Step
from ..entries import Arrangement, Order
from ..site import Bid
from . import interlocks
from .kinds import DISPATCH, END, START
from .orders import same
from .receipt import receipt_check
from .sending import OrderUndo, Sender, order_step
from .undoing import TraderUndo

say = Wording(__file__)

CAPACITY = "dispatch.capacity"
_LEAD_MINUTES = (10, 20)  # the service starts this much later, long after the dispatch has been ended
_CAPACITY_STEP_MW = 0.01
_SERVICE_S = 300
DISPATCH_START = receipt_check("2.1", say, "start", DISPATCH, RESERVES)
DISPATCH_END = receipt_check("2.2", say, "end", DISPATCH, (Product.SUPPLEMENTAL,))


def step(subject: Subject, bid: Bid, options: Options) -> Step:
    assert subject.profile is not None
    signal = subject.profile.signals.get(CAPACITY)
    capacities = trial_capacities(bid, signal.scale if signal else 0)
    by_hand = [say("send.by_hand")] if bid.end_by_hand else []
    actions = [
        say("send.start", least=capacities[0], most=capacities[-1], soonest=_LEAD_MINUTES[0], latest=_LEAD_MINUTES[1]),
        say("send.end"),
        *by_hand,
    ]
    return order_step(DISPATCH, say("step"), subject, options, partial(_dispatch, capacities), actions, orders=2)


def trial_capacities(bid: Bid, step: float = _CAPACITY_STEP_MW) -> list[float]:
    """From a tenth to a half of the bid's capacity, in steps that the wire can carry."""
    step = max(step, _CAPACITY_STEP_MW)
    whole = int(bid.capacity_mw / step + 1e-9)
    return [round(count * step, 6) for count in range(max(whole // 10, 1), max(whole // 2, min(whole, 2), 1) + 1)]


def _fresh(choices: Iterable[float], shown_now: Value | None) -> float:
    """At random, and not what the endpoint shows already: a stale value must not pass for a received one."""
    everything = list(choices)
    return random.choice([each for each in everything if shown_now is None or not same(each, shown_now)] or everything)


async def _dispatch(capacities: list[float], context: Context, sender: Sender, arrangement: Arrangement) -> bool:
    outputs, bid = sender.outputs, context.site.bid_of(context.subject.id)
    shown = await sender.shown(CAPACITY, "dispatch.service_start")
    now = int(context.clock.now())
    minutes = range(_LEAD_MINUTES[0], _LEAD_MINUTES[1])
    begins = int(
        _fresh((now - now % 60 + 60 * (minute + 1) for minute in minutes), shown.get("dispatch.service_start"))
    )
    values = {
        "dispatch.start_issued": now,
        "dispatch.service_start": begins,
        "dispatch.service_end": begins + _SERVICE_S,
        CAPACITY: _fresh(capacities, shown.get(CAPACITY)),
    }
    start = Order(START.name, values, START.output, START.judged, START.reply, arrangement)
    start = await sender.agreed(start, blind=not shown)

    undoing = [name for name, _ in _end_order(context).parts()]
    if not await sender.cleared(start, interlocks.no_way_back(context, undoing)):
        return False
    what = say("end_by_hand", capacity=values[CAPACITY], start=time_of_day(begins))
    change = Standing(context.subject.id, DISPATCH, what, start=begins, by_hand=bid.end_by_hand)
    undo = EndDispatch(context.restoring(), change, outputs)
    async with context.changing(undo):
        if started := await sender.deliver(start):
            undo.saw(Witness.PROBE, started.held)
        await sender.ask_what_arrived(start)
        delivered = bool(started)
        if undo.may_have_acted() and context.wants("2.2", "4.5"):
            await outputs.lower()
            end = _end_order(context, arrangement)
            ended = await sender.deliver(end)
            delivered &= bool(ended)
            if ended and ended.over_live_link and arrangement is Arrangement.USUAL:  # else it may have met old values
                undo.sent, undo.answered = True, Witness.REPLY if ended.answered else None
                undo.by_the_step = True
                if await sender.ask_what_arrived(end):
                    undo.answered = Witness.OPERATOR
    return delivered and not context.run.restorer.is_open(change)


def _end_order(context: Context, arrangement: Arrangement = Arrangement.USUAL) -> Order:
    values = dict.fromkeys(END.values, int(context.clock.now()))
    return Order(END.name, values, END.output, END.judged, END.reply, arrangement)


class EndDispatch(OrderUndo):
    """The outputs only hold what they were sent last, so no read-back shows that a dispatch is over."""

    output = "dispatch.start"
    by_the_step = False  # the step has just sent the end, as a test of its own

    def stands_in(self, shown: Mapping[str, Value]) -> bool | None:
        return bool(shown[self.output]) if self.output in shown else None

    async def command(self) -> Outcome | None:
        if await self.may_be_taipowers(await self.outputs.read_back("dispatch.service_start")):
            return None
        if emptied := self.context.run.restorer.pressed.is_set():  # there is no time to see whether that is needed
            await self.outputs.send(CAPACITY, 0)
        outcome: Outcome | None = Outcome.ACCEPTED
        if self.by_the_step:
            self.by_the_step = False
        elif self.context.connection.serves(self.context.subject.id, "dispatch.end"):
            outcome, answered = await self.sender.put_back(_end_order(self.context))
            self.sent |= outcome is Outcome.ACCEPTED
            self.answered = Witness.REPLY if answered else None
        else:
            outcome = None
        if not emptied and ((sign := await TraderUndo.look(self)) is None or sign.stands):
            await self.outputs.send(CAPACITY, 0)  # at least leave nothing to deliver
        return outcome
