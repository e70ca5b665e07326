"""Table 5, items 2.1 and 2.2: the bid code receives the start and the end of a dispatch."""

import random
from collections.abc import Iterable
from functools import partial

from mtkit.base.catalog import Wording
from mtkit.base.times import time_of_day
from mtkit.links.interface import Value
from mtkit.record.entries import Options
from mtkit.suite.contract import Subject

from ..base import Context, Step
from ..entries import Arrangement, Order
from ..products import RESERVES, Product
from ..site import Bid
from . import interlocks
from .orders import same
from .receipt import receipt_check
from .sending import DISPATCH, Sender, order_step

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
    actions = [
        say("send.start", least=capacities[0], most=capacities[-1], soonest=_LEAD_MINUTES[0], latest=_LEAD_MINUTES[1]),
        say("send.end"),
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
    outputs = sender.outputs
    shown = await outputs.read_back(CAPACITY, "dispatch.service_start")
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
    judged = (CAPACITY, "dispatch.service_start")
    start = Order("start", values, "dispatch.start", judged, "reply.start_received", arrangement)
    start = await sender.agreed(start, blind=not shown)

    def end_order(arranged: Arrangement) -> Order:
        values = dict.fromkeys(("dispatch.end_issued", "dispatch.service_end"), int(context.clock.now()))
        return Order("end", values, "dispatch.end", (), "reply.end_received", arranged)

    async def restore() -> bool:
        await outputs.lower()
        if "dispatch.start" not in outputs.touched:
            return True
        if "end" not in sender.watched:  # also after an end in another order, which may have acted on old values
            await sender.put_back(end_order(Arrangement.USUAL))
        if "end" not in sender.confirmed:  # at least leave nothing to deliver
            await outputs.send(CAPACITY, 0)
        return await outputs.lower() and "end" in sender.confirmed

    undoing = [name for name, _ in end_order(arrangement).parts()]
    if not await sender.cleared(start, interlocks.no_way_back(context, undoing)):
        return False
    by_hand = say("end_by_hand", capacity=values[CAPACITY], start=time_of_day(begins))
    async with context.commander.changing(by_hand, restore) as change:
        delivered = await sender.deliver(start)
        await sender.ask_what_arrived(start)
        if "dispatch.start" in outputs.touched and context.wants("2.2", "4.5"):
            await outputs.lower()
            end = end_order(arrangement)
            delivered &= await sender.deliver(end)
            await sender.ask_what_arrived(end)
    return delivered and change.restored
