"""Sending one of the platform's commands, which is several values and an output, and seeing what became of it."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import partial

from mtkit.catalog import Wording
from mtkit.clock import until
from mtkit.links.base import Value
from mtkit.profiles import HIGH
from mtkit.prompts import Expects, Question
from mtkit.safety import Outcome

from .base import Context, amount, is_time, label
from .records import halves, joined

say = Wording(__file__)

_LINK_WAIT_S = 20
_READ_BACK_EVERY_S = 0.25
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


def same(first: Value, second: Value) -> bool:
    return abs(first - second) < 1e-6


def unproven(order: Order, before: Mapping[str, Value], after: Mapping[str, Value], replied: bool) -> list[str]:
    """The parts that the criterion needs and that the endpoint did not show it had received."""
    followed = {name for name, value in order.parts() if follows(value, before.get(name), after.get(name))}
    if replied and followed:
        followed.add(order.output)
    return [name for name in (*order.judged, order.output) if name not in followed]


class Sender:
    """Sends a step's orders, and remembers what may have taken effect."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._subject = context.subject.id
        self._pulse_s = context.profile.setting("pulse_s")
        self._raised_at: dict[str, float] = {}
        self._unseen: list[str] = []
        self.accepted: set[str] = set()  # the points that were set, lowering an output aside
        self.touched: set[str] = set()  # those, and the ones whose command went unanswered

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

    async def deliver(self, order: Order) -> bool:
        """True if every part was accepted. The output stays on until `lower_outputs`."""
        context, connection = self._context, self._context.connection
        self._unseen = []
        await connection.wait_up(self._subject, _LINK_WAIT_S)
        if mistaken := self._mistaken_identity():
            context.record("order", order=order, withheld="identity", **mistaken)
            return False
        if not all(connection.serves(self._subject, name) for name, _ in order.parts()):
            context.record("order", order=order, withheld="points")
            return False
        before = await self._prepare(order)
        rises = connection.rises[self._subject]
        rises_before = rises[order.reply or ""]
        context.record("order", order=order, before=before)
        for name, value in order.parts():
            # Without all its new values the output would act on old ones.
            if await self.send(name, value) is not Outcome.ACCEPTED:
                return False
        after = await self._watch_read_back(order, before)
        context.record("read_back", values=after)
        replied = False
        if order.reply and connection.serves(self._subject, order.reply):
            replied = await until(lambda: rises[order.reply or ""] > rises_before, context.profile.setting("reply_s"))
        context.record("waited")
        unseen = unproven(order, before, after, replied)
        shown_wrong = any(after.get(name) not in (None, before.get(name)) for name in unseen)
        self._unseen = [] if shown_wrong else unseen  # no answer could mend a wrong read-back
        return True

    async def ask_what_arrived(self, order: Order) -> None:
        """Blind read-back: the operator has not been shown what was sent."""
        if order.arrangement is not Arrangement.USUAL:
            return
        if any(name != order.output for name in self._unseen) and not self._context.may_ask_blind():
            return
        deadline = self._context.clock.monotonic() + BLIND_ANSWER_S
        for name in self._unseen:
            question = self._question(name, order)
            if await self._context.ask(name, question, deadline - self._context.clock.monotonic()) is None:
                return

    async def send(self, name: str, value: Value) -> Outcome:
        commander = self._context.commander
        if is_time(name):
            high, value = halves(int(value))
            if self._context.profile.setting("send_high_halves"):
                await commander.send(name + HIGH, high)
        return await commander.send(name, value, partial(self._note, name, value))

    async def lower_outputs(self) -> bool:
        """True if none is left on. Each has been on for a whole pulse, so that a polling EMS cannot miss it."""
        for name, raised_at in list(self._raised_at.items()):
            await asyncio.sleep(raised_at + self._pulse_s - self._context.clock.monotonic())
            await self.send(name, False)
        return not self._raised_at

    async def read_back(self, *names: str) -> dict[str, Value]:
        times = [name for name in names if is_time(name)]
        values = await self._context.connection.read_back(self._subject, [*names, *(name + HIGH for name in times)])
        for name in times:
            high = values.pop(name + HIGH, 0)
            if name in values:
                values[name] = joined(high, values[name])
        return values

    def _mistaken_identity(self) -> dict[str, Value | str]:
        """The device may be a live bid code's, or another product's, where the same outputs mean something else."""
        profile, latest = self._context.profile, self._context.connection.latest[self._subject]
        for signal, expected in (
            ("bid.code", int(self._subject)),
            ("bid.product", int(profile.setting("product_code"))),
        ):
            found = latest.get(signal, 0)
            if found != expected and (found or profile.setting("confirm_identity")):
                return {"signal": signal, "found": found, "expected": expected}
        return {}

    def _note(self, name: str, value: Value, outcome: Outcome) -> None:
        if value is not False and outcome.may_have_acted:
            self.touched.add(name)
            self.accepted.update([name] if outcome is Outcome.ACCEPTED else [])
        if value is True and outcome.may_have_acted:
            self._raised_at[name] = self._context.clock.monotonic()
        elif value is False and outcome is Outcome.ACCEPTED:
            self._raised_at.pop(name, None)

    async def _prepare(self, order: Order) -> dict[str, Value]:
        """Start from an output and a reply that are off, so that each can be seen to rise."""
        names = [name for name, _ in order.parts()]
        if (await self.read_back(order.output)).get(order.output):
            await self.send(order.output, False)
            await asyncio.sleep(self._pulse_s)
        latest = self._context.connection.latest[self._subject]
        await until(lambda: not latest.get(order.reply or ""), 2 * self._pulse_s)
        return await self.read_back(*names)

    async def _watch_read_back(self, order: Order, before: Mapping[str, Value]) -> dict[str, Value]:
        """A value that was shown once counts, since an EMS may clear it as soon as it has taken it."""
        sent = dict(order.parts())
        seen: dict[str, Value] = {}
        deadline = self._context.clock.monotonic() + self._context.profile.setting("read_back_s")
        while True:
            open_names = [name for name in before if name not in seen or not same(seen[name], sent[name])]
            if not open_names or self._context.clock.monotonic() > deadline:
                return seen
            if seen:
                await asyncio.sleep(_READ_BACK_EVERY_S)
            fresh = await self.read_back(*open_names)
            if not fresh:
                return seen
            seen |= {name: value for name, value in fresh.items() if name not in seen or value != before[name]}

    def _question(self, name: str, order: Order) -> Question:
        facts = {"bid": self._subject, "name": label(name), "command": label(order.output)}
        if name == order.output:
            return Question(say("ask_received", **facts), Expects.YES_NO)
        if is_time(name):
            return Question(say("ask_time", **facts), Expects.TIME)
        return Question(say("ask_value", unit=self._context.profile.signals[name].unit, **facts), Expects.NUMBER)
