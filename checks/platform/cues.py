"""The steps for replies that start on the trader's side: run the site file's trigger, or ask the operator."""

import asyncio
from collections.abc import Callable
from functools import partial

from mtkit.catalog import Wording
from mtkit.clock import until
from mtkit.prompts import Expects, Question
from mtkit.suite import Subject

from .base import Context, Step, label
from .site import Bid, PlatformSite

say = Wording(__file__)

SERVICE_START, SERVICE_END, FINISHED = "service_start", "service_end", "execution_finished"
_OPERATOR_S = 600
_USUAL_S = 2


def step(name: str, site: PlatformSite, subject: Subject) -> Step:
    reply = label(f"reply.{name}")
    trigger = site.triggers.by_reply().get(name)
    names = _names(site.bid_of(subject.id), name)
    actions = (say("run_trigger", trigger=trigger.describe(names), reply=reply),) if trigger else ()
    return Step(name, subject.id, say("step", reply=reply), partial(_cue, name), _USUAL_S, actions)


def _names(bid: Bid, reply: str) -> dict[str, str]:
    return {"bid": str(bid.code), "resource": str(bid.resource), "reply": reply}


async def _cue(name: str, context: Context) -> None:
    reply, subject, connection = f"reply.{name}", context.subject.id, context.connection
    if not connection.serves(subject, reply):
        return
    triggers, rises = context.site.triggers, connection.rises[subject]
    trigger = triggers.by_reply().get(name)
    by_itself = name == FINISHED and triggers.finishes_by_itself and trigger is None
    if not (trigger or by_itself or context.attended):
        return
    await until(lambda: not connection.latest[subject].get(reply), 2 * context.profile.setting("pulse_s"))
    await connection.wait_up(subject, context.profile.setting("reply_s"))
    rises_before = 0 if by_itself else rises[reply]
    context.record("cue", by_itself=by_itself, link_up=connection.is_up(subject))

    def replied() -> bool:
        return rises[reply] > rises_before

    if trigger:
        cued = await context.fire(name, trigger, **_names(context.site.bid_of(subject), name))
    else:
        cued = by_itself or await _ask_until(context, name, replied)
    if cued:
        await until(replied, context.profile.setting("reply_s"))
    context.record("waited", cued=cued)


async def _ask_until(context: Context, name: str, replied: Callable[[], bool]) -> bool:
    """The question goes away by itself when the reply comes."""
    question = Question(say("question", bid=context.subject.id, reply=label(f"reply.{name}")), Expects.DONE)
    asking = asyncio.create_task(context.ask(name, question, _OPERATOR_S))
    try:
        await until(lambda: asking.done() or replied(), 2 * _OPERATOR_S)
        return replied() or bool(asking.result())
    finally:
        asking.cancel()
