"""Table 5, item 2.4, and table 7, item 4.10: the charge or discharge command, and the reply to it."""

from collections.abc import Callable
from itertools import chain

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding, Verdict
from mtkit.base.text import Text, listing
from mtkit.base.times import duration, shown
from mtkit.record.entries import Answered, Began, Blind, Delivery, Entries, Outcome

from ...products import Product
from ..base import Check, Evidence, assumed_settings
from ..commands import probe
from ..entries import Call, CallbackAnswer, CalledBack, Probed, Waited
from ..telemetry.records import whole_streams
from .api import differences
from .callback import COMMAND_S
from .commanding import JUDGED, STEP, held_by
from .contract import COMMAND as COMMAND_CALL
from .contract import REPLY as REPLY_CALL
from .contract import STOPPED
from .power_step import PowerStep, power_step
from .table7_calls import by_contract, described, strays_of

say = Wording(__file__)

_CLOCK_S = 60  # by which a reply's time may be off without a word


def judge_command(evidence: Evidence) -> Finding:
    return _of_every_command(evidence, _command)


def judge_reply(evidence: Evidence) -> Finding:
    return _of_every_command(evidence, _reply)


def _of_every_command(evidence: Evidence, judge: Callable[[Evidence, Entries], Finding]) -> Finding:
    """A capture may hold many commands. A failure of one stands, unless the capture has a hole there."""
    if not evidence.captured:
        return judge(evidence, evidence.attempt(STEP))
    attempts: list[Entries] = []
    for entry in (entry for entry in evidence.entries if entry.step == STEP):
        attempts += [Entries()] if isinstance(entry, Began) else []
        attempts[-1].append(entry)
    findings = [judge(evidence, attempt) for attempt in attempts]
    failures = (
        finding
        for finding, attempt in zip(findings, attempts, strict=True)
        if finding.verdict is Verdict.FAIL
        and not any(
            hole.mono >= attempt[0].mono and hole.mono - hole.seconds <= attempt[-1].mono for hole in evidence.of(Blind)
        )
    )
    passes = [finding for finding in findings if finding.verdict is Verdict.PASS]
    count = [say("commands", count=len(findings), passed=len(passes))] if len(findings) > 1 else []
    return next(chain(failures, passes), findings[-1]).adding(details=count)


def _command(evidence: Evidence, attempt: Entries) -> Finding:
    # The first of each kind counts: later ones are of the command that cancels it.
    captured = evidence.captured
    cue, answered, delivery = attempt.first(CalledBack), attempt.first(CallbackAnswer), attempt.first(Delivery)
    if not (cue and answered and delivery):
        return say.inconclusive("answer_unseen" if captured else "not_sent")
    sent, typed = cue.values, [entry for entry in attempt.of(Answered) if entry.value is not None]
    probed, judged = attempt.first(Probed), JUDGED.keys() & sent
    shown_back = answered.echo | held_by(probed) | {entry.topic: entry.value for entry in typed}
    replied = {name for call in _replies(evidence, attempt) if call.problem is None for name in call.values}
    moved, came_back = _power(evidence, cue) if "start" not in sent else (None, False)
    start = shown(sent["start"]) if "start" in sent else say("at_once")
    facts = {"capacity": sent["capacity"], "start": start, "url": cue.url}
    if delivery.outcome is not Outcome.ACCEPTED:
        finding = _not_taken(answered, cue)
    elif wrong := differences(sent, shown_back):
        finding = say.failed("misread", wrong=listing(wrong), **facts)
    elif moved and came_back and moved.contradicts(sent["capacity"]):
        finding = say.failed("misread", wrong=say("other_power", mw=moved.mw), **facts)
    elif probed and probed.before and probed.values.get("dispatch.start") is False:
        finding = probe.unmoved()
    elif judged <= shown_back.keys() | replied or (moved and moved.is_of(sent["capacity"])):
        finding = say.passed("received" if "start" in sent else "received_at_once", **facts)
    else:
        finding = say.inconclusive("not_on_the_wire" if captured else "unproven" if "start" in sent else "no_capacity")
    accepted = delivery.outcome is Outcome.ACCEPTED
    finding = probe.with_probe(finding, probed, used=bool(probed and probed.values)).adding(
        measured={"sent": sent, "status": answered.status} | ({"power_step_mw": moved.mw} if moved else {}),
        entries=[cue.seq, answered.seq],
        details=[say("power", mw=moved.mw, doubt=moved.doubt_mw)] if moved else [],
        advisories=[say("odd_answer", oddity=answered.oddity)] if answered.oddity and accepted else [],
        assumptions=[] if "start" in sent or captured else [say("zero_ends")],
        attestations=(say("typed", operator=entry.operator, time=shown(entry.time)) for entry in typed[:1]),
    )
    return by_contract(finding, evidence, COMMAND_CALL, cue.contract)


def _reply(evidence: Evidence, attempt: Entries) -> Finding:
    cue, waited = attempt.first(CalledBack), attempt.first(Waited)
    refused = any(each.outcome is not Outcome.ACCEPTED for each in attempt.of(Delivery))
    if cue and not waited and not refused and evidence.captured:
        strays = [call for call in evidence.of(Call) if call.operation is None and call.seq > cue.seq]
        return say.inconclusive("reply_unseen").adding(entries=[cue.seq], details=described(strays))
    if not (cue and waited):
        return say.inconclusive("not_delivered" if attempt.of(CallbackAnswer) else "not_sent")
    replies = _replies(evidence, attempt)
    wrong = [call for call in replies if call.problem]
    right = next((call for call in replies if call.problem is None and call.values.get(STOPPED) != 1), None)
    if right:
        since = [call for call in evidence.of(Call) if call.operation == REPLY_CALL and call.seq > cue.seq]
        flawed = described([call for call in since if call.problem and call.subject])
        finding = _replied(evidence, attempt, cue, right).adding(advisories=flawed)
    elif wrong:
        finding = say.failed("wrong_reply", request=described(wrong)[-1])
    elif replies:
        finding = say.failed("wrong_reply", request=say("only_end"))
    else:
        finding = say.failed("no_reply", waited=duration(waited.mono - cue.mono))
    others = [
        call for call in evidence.of(Call) if cue.seq < call.seq < waited.seq and call.problem and call not in wrong
    ]
    finding = finding.adding(
        entries=[entry.seq for entry in (cue, waited, *replies)],
        details=[] if right else strays_of(others, REPLY_CALL),
        assumptions=assumed_settings(evidence.profile, "reply_s"),
    )
    return by_contract(finding, evidence, REPLY_CALL, (right or cue).contract)


COMMAND = Check("2.4", say, "command", judge_command, STEP, (Product.EDREG,))
REPLY = Check("4.10", say, "reply", judge_reply, STEP, (Product.EDREG,))


def _not_taken(answered: CallbackAnswer, cue: CalledBack) -> Finding:
    if answered.refused:
        return say.failed("refused", status=answered.status, body=answered.body[:200])
    trouble = say(f"trouble.{answered.trouble}") if answered.trouble else f"HTTP {answered.status}"
    return say.failed("not_taken", trouble=trouble, url=cue.url)


def _power(evidence: Evidence, cue: CalledBack) -> tuple[PowerStep | None, bool]:
    """The step until the command was ended, and whether it then went: else something else may have made it."""
    measured = evidence.derived(whole_streams)["resource"].measured
    after_s = measured.arrived - cue.time
    records = measured.at((after_s > -COMMAND_S) & (after_s < 2 * COMMAND_S)).records()
    ended = next((each.time for each in evidence.of(CalledBack) if each.seq > cue.seq), cue.time + COMMAND_S)
    held_until = min(ended, cue.time + COMMAND_S)
    moved = power_step(records, cue.time, held_until)
    if not (moved and moved.contradicts(cue.values["capacity"])):
        return moved, False
    later = (
        power_step(records, cue.time, at, latest=True) for at in {each.arrived for each in records} if at > held_until
    )
    return moved, any(each and each.still_shows(moved, cue.values["capacity"]) is False for each in later)


def _replied(evidence: Evidence, attempt: Entries, cue: CalledBack, reply: Call) -> Finding:
    delay = round(reply.mono - cue.mono, 3)
    if reply.values.keys() & {"capacity", "command_id"}:
        return say.passed("replied", delay=delay).adding(measured={"delay_s": delay})
    quiet = [
        call for call in evidence.of(Call) if cue.mono - evidence.profile.setting("quiet_s") <= call.mono < cue.mono
    ]
    if unasked := [
        call for call in quiet if call.subject and call.operation == REPLY_CALL and call.values.get(STOPPED) != 1
    ]:
        return say.inconclusive("unasked", before=cue.mono - unasked[-1].mono).adding(entries=[unasked[-1].seq])
    # The callback's answer shows the EMS's own clock, which tells an old reply from a wrong clock.
    stamp, answered = reply.values.get("now", reply.time), attempt.first(CallbackAnswer)
    if min(cue.time, answered.echo.get("now", cue.time) if answered else cue.time) - stamp > COMMAND_S + _CLOCK_S:
        return say.inconclusive("old_reply", stamp=shown(stamp), sent=shown(cue.time))
    off: list[Text] = [say("clock", stamp=shown(stamp), came=shown(reply.time))] * (abs(stamp - reply.time) > _CLOCK_S)
    return say.passed("started", delay=delay).adding(
        measured={"delay_s": delay}, advisories=off, assumptions=assumed_settings(evidence.profile, "quiet_s")
    )


def _replies(evidence: Evidence, attempt: Entries) -> list[Call]:
    """Those that came in time, but for ones that are rightly about another of our commands."""
    cue, waited = attempt.first(CalledBack), attempt.first(Waited)
    if not (cue and waited):
        return []
    calls = (call for call in evidence.of(Call) if call.operation == REPLY_CALL and cue.seq < call.seq < waited.seq)
    return [call for call in calls if call.problem or not differences(cue.values, call.values)]
