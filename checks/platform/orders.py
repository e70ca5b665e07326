"""Sending one of the platform's commands, which is several values and an output, and seeing what became of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum

from mtkit.catalog import Wording
from mtkit.clock import until
from mtkit.findings import Finding
from mtkit.links.base import Cause, Value
from mtkit.prompts import Expects, Question
from mtkit.safety import Outcome

from . import interlocks
from .base import Context, amount, is_time, label
from .cues import await_reply
from .outputs import Outputs, same

say = Wording(__file__)

_LINK_WAIT_S = 20
BLIND_ANSWER_S = 240  # for all of an order's questions, so that a dispatch is ended before its service starts


class Arrangement(StrEnum):
    """The order in which a command's parts are sent. The real platform keeps to none."""

    USUAL = "usual"
    OUTPUT_FIRST = "output_first"
    OUTPUT_BETWEEN = "output_between"


@dataclass(frozen=True)
class Order:
    name: str
    values: Mapping[str, Value]
    output: str
    judged: tuple[str, ...] = ()  # the values that the criterion speaks of
    reply: str | None = None
    arrangement: Arrangement = Arrangement.USUAL

    def parts(self) -> list[tuple[str, Value]]:
        values: list[tuple[str, Value]] = list(self.values.items())
        if self.arrangement is Arrangement.USUAL:
            return [*values, (self.output, True)]
        values.reverse()
        values.insert(0 if self.arrangement is Arrangement.OUTPUT_FIRST else 1, (self.output, True))
        return values


def follows(sent: Value, before: Value | None, after: Value | None) -> bool:
    """A read-back that showed the value already proves nothing."""
    return before is not None and after is not None and same(after, sent) and not same(before, sent)


def unproven(order: Order, before: Mapping[str, Value], after: Mapping[str, Value], replied: bool) -> list[str]:
    """The parts that the criterion needs and that the endpoint did not show it had received."""
    followed = {name for name, value in order.parts() if follows(value, before.get(name), after.get(name))}
    if replied and followed:
        followed.add(order.output)
    return [name for name in (*order.judged, order.output) if name not in followed]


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
            context.record("order", order=order, lacks_points=True)
            return False
        if reason := reason or objection or await interlocks.in_real_use(context, self.outputs, order.output):
            context.record("order", order=order, withheld=Cause.of("withheld", reason))
        return reason is None

    async def deliver(self, order: Order) -> bool:
        """True if every part was accepted. The output stays on until it is lowered."""
        self._unseen = []
        await self.linked()
        before, replied = await self._prepare(order)
        self._context.record("order", order=order, before=before)
        for name, value in order.parts():
            # Without all its new values the output would act on old ones.
            if await self.outputs.send(name, value) is not Outcome.ACCEPTED:
                return False
        after = await self.outputs.watch(dict(order.parts()), before)
        self._context.record("read_back", values=after)
        await self._await_reply(order, replied)
        self._context.record("waited")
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
        if order.reply and self._context.connection.serves(self._subject, order.reply):
            await await_reply(self._context, replied)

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
