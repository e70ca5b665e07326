"""Table 5, item 2.4, and table 7, item 4.10: the charge or discharge command, and the reply to it."""

import random
from functools import partial

from mtkit.base.catalog import Wording
from mtkit.base.clock import until
from mtkit.base.findings import Finding
from mtkit.base.text import listing
from mtkit.base.times import duration, shown, time_of_day
from mtkit.record.entries import Answered, Delivery, Entries, Outcome
from mtkit.runner.operator import Expects, Question
from mtkit.suite.contract import Subject

from ..base import Check, Context, Evidence, Step, assumed_settings
from ..commands.sending import BLIND_ANSWER_S
from ..commands.table5_dispatch import trial_capacities
from ..entries import Call, CallbackAnswer, CalledBack, Waited
from ..products import Product
from ..site import Bid
from .api import differences
from .callback import COMMAND_S, Callback
from .contract import REPLY as REPLY_CALL
from .table7_calls import api_of, assumed_contract, described

say = Wording(__file__)

STEP = "edreg_command"
CAPACITY = "edreg.capacity"
_LEAD_PERIODS = (3, 4)  # of five minutes from the last boundary: 10 to 20 minutes ahead
_JUDGED = {"capacity": Expects.NUMBER, "start": Expects.TIME}


def judge_command(evidence: Evidence) -> Finding:
    attempt = evidence.attempt(STEP)  # the first of each kind counts: later ones are of the command that cancels it
    cue, answered, delivery = attempt.first(CalledBack), attempt.first(CallbackAnswer), attempt.first(Delivery)
    if not (cue and answered and delivery):
        return say.inconclusive("not_sent")
    sent, typed = cue.values, [entry for entry in attempt.of(Answered) if entry.value is not None]
    shown_back = answered.echo | {entry.topic: entry.value for entry in typed}
    facts = {"capacity": sent["capacity"], "start": shown(sent["start"]), "url": cue.url}
    if delivery.outcome is not Outcome.ACCEPTED:
        trouble = say(f"trouble.{answered.trouble}") if answered.trouble else f"HTTP {answered.status}"
        finding = say.failed("not_taken", trouble=trouble, **facts)
    elif wrong := differences(sent, shown_back):
        finding = say.failed("misread", wrong=listing(wrong), **facts)
    elif _JUDGED.keys() <= shown_back.keys() or any(call.problem is None for call in _replies(evidence, attempt)):
        finding = say.passed("received", **facts)
    else:
        finding = say.inconclusive("unproven")
    return finding.adding(
        measured={"sent": sent, "status": answered.status},
        entries=[cue.seq, answered.seq],
        assumptions=assumed_contract(evidence),
        attestations=(say("typed", operator=entry.operator, time=shown(entry.time)) for entry in typed[:1]),
    )


def judge_reply(evidence: Evidence) -> Finding:
    attempt = evidence.attempt(STEP)
    cue, waited = attempt.first(CalledBack), attempt.first(Waited)
    if not (cue and waited):
        return say.inconclusive("not_delivered" if attempt.of(CallbackAnswer) else "not_sent")
    replies = _replies(evidence, attempt)
    wrong = [call for call in replies if call.problem]
    if right := next((call for call in replies if call.problem is None), None):
        delay = round(right.mono - cue.mono, 3)
        finding = say.passed("replied", delay=delay).adding(measured={"delay_s": delay}, advisories=described(wrong))
    elif wrong:
        finding = say.failed("wrong_reply", request=described(wrong)[-1])
    else:
        finding = say.failed("no_reply", waited=duration(waited.mono - cue.mono))
    strays = [call for call in evidence.of(Call) if call.operation is None and call.seq > cue.seq]
    return finding.adding(
        entries=[entry.seq for entry in (cue, waited, *replies)],
        details=[] if right else described(strays),
        assumptions=assumed_contract(evidence) + assumed_settings(evidence.profile, "reply_s"),
    )


COMMAND = Check("2.4", say, "command", judge_command, STEP, (Product.EDREG,))
REPLY = Check("4.10", say, "reply", judge_reply, STEP, (Product.EDREG,))


def _replies(evidence: Evidence, attempt: Entries) -> list[Call]:
    """Those that came in time, but for ones that are rightly about another of our commands."""
    cue, waited = attempt.first(CalledBack), attempt.first(Waited)
    if not (cue and waited):
        return []
    calls = (call for call in evidence.of(Call) if call.operation == REPLY_CALL and cue.seq < call.seq < waited.seq)
    return [call for call in calls if call.problem or not differences(cue.values, call.values)]


def step(subject: Subject, bid: Bid) -> Step:
    capacities = trial_capacities(bid)
    actions = (say("action", least=capacities[0], most=capacities[-1]), say("cancel"))
    return Step(
        STEP, subject.id, say("step"), partial(_command, capacities), 5, actions, needs_link=False, confirms_itself=True
    )


async def _command(capacities: list[float], context: Context) -> None:
    api, code = api_of(context), int(context.subject.id)
    if api is None or code not in api.callbacks:
        return
    start = (int(context.clock.now()) // COMMAND_S + random.choice(_LEAD_PERIODS)) * COMMAND_S
    capacity = random.choice(capacities) * random.choice((-1, 1))
    url = api.scrubbed(api.callbacks[code])
    await context.confirm([say("exactly", capacity=capacity, start=shown(start), url=url)])
    callback = Callback(api, context, start)
    commander = context.commander_over(callback)
    outcomes: list[Outcome] = []
    replies_before = api.accepted[code].count(REPLY_CALL)

    def replied() -> bool:
        return api.accepted[code].count(REPLY_CALL) > replies_before

    async def restore() -> bool:
        standing = any(outcome.may_have_acted for outcome in outcomes)
        return not standing or await commander.send(CAPACITY, 0) is Outcome.ACCEPTED

    async with commander.changing(say("cancel_by_hand", capacity=capacity, start=time_of_day(start)), restore):
        if await commander.send(CAPACITY, capacity, outcomes.append) is Outcome.ACCEPTED:
            await until(replied, context.profile.setting("reply_s"))
            context.record(Waited())
            for name, expects in _JUDGED.items() if not replied() else ():
                if name not in callback.echo and context.may_ask_blind():
                    await context.ask(
                        name, Question(say(f"ask.{name}", bid=code), expects), BLIND_ANSWER_S / len(_JUDGED)
                    )
