"""The steps for replies that start on the trader's side: run the site file's trigger, or ask the operator."""

from collections.abc import Callable
from functools import partial

from mtkit.base.catalog import Wording
from mtkit.base.clock import until
from mtkit.base.findings import Finding
from mtkit.base.text import Text
from mtkit.record.entries import Triggered
from mtkit.runner.operator import Expects, Question
from mtkit.suite.contract import Subject

from ..base import Context, Step, label
from ..entries import Cued, Waited
from ..site import Bid, PlatformSite

say = Wording(__file__)

SERVICE_START, SERVICE_END, FINISHED = "service_start", "service_end", "execution_finished"
_OPERATOR_S = 600
USUAL_S = 2


def step(name: str, site: PlatformSite, subject: Subject) -> Step:
    reply = label(f"reply.{name}")
    actions = trigger_actions(name, site, subject)
    return Step(name, subject.id, say("step", reply=reply), partial(_cue_reply, name), USUAL_S, actions)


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
    await until(lambda: not connection.latest[subject].get(reply), 2 * context.profile.setting("pulse_s"))
    await connection.wait_up(subject, context.profile.setting("reply_s"))
    rises_before = 0 if by_itself else rises[reply]
    context.record(Cued(by_itself=by_itself, link_up=connection.is_up(subject)))

    def replied() -> bool:
        return rises[reply] > rises_before

    if by_itself:
        await until(replied, context.profile.setting("reply_s"))
    cued = by_itself or await cue(context, name, say("question", bid=subject, reply=label(reply)), replied)
    if cued and not replied():
        await connection.verify()
    context.record(Waited(cued=cued))
