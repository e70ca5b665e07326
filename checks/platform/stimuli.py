"""The steps that command an endpoint: a dispatch, a baseline shift, a notice. Each puts back what it changed."""

import random
from collections.abc import Awaitable, Callable, Iterable
from functools import partial

from mtkit.catalog import Wording
from mtkit.links.base import Value
from mtkit.safety import Outcome
from mtkit.suite import Options, Subject
from mtkit.text import Text
from mtkit.times import time_of_day

from . import interlocks
from .base import Context, Step
from .orders import Arrangement, Order, Sender
from .outputs import same
from .site import Bid

say = Wording(__file__)

DISPATCH, BASELINE, NOTICE = "dispatch", "baseline", "notice"
CAPACITY = "dispatch.capacity"

_LEAD_MINUTES = (10, 20)  # the service starts this much later, long after the dispatch has been ended
_CAPACITY_STEP_MW = 0.01
_SERVICE_S = 300
_BASELINE_SHIFTS_HZ = (-0.02, -0.01, 0.01, 0.02)  # small, since a shifted baseline moves real power
_ORDER_S = 6

_Once = Callable[[Context, Sender, Arrangement], Awaitable[bool]]


def dispatch_step(subject: Subject, bid: Bid, options: Options) -> Step:
    assert subject.profile is not None
    signal = subject.profile.signals.get(CAPACITY)
    capacities = trial_capacities(bid, signal.scale if signal else 0)
    actions = [
        say("start", least=capacities[0], most=capacities[-1], soonest=_LEAD_MINUTES[0], latest=_LEAD_MINUTES[1]),
        say("end"),
    ]
    return _step(DISPATCH, subject, options, partial(_dispatch, capacities), actions, orders=2)


def baseline_step(subject: Subject, options: Options) -> Step:
    actions = [say("shift", most=max(_BASELINE_SHIFTS_HZ)), say("unshift")]
    return _step(BASELINE, subject, options, _shift_baseline, actions, orders=2)


def notice_step(subject: Subject) -> Step:
    assert subject.profile is not None
    action = say("notify", seconds=subject.profile.setting("pulse_s"))
    return Step(NOTICE, subject.id, say(f"title.{NOTICE}"), _notify, _ORDER_S, (action,), confirms_itself=True)


def _step(name: str, subject: Subject, options: Options, once: _Once, actions: list[Text], orders: int) -> Step:
    arrangements = list(Arrangement) if options.rehearse_order else [Arrangement.USUAL]

    async def procedure(context: Context) -> None:
        sender = Sender(context)
        for arrangement in arrangements:
            sender.start_over()
            # Another order is tried only on top of our own values, and only if all was put back.
            if not await once(context, sender, arrangement):
                return

    rehearsal = [say("rehearse", count=len(arrangements) - 1)] if options.rehearse_order else []
    seconds = orders * len(arrangements) * _ORDER_S
    return Step(
        name, subject.id, say(f"title.{name}"), procedure, seconds, (*actions, *rehearsal), confirms_itself=True
    )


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


async def _shift_baseline(context: Context, sender: Sender, arrangement: Arrangement) -> bool:
    outputs, frequency = sender.outputs, "baseline.frequency"
    await sender.linked()
    objection = interlocks.unreachable(context)  # without a link, the baseline to restore cannot be known
    shown = (await outputs.read_back(frequency)).get(frequency)
    original = shown or context.profile.setting("nominal_hz")

    def order_for(name: str, hertz: float, arranged: Arrangement) -> Order:
        values = {frequency: round(hertz, 6), "baseline.issued": int(context.clock.now())}
        judged = tuple(values) if name == "baseline" else (frequency,)
        return Order(name, values, "baseline.apply", judged, "reply.baseline_received", arranged)

    async def restore() -> bool:
        await outputs.lower()
        if "baseline.apply" not in outputs.touched:
            return frequency not in outputs.touched or await outputs.send(frequency, original) is Outcome.ACCEPTED
        await sender.put_back(order_for("unshift", original, Arrangement.USUAL), needing=frequency)
        return await outputs.lower() and "unshift" in sender.confirmed

    shift = order_for("baseline", original + random.choice(_BASELINE_SHIFTS_HZ), arrangement)
    objection = objection or interlocks.strange_baseline(context, shown)
    shift = await sender.agreed(shift, blind=shown is None) if objection is None else shift
    if not await sender.cleared(shift, objection):
        return False
    async with context.commander.changing(say("unshift_by_hand", hertz=original), restore) as change:
        delivered = await sender.deliver(shift)
        await sender.ask_what_arrived(shift)
    return delivered and change.restored


async def _notify(context: Context) -> None:
    sender = Sender(context)
    notice = await sender.agreed(Order("notice", {}, "notice.shortage"), blind=False)
    if await sender.cleared(notice):
        async with context.commander.changing(say("clear_by_hand"), sender.outputs.lower):
            await sender.deliver(notice)
        await sender.ask_what_arrived(notice)
