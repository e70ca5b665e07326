"""Sending the charge or discharge command, watching it, and ending it."""

import asyncio
import random
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from functools import partial

from mtkit.base.catalog import Wording
from mtkit.base.clock import until
from mtkit.base.times import shown, time_of_day
from mtkit.links.http.client import host_of
from mtkit.links.interface import Cause, Value
from mtkit.record.entries import Entry, Outcome, Report, Skipped, Witness
from mtkit.record.ledger import Standing
from mtkit.runner.connection import LinkConnection
from mtkit.runner.operator import Expects, Question
from mtkit.runner.restoring import Sign
from mtkit.suite.contract import Subject

from ..base import Context, Step
from ..commands import probe
from ..commands.interlocks import in_real_use, mistaken_identity
from ..commands.sending import BLIND_ANSWER_S
from ..commands.table5_dispatch import trial_capacities
from ..commands.undoing import TraderUndo
from ..entries import Probed, Waited
from ..site import Bid
from .api import SERVICE, PlatformApi, Registration
from .callback import COMMAND_S, Callback
from .contract import STOPPED
from .power_step import BEFORE_S, LATEST_S, PowerStep, power_step
from .table7_calls import api_of

say = Wording(__file__)

STEP = "edreg_command"
CAPACITY = "edreg.capacity"
JUDGED = {"capacity": Expects.NUMBER, "start": Expects.TIME}
_PROBED = {"capacity": "dispatch.capacity", "start": "dispatch.service_start"}
_LEAD_PERIODS = (3, 4)  # of five minutes from the last boundary: 10 to 20 minutes ahead
_SMALL = (0.06, 0.1)  # of the capacity, for a command that acts at once
_WATCH_S = 60  # for the power to follow
_SHARPEN_S = 180  # for power that moves to show by how much
_LOOK_S = 2
_EARLY_S = 30  # by which an EMS may count the five minutes short


def step(subject: Subject, bid: Bid) -> Step:
    small, later = small_capacities(bid), trial_capacities(bid)
    actions = (
        say("at_once", least=small[0], most=small[-1]),
        say("cancel"),
        say("later", least=later[0], most=later[-1]),
    )
    return Step(
        STEP,
        subject.id,
        say("step"),
        partial(_command, bid),
        BEFORE_S + _WATCH_S,
        actions,
        changes=(STEP,),
        needs_link=False,
        uses_link=True,
        confirms_itself=True,
    )


def small_capacities(bid: Bid) -> list[float]:
    """As coarse as leaves a choice, since an EMS may keep one decimal."""
    for per_mw in (10, 100, 1000, 10_000):
        least, most = (int(share * bid.capacity_mw * per_mw + 1e-9) for share in _SMALL)
        if least and most - least >= 2:
            break
    return [count / per_mw for count in range(least, most + 1)]


def held_by(probed: Probed | None) -> dict[str, Value]:
    """What the probe came to show. A value that it showed before tells nothing of this command."""
    if probed is None or not probed.before or probed.values.get("dispatch.start") is False:
        return {}
    moved = {name: value for name, value in probed.values.items() if value != probed.before.get(name)}
    return {name: probed.values[signal] for name, signal in _PROBED.items() if signal in probed.values and moved}


async def _command(bid: Bid, context: Context) -> None:
    api = api_of(context)
    if api is None or (registration := api.callbacks.get(bid.code)) is None:
        return
    at_once, start = registration.contract.acts_at_once, None
    capacity = random.choice((small_capacities if at_once else trial_capacities)(bid)) * random.choice((-1, 1))
    if not at_once:
        start = (int(context.clock.now()) // COMMAND_S + random.choice(_LEAD_PERIODS)) * COMMAND_S
    callback = Callback(api, context, registration, start)
    if await _objects(context):
        return
    when = say("now") if start is None else shown(start)
    await context.confirm([say("exactly", capacity=capacity, start=when, url=api.scrubbed(callback.url))])
    # One bid code at a time, so that a reply without a command's id still shows whose it is.
    async with api.turn if at_once else nullcontext():
        meter = Meter(context) if at_once and _is_linked(context) else None
        listening_since = context.clock.monotonic()
        if at_once:
            await asyncio.sleep(max(context.profile.setting("quiet_s"), BEFORE_S if meter else 0))
            if await _objects(context):
                return
        what = say("by_hand", capacity=capacity, start=time_of_day(start or context.clock.now()))
        url = registration.url if registration.url == api.scrubbed(registration.url) else ""
        undo = Cancel(context.restoring(), Standing(context.subject.id, STEP, what, start=start, url=url), own=True)
        undo.meter, undo.listening_since, before = meter, listening_since, await probe.ask(context)
        async with context.changing(undo):
            undo.sent_at = context.clock.monotonic()
            if meter:
                meter.sent_at = context.clock.now()
            undo.refusal_in_doubt = lambda: at_once and callback.reached
            outcome = await context.commander_over(callback).send(CAPACITY, capacity, undo.outcomes.append)
            if outcome is Outcome.ACCEPTED:
                await _watch(context, callback, undo, capacity, before)
            elif outcome is Outcome.REFUSED and undo.refusal_in_doubt():
                await _watch_refused(context, callback, undo, capacity)
            undo.refusal_in_doubt = bool


async def _objects(context: Context) -> bool:
    if objection := mistaken_identity(context) or await in_real_use(context, _no_read_back, "dispatch.start"):
        context.record(Skipped(Cause.of("withheld", objection)))
    return objection is not None


async def _watch(context: Context, callback: Callback, undo: "Cancel", capacity: float, before: Probed) -> None:
    replied = await until(callback.was_replied_to, context.profile.setting("reply_s"))
    context.record(Waited())
    after = await probe.watch(context, lambda held: undo.stands_in(held) is not False)
    undo.saw(Witness.PROBE, after.values)
    probed = Probed(after.values, after.problem or before.problem, before.values)
    known = {*callback.echo, *held_by(context.record(probed) if context.site.probe else None)}
    known |= undo.registration().contract.reply.request_values() if replied else set()
    known |= {"start"} if undo.change.start is None else set()
    if undo.meter and await undo.meter.watch(capacity):
        known.add("capacity")
    if undo.meter and undo.meter.has_seen:
        undo.saw(Witness.READ_BACK, {"dispatch.start": True})
    for name, expects in JUDGED.items():
        if name not in known and context.may_ask_blind():
            question = Question(say(f"ask.{name}", bid=context.subject.id), expects)
            await context.ask(name, question, BLIND_ANSWER_S / len(JUDGED))


async def _watch_refused(context: Context, callback: Callback, undo: "Cancel", capacity: float) -> None:
    """An EMS may act all the same: some say `"status": 200` for success."""
    if not await until(callback.was_replied_to, context.profile.setting("reply_s")) and undo.meter:
        await undo.meter.watch(capacity)
        if undo.meter.has_seen:
            undo.saw(Witness.READ_BACK, {"dispatch.start": True})


async def _no_read_back(*_: str) -> dict[str, Value]:
    return {}


def _is_linked(context: Context) -> bool:
    return isinstance(context.run.connection, LinkConnection) and context.connection.is_up(context.subject.id)


class Meter:
    """The telemetry's power, from now until a command must be over."""

    def __init__(self, context: Context) -> None:
        from ..telemetry.assembly import Assembly

        self._context = context
        self._assembly = Assembly("resource", context.profile)
        self._unread = [Report(values=dict(context.connection.latest[context.subject.id]), invalid=(), asked=True)]
        self.sent_at = self._sent_mw = 0.0
        self._seen: PowerStep | None = None
        context.run.journal.listeners.append(self._hear)

    @property
    def has_seen(self) -> bool:
        return self._seen is not None

    async def watch(self, sent_mw: float) -> bool:
        """Whether the power tells what arrived. It returns as soon as it does."""
        while True:
            moved = self._step()
            told = moved is not None and (moved.is_of(sent_mw) or moved.contradicts(sent_mw))
            longest_s = _SHARPEN_S if moved and not moved.is_absent(sent_mw) else _WATCH_S
            clear = moved if moved and moved.is_clear(sent_mw) else None
            if told or (clear and clear.replaces(sent_mw)) or self._context.clock.now() > self.sent_at + longest_s:
                self._seen, self._sent_mw = clear, sent_mw
                return told
            await asyncio.sleep(_LOOK_S)

    def stands(self) -> bool | None:
        moved = self._step(latest=True) if self._seen else None
        return moved.still_shows(self._seen, self._sent_mw) if moved and self._seen else None

    def is_awaited(self) -> bool:
        return self.has_seen and self.stands() is not False

    def _step(self, *, latest: bool = False) -> PowerStep | None:
        records, self._unread = self._assembly.add(self._unread).measured.records(), []
        return power_step(records, self.sent_at, self._context.clock.now(), latest=latest)

    def _hear(self, entry: Entry) -> None:
        over = self.sent_at and entry.time > self.sent_at + 3 * COMMAND_S
        if isinstance(entry, Report) and entry.subject == self._context.subject.id and not over:
            self._unread.append(entry)


class Cancel(TraderUndo):
    """A command of 0 MW for the same time. The callback's answer only says that it arrived."""

    def __init__(self, context: Context, change: Standing, *, own: bool) -> None:
        super().__init__(context, change, own=own)
        self._api: PlatformApi = context.run.services[SERVICE]
        self._events = self._api.events[int(change.subject)]
        self.outcomes: list[Outcome] = []  # of the command itself
        self.refusal_in_doubt: Callable[[], bool] = bool  # until it was watched to the end
        self.meter: Meter | None = None
        self.listening_since = self.sent_at = context.clock.monotonic()
        self._ends_from: float | None = None  # from when a reply that tells an end shows this one's

    def registration(self) -> Registration:
        """The latest, if its contract can say this command."""
        latest = self._api.callbacks.get(int(self.change.subject))
        fitting = [each for each in self._api.setup.contracts if each.acts_at_once == (self.change.start is None)]
        if latest and latest.contract in fitting:
            return latest
        return Registration(self.change.url if fitting else "", (fitting or self._api.setup.contracts)[0])

    def may_have_acted(self) -> bool:
        replied = any(at >= self.sent_at for at, _ in self._events)  # whatever the callback answered
        moved = self.meter is not None and self.meter.has_seen
        return replied or moved or self.refusal_in_doubt() or any(outcome.may_have_acted for outcome in self.outcomes)

    def stands_in(self, shown: Mapping[str, Value]) -> bool | None:
        told = [bool(shown[signal]) for signal in ("dispatch.start", "dispatch.capacity") if signal in shown]
        return all(told) if told else None

    def ends_in_s(self) -> float:
        if not self.own or self.change.start is not None:
            return 0
        over = self.sent_at + COMMAND_S + self.context.profile.setting("reply_s") + (LATEST_S if self.meter else 0)
        return over - self.context.clock.monotonic()

    async def read_back(self) -> Mapping[str, Value]:
        stands = self.meter.stands() if self.meter else None
        return {} if stands is None else {"dispatch.start": stands}

    async def look(self) -> Sign | None:
        if self._has_ended():
            self.answered, self.sent = Witness.REPLY, True
        sign = await super().look()
        # Power that showed the command must show it gone, also if the telemetry stops meanwhile.
        return None if sign and sign.by is Witness.REPLY and self.meter and self.meter.has_seen else sign

    async def send(self) -> Outcome | None:
        context, registration = self.context, self.registration()
        if not self._api.setup.may_call(host_of(registration.url)) or await self.may_be_taipowers():
            return None
        if self._ends_from is None:
            self._ends_from = (
                self.sent_at + COMMAND_S - _EARLY_S if self._told_an_end_unasked() else context.clock.monotonic()
            )
        callback, reply_s = (
            Callback(self._api, context, registration, self.change.start),
            context.profile.setting("reply_s"),
        )
        outcome = await context.commander_over(callback).send(CAPACITY, 0)
        self.sent |= outcome is Outcome.ACCEPTED
        tells_ends = STOPPED in registration.contract.reply.request_values()
        if outcome.may_have_acted and await until(self._has_ended if tells_ends else callback.was_replied_to, reply_s):
            self.answered = Witness.REPLY
        await probe.watch(context, lambda held: not self.stands_in(held))
        deadline = context.clock.monotonic() + _WATCH_S
        while self.sent and self.meter and self.meter.is_awaited() and context.clock.monotonic() < deadline:
            await asyncio.sleep(_LOOK_S)
        if self.ends_in_s() > 0 and not self.answered and not self.meter and outcome.may_have_acted:
            context.run.announce(
                say("waiting", bid=self.change.subject, until=time_of_day(context.clock.now() + self.ends_in_s()))
            )
        return outcome if callback.reached else Outcome.NOT_SENT

    def _has_ended(self) -> bool:
        return self._ends_from is not None and any(ended and at >= self._ends_from for at, ended in self._events)

    def _told_an_end_unasked(self) -> bool:
        """Before the command, or straight after it: then the next such reply shows nothing either."""
        heard = [(at, ended) for at, ended in self._events if at >= self.listening_since and self.own]
        return any(ended for at, ended in heard if at < self.sent_at) or bool(heard and heard[-1][1])
