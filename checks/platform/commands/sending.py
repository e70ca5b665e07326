"""Sending one of the platform's commands, and seeing what became of it."""

import asyncio
import copy
import math
from abc import abstractmethod
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

from mtkit.base.catalog import Wording
from mtkit.base.clock import until
from mtkit.base.findings import Finding
from mtkit.base.text import Text
from mtkit.links.interface import Cause, Value
from mtkit.record.entries import Options, Outcome
from mtkit.record.ledger import Standing
from mtkit.runner.operator import Expects, Question
from mtkit.runner.restoring import Sign
from mtkit.site.profiles import HIGH
from mtkit.suite.contract import Subject

from ..base import Context, Step, amount, is_time, label
from ..entries import Arrangement, Order, Ordered, Probed, ReadBack, Waited
from ..quiet import pulses_over
from ..telemetry.stamped import halves, joined
from . import interlocks, probe
from .kinds import BY_OUTPUT, GAP, has_own_manner
from .orders import as_probed, same, unproven
from .undoing import TraderUndo, is_heard_out, worst_of

say = Wording(__file__)

_LINK_WAIT_S = 20
BLIND_ANSWER_S = 240  # for all of an order's questions, so that a dispatch is ended before its service starts
_READ_BACK_EVERY_S = 0.25

ORDER_S = 6
_GAPS = 3  # between an order's parts, on average


@dataclass(frozen=True)
class Seen:
    """What became of an order that was accepted and watched to its end."""

    read_back: Mapping[str, Value]
    held: Mapping[str, Value]  # by the probe
    answered: bool  # by a reply that nothing else is known to raise
    over_live_link: bool


class Sender:
    def __init__(self, context: Context, outputs: "Outputs | None" = None) -> None:
        self._context = context
        self._subject = context.subject.id
        self._unseen: list[str] = []
        self.outputs = outputs or Outputs(context)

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

    async def shown(self, *names: str) -> dict[str, Value]:
        """What the EMS holds of these, as far as its probe or its read-backs tell."""
        held = (await probe.ask(self._context)).values
        return await self.outputs.read_back(*names) | {name: held[name] for name in names if name in held}

    async def deliver(self, order: Order) -> Seen | None:
        """None unless every part was accepted. The output stays on until it is lowered."""
        context, self._unseen, gap_s = self._context, [], 0.0
        if order.arrangement is Arrangement.PROFILES:
            order = replace(order, sequence=BY_OUTPUT[order.output].sequence_in(context.profile) or ())
            gap_s = context.profile.setting(GAP)
        await self.linked()
        held_before = await probe.ask(context)
        before, replied, trusted = await self._prepare(order)
        if reason := interlocks.unreachable(context):
            context.record(Ordered(order=order, withheld=Cause.of("withheld", reason)))
            return None
        context.record(Ordered(order=order, before=before))
        drops = context.connection.drops
        if order.reply and context.connection.serves(self._subject, order.reply):
            self.outputs.answered[order.output] = lambda: replied() or context.connection.drops > drops
        for position, (name, value) in enumerate(order.parts()):
            if position and gap_s:
                await asyncio.sleep(gap_s)
            # Without all its new values the output would act on old ones.
            if await self.outputs.send(name, value) is not Outcome.ACCEPTED:
                return None
        read_back = await self.outputs.watch(dict(order.parts()), before)
        context.record(ReadBack(values=read_back))
        await self._await_reply(order, replied)
        context.record(Waited())
        in_time, probed = replied(), await self._probed(order, held_before)
        earlier, after = as_probed(order, before, read_back, probed)
        unseen = unproven(order, earlier, after, in_time)
        shown_wrong = any(after.get(name) not in (None, earlier.get(name)) for name in unseen)
        self._unseen = [] if shown_wrong else unseen  # no answer could mend a wrong read-back
        return Seen(read_back, probed.values, replied() and trusted, context.connection.is_up(self._subject))

    async def put_back(self, order: Order, *, needing: str | None = None) -> tuple[Outcome, bool]:
        """An order that undoes another, and whether it was answered. Only the value `needing` must be accepted."""
        settled, owed, restorer = True, self.outputs.answered, self._context.run.restorer
        if order.output in self.outputs.touched and order.output in owed:
            # The reply that the test is still owed would pass for the undoing's.
            has_come = owed.pop(order.output)
            await restorer.if_time_allows(until(has_come, self._context.profile.setting("reply_s")))
            settled = has_come()
        others_over = partial(self.outputs.are_heard_out, but=order.output)
        await restorer.if_time_allows(until(others_over, self._context.profile.setting("reply_s")))
        before, replied, trusted = await self._prepare(order)
        settled = settled and others_over()
        if restorer.pressed.is_set():  # there was no quiet time, so any reply that is owed might
            settled = settled and all(has_come() for has_come in owed.values())
        for name, value in order.parts():
            outcome = await self.outputs.send(name, value)
            if outcome is not Outcome.ACCEPTED and name in (needing, order.output):
                return outcome, False
        await self.outputs.watch(dict(order.parts()), before)
        await self._await_reply(order, replied)
        await probe.watch(self._context, partial(_holds, order))
        heard_out = replied() or self._context.connection.takes_commands(self._subject)
        return Outcome.ACCEPTED if heard_out else Outcome.UNKNOWN, replied() and trusted and settled

    async def ask_what_arrived(self, order: Order) -> bool:
        """Blind read-back: the operator has not been shown what was sent. True if they saw the command itself."""
        if order.arrangement is not Arrangement.USUAL:
            return False
        if any(name != order.output for name in self._unseen) and not self._context.may_ask_blind():
            return False
        deadline = self._context.clock.monotonic() + BLIND_ANSWER_S
        for name in self._unseen:
            question = self._question(name, order)
            answer = await self._context.ask(name, question, deadline - self._context.clock.monotonic())
            if answer is None or name == order.output:
                return answer is True
        return False

    async def _probed(self, order: Order, before: Probed) -> Probed:
        if self._context.site.probe is None:
            return before
        after = await probe.watch(self._context, partial(_holds, order))
        return self._context.record(Probed(after.values, after.problem or before.problem, before.values))

    async def _prepare(self, order: Order) -> tuple[dict[str, Value], Callable[[], bool], bool]:
        """Start from an output and a reply that are off.

        Returns the read-backs, a test for the reply, and whether it has so far risen only when this output did.
        """
        connection, reply = self._context.connection, order.reply or ""
        if (await self.outputs.read_back(order.output)).get(order.output):
            await self.outputs.send(order.output, False)
        await self._context.run.restorer.if_time_allows(self.outputs.rest(order.output))
        await self._context.run.restorer.if_time_allows(pulses_over(self._context, reply))
        before = await self.outputs.read_back(*(name for name, _ in order.parts()))
        rises = connection.rises[self._subject]
        rises_before = rises[reply]
        trusted = rises_before <= connection.raised[self._subject][order.output]
        return before, lambda: rises[reply] > rises_before, trusted

    async def _await_reply(self, order: Order, replied: Callable[[], bool]) -> None:
        awaited = order.reply and self._context.connection.serves(self._subject, order.reply)
        if awaited and not await until(replied, self._context.profile.setting("reply_s")):
            await self._context.connection.verify()  # a dead tunnel is as silent as a dead EMS

    def _question(self, name: str, order: Order) -> Question:
        facts = {"bid": self._subject, "name": label(name), "command": label(order.output)}
        if name == order.output:
            return Question(say("ask_received", **facts), Expects.YES_NO)
        if is_time(name):
            return Question(say("ask_time", **facts), Expects.TIME)
        return Question(say("ask_value", unit=self._context.profile.signals[name].unit, **facts), Expects.NUMBER)


def _holds(order: Order, held: Mapping[str, Value]) -> bool:
    return all(same(held[name], value) for name, value in order.parts() if name in held)


class Outputs:
    """A binary output stays on, and then off, for a whole pulse, so that an EMS that polls it misses no edge."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._pulse_s = context.profile.setting("pulse_s")
        self._switched_at: dict[str, float] = {}
        self._raised_at: dict[str, float] = {}
        self.on: set[str] = set()
        self.answered: dict[str, Callable[[], bool]] = {}  # by output: whether no reply to it is still to come
        self.touched: set[str] = set()  # set, or sent a value without an answer; lowering an output aside

    def under(self, context: Context) -> Self:
        """The same outputs, commanded for another purpose."""
        twin = copy.copy(self)
        twin._context = context
        return twin

    async def send(self, name: str, value: Value) -> Outcome:
        commander = self._context.commander
        if is_time(name):
            high, value = halves(int(value))
            if self._context.profile.setting("send_high_halves"):
                await commander.send(name + HIGH, high)
        await self.rest(name)
        outcome = await commander.send(name, value, partial(self._note, name, value))
        if outcome is Outcome.REFUSED and value is True and (await self.read_back(name)).get(name):
            self._note(name, value, Outcome.UNKNOWN)  # it said no, and did it
        return outcome

    async def rest(self, name: str) -> None:
        await asyncio.sleep(max(self._switched_at.get(name, -math.inf) + self._pulse_s - self._now(), 0))

    def are_heard_out(self, *, but: str) -> bool:
        others = ((name, at) for name, at in self._raised_at.items() if name != but)
        return all(
            is_heard_out(self._context, at, name not in self.answered or self.answered[name]()) for name, at in others
        )

    async def end_pulse(self, name: str) -> None:
        """Of a test's command, which an EMS may as well miss. An undoing's pulse and the rest before stay whole."""
        if name in self.on:
            await self._context.run.restorer.if_time_allows(self.rest(name))
            self._switched_at.pop(name, None)

    async def lower(self) -> Outcome:
        """An output that resets itself may refuse to be switched off, which matters only if it shows on."""
        outcomes = [Outcome.ACCEPTED]
        for name in sorted(self.on):
            outcome = await self.send(name, False)
            if outcome is Outcome.REFUSED and not (await self.read_back(name)).get(name, name == "notice.shortage"):
                self.on.discard(name)
            else:
                outcomes.append(outcome)
        return worst_of(*outcomes)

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
            self.on.discard(name)
            self._switched_at[name] = self._now()
        elif value is not False and outcome.may_have_acted:
            self.touched.add(name)
            if value is True:
                self.on.add(name)
                self._switched_at[name] = self._raised_at[name] = self._now()

    def _now(self) -> float:
        return self._context.clock.monotonic()


class OrderUndo(TraderUndo):
    """The undoing of a command that went over the link."""

    output: str  # which made the change

    def __init__(self, context: Context, change: Standing, outputs: Outputs | None = None) -> None:
        """`outputs` are those of the step that makes the change."""
        super().__init__(context, change, own=outputs is not None)
        self.sender = Sender(context, outputs and outputs.under(context))
        self.outputs = self.sender.outputs
        if not self.own:
            self.outputs.on.add(self.output)

    @abstractmethod
    async def command(self) -> Outcome | None: ...

    def may_have_acted(self) -> bool:
        return self.output in self.outputs.touched

    async def look(self) -> Sign | None:
        sign = await super().look()
        # An output that is left on could make the change again.
        return None if sign and not sign.stands and self.own and self.outputs.on else sign

    async def send(self) -> Outcome | None:
        connection, subject = self.context.connection, self.context.subject.id
        if not await until(lambda: connection.takes_commands(subject), _LINK_WAIT_S):
            return Outcome.NOT_SENT
        if not self.own:
            if interlocks.mistaken_identity(self.context) or not connection.serves(subject, self.output):
                return None
            quiet = asyncio.sleep(2 * self.context.profile.setting("pulse_s"), True)
            if not await self.context.run.restorer.if_time_allows(quiet):  # it shows a reply that rises by itself
                self.outputs.answered[self.output] = lambda: False
        if not self.sent:
            await self.outputs.end_pulse(self.output)
        outcome = await self.outputs.lower()
        sign = await super().look()
        if sign is None or sign.stands:
            if (commanded := await self.command()) is None:
                return None
            outcome = worst_of(commanded, await self.outputs.lower())
        if outcome is Outcome.UNKNOWN:
            await connection.verify()
        return outcome


def order_step(
    name: str,
    title: Text,
    subject: Subject,
    options: Options,
    once: Callable[[Context, Sender, Arrangement], Awaitable[bool]],
    actions: list[Text],
    orders: int,
) -> Step:
    assert subject.profile is not None
    own = has_own_manner(subject.profile, name)
    others = [Arrangement.OUTPUT_FIRST, Arrangement.OUTPUT_BETWEEN] * options.rehearse_order
    arrangements = [Arrangement.USUAL, *[Arrangement.PROFILES] * own, *others]

    async def procedure(context: Context) -> None:
        sender = Sender(context)
        for arrangement in arrangements:
            sender.outputs.touched.clear()
            # Another order is tried only on top of our own values, and only if all was put back.
            if not await once(context, sender, arrangement):
                return

    rehearsal = [say("rehearse", count=len(others))] if others else []
    rehearsal += [say("as_profile", gap=subject.profile.setting(GAP))] * own
    seconds = orders * len(arrangements) * ORDER_S + own * orders * _GAPS * subject.profile.setting(GAP)
    return Step(
        name, subject.id, title, procedure, seconds, (*actions, *rehearsal), changes=(name,), confirms_itself=True
    )
