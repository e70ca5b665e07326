"""The steps for replies that start on the trader's side: run the site file's trigger, or ask the operator."""

from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from functools import partial

from mtkit.base.catalog import Wording
from mtkit.base.clock import uninterrupted, until
from mtkit.base.findings import Finding
from mtkit.base.text import Text
from mtkit.links.interface import Cause, Value
from mtkit.record.entries import Outcome, Skipped, Triggered, Witness
from mtkit.record.ledger import Standing
from mtkit.runner.operator import Expects, Question
from mtkit.suite.contract import Subject

from ..base import Context, Step, label
from ..commands import interlocks, probe
from ..commands.sending import Outputs
from ..commands.undoing import TraderUndo, is_heard_out
from ..entries import Cued, Waited
from ..quiet import pulses_over
from ..site import Bid, PlatformSite

say = Wording(__file__)

SERVICE_START, SERVICE_END, FINISHED = "service_start", "service_end", "execution_finished"
_OPERATOR_S = 600
USUAL_S = 2
_REPLY_S = 3  # with the end of the reply before it
_HELD_S = 300  # for the step that tests the service's end


def step(name: str, site: PlatformSite, subject: Subject) -> Step:
    reply = label(f"reply.{name}")
    actions, changes = trigger_actions(name, site, subject), []
    if actions and name == SERVICE_START:
        ending = trigger_actions(SERVICE_END, site, subject)
        actions += (say("then_end", action=ending[0]) if ending else say("no_end"),)
        changes = [probe.SERVICE]
    procedure = partial(_cue_reply, name)
    return Step(name, subject.id, say("step", reply=reply), procedure, _REPLY_S, actions, changes=tuple(changes))


def trigger_actions(name: str, site: PlatformSite, subject: Subject) -> tuple[Text, ...]:
    trigger = site.triggers.by_name().get(name)
    names = _names(site.bid_of(subject.id), name)
    return (say("run_trigger", name=name, trigger=trigger.describe(names)),) if trigger else ()


async def cue(context: Context, name: str, request: Text, happened: Callable[[], bool]) -> bool:
    """Run the trigger, else ask the operator, and wait for what should follow. False if nobody acted."""
    if trigger := context.site.triggers.by_name().get(name):
        cued = await context.fire(name, trigger, **_names(context.site.bid_of(context.subject.id), name))
    else:
        cued = await context.ask_until(name, Question(request, Expects.DONE), happened, _OPERATOR_S)
    if cued:
        await until(happened, context.profile.setting("reply_s"))
    return cued


def trigger_failed(triggered: Triggered) -> Finding:
    return say.errored("trigger_failed", problem=triggered.problem).adding(entries=[triggered.seq])


def _names(bid: Bid, reply: str) -> dict[str, str]:
    return {"bid": str(bid.code), "resource": str(bid.resource), "reply": reply}


async def _cue_reply(name: str, context: Context) -> None:
    reply, subject, connection = f"reply.{name}", context.subject.id, context.connection
    if not connection.serves(subject, reply):
        return
    triggers, rises = context.site.triggers, connection.rises[subject]
    trigger = triggers.by_name().get(name)
    by_itself = name == FINISHED and triggers.finishes_by_itself and trigger is None
    if not (trigger or by_itself or context.attended):
        return
    await _until_off(context, reply)
    if not by_itself and (objection := await _objection(context)):
        context.record(Skipped(Cause.of("withheld", objection)))
        return
    rises_before = 0 if by_itself else rises[reply]
    context.record(Cued(by_itself=by_itself, link_up=connection.is_up(subject)))

    def replied() -> bool:
        return rises[reply] > rises_before

    if by_itself:
        await until(replied, context.profile.setting("reply_s"))
    async with _service_in_hand(context, name, replied, trusted=rises_before <= _count_asking(context, name)):
        cued = by_itself or await cue(context, name, say("question", bid=subject, reply=label(reply)), replied)
        if cued and not replied():
            await connection.verify()
        context.record(Waited(cued=cued))


def _count_asking(context: Context, name: str) -> int:
    """Returns how often this reply was asked for before. One that rose more often shows nothing."""
    asked = context.connection.raised[context.subject.id]
    asked[name] += 1
    return asked[name] - 1


async def _until_off(context: Context, reply: str) -> None:
    subject, connection = context.subject.id, context.connection
    await pulses_over(context, reply)
    await connection.wait_up(subject, context.profile.setting("reply_s"))


async def _objection(context: Context) -> Finding | None:
    """Whatever would keep a command from going. The end of a service that this run began is its undoing."""
    if context.step.id == SERVICE_END and context.run.restorer.undo_of(context.subject.id, probe.SERVICE):
        return interlocks.unreachable(context)
    if objection := interlocks.unreachable(context) or interlocks.mistaken_identity(context):
        return objection
    if interlocks.is_live(context) and (await probe.ask(context)).values.get(probe.SERVICE):
        return say.inconclusive("in_service")
    return await interlocks.in_real_use(context, Outputs(context).read_back, "dispatch.start")


@asynccontextmanager
async def _service_in_hand(
    context: Context, name: str, replied: Callable[[], bool], *, trusted: bool
) -> AsyncIterator[None]:
    """A trigger that starts the service makes a change, and the test of its end is the first try at undoing it."""
    restorer, bid = context.run.restorer, context.site.bid_of(context.subject.id)
    if name == SERVICE_START and context.step.actions:
        change = Standing(context.subject.id, probe.SERVICE, say("end_by_hand"), by_hand=bid.end_by_hand)
        undo = EndService(context.restoring(), change, own=True)
        undo.start_is_over = lambda: is_heard_out(context, context.fired_at, replied())
        async with context.changing(undo, hold_s=_HELD_S if context.wants("4.2") else 0):
            yield
            if context.site.probe:
                undo.saw(
                    Witness.PROBE, (await probe.watch(context, lambda held: bool(held.get(probe.SERVICE, 1)))).values
                )
        return
    yield
    if name == SERVICE_END and isinstance(held := restorer.undo_of(context.subject.id, probe.SERVICE), EndService):
        held.by_the_step = held.sent = SERVICE_END in context.fired
        held.answered = Witness.REPLY if replied() and trusted else None
        await uninterrupted(restorer.release(held.change))


class EndService(TraderUndo):
    by_the_step = False
    start_is_over: Callable[[], bool] = staticmethod(lambda: True)

    def stands_in(self, shown: Mapping[str, Value]) -> bool | None:
        return bool(shown[probe.SERVICE]) if probe.SERVICE in shown else None

    def may_have_acted(self) -> bool:
        return True  # a trigger that failed may have got part of the way

    async def send(self) -> Outcome | None:
        context, reply, subject = self.context, f"reply.{SERVICE_END}", self.context.subject.id
        if (trigger := context.site.triggers.service_end) is None or await self.may_be_taipowers():
            return None
        if not self.own and interlocks.mistaken_identity(context):
            return None
        if self.by_the_step:
            self.by_the_step = False
        else:
            await context.run.restorer.if_time_allows(until(self.start_is_over, context.profile.setting("reply_s")))
            await context.run.restorer.if_time_allows(_until_off(context, reply))
            rises, settled = context.connection.rises[subject], self.start_is_over()
            before, asked = rises[reply], _count_asking(context, SERVICE_END)
            if not await context.fire(SERVICE_END, trigger, **_names(context.site.bid_of(subject), SERVICE_END)):
                return Outcome.REFUSED
            self.sent = True
            if await until(lambda: rises[reply] > before, context.profile.setting("reply_s")):
                self.answered = Witness.REPLY if settled and before <= asked else None
            else:
                await context.connection.verify()
        await probe.watch(context, lambda held: not held.get(probe.SERVICE))
        return Outcome.ACCEPTED if context.connection.takes_commands(subject) else Outcome.UNKNOWN
