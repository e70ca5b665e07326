"""Table 5, item 2.4, and table 7, item 4.10: the charge or discharge command, and the reply to it."""

import random
from collections.abc import Mapping
from functools import partial

from mtkit.base.catalog import Wording
from mtkit.base.clock import until
from mtkit.base.findings import Finding
from mtkit.base.text import listing
from mtkit.base.times import duration, shown, time_of_day
from mtkit.links.http.client import host_of
from mtkit.links.interface import Cause, Value
from mtkit.record.entries import Answered, Delivery, Entries, Outcome, Skipped, Witness
from mtkit.record.ledger import Standing
from mtkit.runner.operator import Expects, Question
from mtkit.suite.contract import Subject

from ..base import Check, Context, Evidence, Step, assumed_settings
from ..commands import probe
from ..commands.interlocks import in_real_use, mistaken_identity
from ..commands.sending import BLIND_ANSWER_S
from ..commands.table5_dispatch import trial_capacities
from ..commands.undoing import TraderUndo
from ..entries import Call, CallbackAnswer, CalledBack, Probed, Waited
from ..products import Product
from ..site import Bid
from .api import SERVICE, differences
from .callback import COMMAND_S, Callback
from .contract import REPLY as REPLY_CALL
from .table7_calls import api_of, assumed_contract, described

say = Wording(__file__)

STEP = "edreg_command"
CAPACITY = "edreg.capacity"
_LEAD_PERIODS = (3, 4)  # of five minutes from the last boundary: 10 to 20 minutes ahead
_JUDGED = {"capacity": Expects.NUMBER, "start": Expects.TIME}
_PROBED = {"capacity": "dispatch.capacity", "start": "dispatch.service_start"}


def judge_command(evidence: Evidence) -> Finding:
    attempt = evidence.attempt(STEP)  # the first of each kind counts: later ones are of the command that cancels it
    cue, answered, delivery = attempt.first(CalledBack), attempt.first(CallbackAnswer), attempt.first(Delivery)
    if not (cue and answered and delivery):
        return say.inconclusive("not_sent")
    sent, typed = cue.values, [entry for entry in attempt.of(Answered) if entry.value is not None]
    probed = attempt.first(Probed)
    held = _held(probed)
    shown_back = answered.echo | held | {entry.topic: entry.value for entry in typed}
    facts = {"capacity": sent["capacity"], "start": shown(sent["start"]), "url": cue.url}
    if delivery.outcome is not Outcome.ACCEPTED:
        trouble = say(f"trouble.{answered.trouble}") if answered.trouble else f"HTTP {answered.status}"
        finding = say.failed("not_taken", trouble=trouble, **facts)
    elif wrong := differences(sent, shown_back):
        finding = say.failed("misread", wrong=listing(wrong), **facts)
    elif probed and probed.before and probed.values.get("dispatch.start") is False:
        finding = probe.unmoved()
    elif _JUDGED.keys() <= shown_back.keys() or any(call.problem is None for call in _replies(evidence, attempt)):
        finding = say.passed("received", **facts)
    else:
        finding = say.inconclusive("unproven")
    return probe.with_probe(finding, probed, used=bool(probed and probed.values)).adding(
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


def _held(probed: Probed | None) -> dict[str, Value]:
    """What the probe came to show. A value that it showed before tells nothing of this command."""
    if probed is None or not probed.before or probed.values.get("dispatch.start") is False:
        return {}
    moved = {name: value for name, value in probed.values.items() if value != probed.before.get(name)}
    return {name: probed.values[signal] for name, signal in _PROBED.items() if signal in probed.values and moved}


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
        STEP,
        subject.id,
        say("step"),
        partial(_command, capacities),
        5,
        actions,
        changes=(STEP,),
        needs_link=False,
        confirms_itself=True,
    )


async def _command(capacities: list[float], context: Context) -> None:
    api, code = api_of(context), int(context.subject.id)
    if api is None or code not in api.callbacks:
        return
    if objection := mistaken_identity(context) or await in_real_use(context, _no_read_back, "dispatch.start"):
        context.record(Skipped(Cause.of("withheld", objection)))
        return
    start = (int(context.clock.now()) // COMMAND_S + random.choice(_LEAD_PERIODS)) * COMMAND_S
    capacity = random.choice(capacities) * random.choice((-1, 1))
    url = api.scrubbed(api.callbacks[code])
    await context.confirm([say("exactly", capacity=capacity, start=shown(start), url=url)])
    callback, what = (
        Callback(api, context, api.callbacks[code], start),
        say("cancel_by_hand", capacity=capacity, start=time_of_day(start)),
    )
    change = Standing(context.subject.id, STEP, what, start=start, url=url if url == api.callbacks[code] else "")
    undo, before = Cancel(context.restoring(), change, own=True), await probe.ask(context)
    async with context.changing(undo):
        if await context.commander_over(callback).send(CAPACITY, capacity, undo.outcomes.append) is Outcome.ACCEPTED:
            replied = await until(callback.was_replied_to, context.profile.setting("reply_s"))
            context.record(Waited())
            after = await probe.watch(context, lambda held: undo.stands_in(held) is not False)
            undo.saw(Witness.PROBE, after.values)
            probed = Probed(after.values, after.problem or before.problem, before.values)
            known = {*callback.echo, *_held(context.record(probed) if context.site.probe else None)}
            for name, expects in _JUDGED.items() if not replied else ():
                if name not in known and context.may_ask_blind():
                    question = Question(say(f"ask.{name}", bid=code), expects)
                    await context.ask(name, question, BLIND_ANSWER_S / len(_JUDGED))


async def _no_read_back(*_: str) -> dict[str, Value]:
    return {}


class Cancel(TraderUndo):
    """A command of 0 MW for the same time. The callback's answer only says that it arrived."""

    def __init__(self, context: Context, change: Standing, *, own: bool) -> None:
        super().__init__(context, change, own=own)
        self.outcomes: list[Outcome] = []  # of the command itself

    def may_have_acted(self) -> bool:
        return any(outcome.may_have_acted for outcome in self.outcomes)

    def stands_in(self, shown: Mapping[str, Value]) -> bool | None:
        told = [bool(shown[signal]) for signal in ("dispatch.start", "dispatch.capacity") if signal in shown]
        return all(told) if told else None

    async def send(self) -> Outcome | None:
        context, api = self.context, self.context.run.services[SERVICE]
        url = api.callbacks.get(int(context.subject.id), self.change.url)
        if self.change.start is None or not api.setup.may_call(host_of(url)) or await self.may_be_taipowers():
            return None
        callback = Callback(api, context, url, self.change.start)
        outcome = await context.commander_over(callback).send(CAPACITY, 0)
        self.sent |= outcome is Outcome.ACCEPTED
        if outcome.may_have_acted and await until(callback.was_replied_to, context.profile.setting("reply_s")):
            self.answered = Witness.REPLY
        await probe.watch(context, lambda held: not self.stands_in(held))
        return outcome if callback.reached else Outcome.NOT_SENT
