"""Sending one of the platform's commands, and seeing what became of it."""

import asyncio
import math
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import replace
from functools import partial

from mtkit.base.catalog import Wording
from mtkit.base.clock import until
from mtkit.base.findings import Finding
from mtkit.base.text import Text
from mtkit.links.interface import Cause, Value
from mtkit.record.entries import Options, Outcome
from mtkit.runner.operator import Expects, Question
from mtkit.site.profiles import HIGH
from mtkit.suite.contract import Subject

from ..base import Context, Step, amount, is_time, label
from ..entries import Arrangement, Order, Ordered, ReadBack, Waited
from ..telemetry.records import halves, joined
from . import interlocks
from .orders import follows, same, unproven

say = Wording(__file__)

_LINK_WAIT_S = 20
BLIND_ANSWER_S = 240  # for all of an order's questions, so that a dispatch is ended before its service starts
_READ_BACK_EVERY_S = 0.25
DISPATCH, BASELINE, NOTICE = "dispatch", "baseline", "notice"

ORDER_S = 6


class Sender:
    """Sends a step's orders, and remembers which are known to have taken effect."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._subject = context.subject.id
        self._unseen: list[str] = []
        self.outputs = Outputs(context)
        # Of the orders that went in the usual order, by name:
        self.watched: set[str] = set()  # accepted, and watched to the end over a live link
        self.confirmed: set[str] = set()  # shown by a read-back, a reply or the operator to have been taken

    def start_over(self) -> None:
        for memory in (self.outputs.touched, self.watched, self.confirmed):
            memory.clear()

    async def linked(self) -> None:
        await self._context.connection.wait_up(self._subject, _LINK_WAIT_S)

    async def agreed(self, order: Order, *, blind: bool) -> Order:
        """The order, once the operator has agreed to it, issued as of now."""
        profile, found = self._context.profile, self._context.connection.inventories[self._subject].found
        issued = [name for name in order.values if name.endswith("issued")]
        lines = [
            say(
                "part",
                name=label(name),
                address=found.get(name, "-"),
                value=say("now") if name in issued else amount(profile, name, value),
            )
            for name, value in order.parts()
        ]
        await self._context.confirm(lines, blind=blind)
        return replace(order, values={**order.values, **dict.fromkeys(issued, int(self._context.clock.now()))})

    async def cleared(self, order: Order, objection: Finding | None = None) -> bool:
        """Whether a step's first order may go. If not, the journal says why."""
        context = self._context
        await self.linked()
        reason = interlocks.unreachable(context) or interlocks.mistaken_identity(context)
        if not reason and not all(context.connection.serves(self._subject, name) for name, _ in order.parts()):
            context.record(Ordered(order=order, lacks_points=True))
            return False
        if reason := reason or objection or await interlocks.in_real_use(context, self.outputs.read_back, order.output):
            context.record(Ordered(order=order, withheld=Cause.of("withheld", reason)))
        return reason is None

    async def deliver(self, order: Order) -> bool:
        """True if every part was accepted. The output stays on until it is lowered."""
        self._unseen = []
        await self.linked()
        before, replied = await self._prepare(order)
        self._context.record(Ordered(order=order, before=before))
        for name, value in order.parts():
            # Without all its new values the output would act on old ones.
            if await self.outputs.send(name, value) is not Outcome.ACCEPTED:
                return False
        after = await self.outputs.watch(dict(order.parts()), before)
        self._context.record(ReadBack(values=after))
        await self._await_reply(order, replied)
        self._context.record(Waited())
        self._conclude(order, before, after, replied())
        unseen = unproven(order, before, after, replied())
        shown_wrong = any(after.get(name) not in (None, before.get(name)) for name in unseen)
        self._unseen = [] if shown_wrong else unseen  # no answer could mend a wrong read-back
        return True

    async def put_back(self, order: Order, *, needing: str | None = None) -> None:
        """An order that undoes another, which no check judges. Only the value `needing` stops it by being refused."""
        before, replied = await self._prepare(order)
        for name, value in order.parts():
            if await self.outputs.send(name, value) is not Outcome.ACCEPTED and name in (needing, order.output):
                return
        after = await self.outputs.watch(dict(order.parts()), before)
        self._conclude(order, before, after, replied())
        if order.name not in self.confirmed:
            await self._await_reply(order, replied)
            self._conclude(order, before, after, replied())

    async def ask_what_arrived(self, order: Order) -> None:
        """Blind read-back: the operator has not been shown what was sent."""
        if order.arrangement is not Arrangement.USUAL:
            return
        if any(name != order.output for name in self._unseen) and not self._context.may_ask_blind():
            return
        deadline = self._context.clock.monotonic() + BLIND_ANSWER_S
        for name in self._unseen:
            question = self._question(name, order)
            answer = await self._context.ask(name, question, deadline - self._context.clock.monotonic())
            if answer is None:
                return
            if answer is True:
                self.confirmed.add(order.name)

    async def _prepare(self, order: Order) -> tuple[dict[str, Value], Callable[[], bool]]:
        """Start from an output and a reply that are off. Returns the read-backs, and a test for the reply."""
        connection, reply = self._context.connection, order.reply or ""
        if (await self.outputs.read_back(order.output)).get(order.output):
            await self.outputs.send(order.output, False)
        await self.outputs.rest(order.output)
        await until(
            lambda: not connection.latest[self._subject].get(reply), 2 * self._context.profile.setting("pulse_s")
        )
        before = await self.outputs.read_back(*(name for name, _ in order.parts()))
        rises = connection.rises[self._subject]
        rises_before = rises[reply]
        return before, lambda: rises[reply] > rises_before

    async def _await_reply(self, order: Order, replied: Callable[[], bool]) -> None:
        awaited = order.reply and self._context.connection.serves(self._subject, order.reply)
        if awaited and not await until(replied, self._context.profile.setting("reply_s")):
            await self._context.connection.verify()  # a dead tunnel is as silent as a dead EMS

    def _conclude(self, order: Order, before: Mapping[str, Value], after: Mapping[str, Value], replied: bool) -> None:
        if order.arrangement is Arrangement.USUAL:
            telling = (part for part in order.parts() if part[0] in (order.output, *order.judged))
            if replied or any(follows(value, before.get(name), after.get(name)) for name, value in telling):
                self.confirmed.add(order.name)
            if self._context.connection.is_up(self._subject):
                self.watched.add(order.name)

    def _question(self, name: str, order: Order) -> Question:
        facts = {"bid": self._subject, "name": label(name), "command": label(order.output)}
        if name == order.output:
            return Question(say("ask_received", **facts), Expects.YES_NO)
        if is_time(name):
            return Question(say("ask_time", **facts), Expects.TIME)
        return Question(say("ask_value", unit=self._context.profile.signals[name].unit, **facts), Expects.NUMBER)


class Outputs:
    """A binary output stays on, and then off, for a whole pulse, so that an EMS that polls it misses no edge."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._pulse_s = context.profile.setting("pulse_s")
        self._switched_at: dict[str, float] = {}
        self._on: set[str] = set()
        self.touched: set[str] = set()  # set, or sent a value without an answer; lowering an output aside

    async def send(self, name: str, value: Value) -> Outcome:
        commander = self._context.commander
        if is_time(name):
            high, value = halves(int(value))
            if self._context.profile.setting("send_high_halves"):
                await commander.send(name + HIGH, high)
        await self.rest(name)
        return await commander.send(name, value, partial(self._note, name, value))

    async def rest(self, name: str) -> None:
        await asyncio.sleep(max(self._switched_at.get(name, -math.inf) + self._pulse_s - self._now(), 0))

    async def lower(self) -> bool:
        """True if none is left on. An output that resets itself may refuse to be switched off."""
        for name in sorted(self._on):
            if await self.send(name, False) is Outcome.REFUSED and (await self.read_back(name)).get(name) is False:
                self._on.remove(name)
        return not self._on

    async def read_back(self, *names: str) -> dict[str, Value]:
        times = [name for name in names if is_time(name)]
        points = [*names, *(name + HIGH for name in times)]
        values = await self._context.connection.read_back(self._context.subject.id, points)
        for name in times:
            high = values.pop(name + HIGH, 0)
            if name in values:
                values[name] = joined(high, values[name])
        return values

    async def watch(self, sent: Mapping[str, Value], before: Mapping[str, Value]) -> dict[str, Value]:
        """What the read-backs come to show. Once is enough, since an EMS may clear a value when it has taken it."""
        seen: dict[str, Value] = {}
        deadline = self._now() + self._context.profile.setting("read_back_s")
        while True:
            open_names = [name for name in before if name not in seen or not same(seen[name], sent[name])]
            if not open_names or self._now() > deadline:
                return seen
            if seen:
                await asyncio.sleep(_READ_BACK_EVERY_S)
            fresh = await self.read_back(*open_names)
            if not fresh:
                return seen
            seen |= {name: value for name, value in fresh.items() if name not in seen or value != before[name]}

    def _note(self, name: str, value: Value, outcome: Outcome) -> None:
        if value is False and outcome is Outcome.ACCEPTED:
            self._on.discard(name)
            self._switched_at[name] = self._now()
        elif value is not False and outcome.may_have_acted:
            self.touched.add(name)
            if value is True:
                self._on.add(name)
                self._switched_at[name] = self._now()

    def _now(self) -> float:
        return self._context.clock.monotonic()


def order_step(
    name: str,
    title: Text,
    subject: Subject,
    options: Options,
    once: Callable[[Context, Sender, Arrangement], Awaitable[bool]],
    actions: list[Text],
    orders: int,
) -> Step:
    arrangements = list(Arrangement) if options.rehearse_order else [Arrangement.USUAL]

    async def procedure(context: Context) -> None:
        sender = Sender(context)
        for arrangement in arrangements:
            sender.start_over()
            # Another order is tried only on top of our own values, and only if all was put back.
            if not await once(context, sender, arrangement):
                return

    rehearsal = [say("rehearse", count=len(arrangements) - 1)] if options.rehearse_order else []
    seconds = orders * len(arrangements) * ORDER_S
    return Step(name, subject.id, title, procedure, seconds, (*actions, *rehearsal), confirms_itself=True)
