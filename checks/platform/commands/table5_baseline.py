"""Table 5, item 2.3: the bid code receives a shift of the frequency baseline, which is then put back."""

import random

from mtkit.base.catalog import Wording
from mtkit.record.entries import Options, Outcome
from mtkit.suite.contract import Subject

from ..base import Context, Step
from ..entries import Arrangement, Order
from ..products import PER_SECOND
from . import interlocks
from .receipt import receipt_check
from .sending import BASELINE, Sender, order_step

say = Wording(__file__)

_BASELINE_SHIFTS_HZ = (-0.02, -0.01, 0.01, 0.02)  # small, since a shifted baseline moves real power
BASELINE_SHIFT = receipt_check("2.3", say, "baseline", BASELINE, PER_SECOND)


def step(subject: Subject, options: Options) -> Step:
    actions = [say("shift", most=max(_BASELINE_SHIFTS_HZ)), say("unshift")]
    return order_step(BASELINE, say("step"), subject, options, _shift_baseline, actions, orders=2)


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
