"""Table 7: the platform receives the bid code's replies. Only a rising edge that answers its own cue is one."""

from functools import partial

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding, Verdict
from mtkit.base.text import Text, listing
from mtkit.base.times import duration, shown
from mtkit.record.entries import Alive, Answered, Command, Dropped, Entry, Report, Triggered

from ...products import PER_SECOND, RESERVES, Product
from ..base import Check, Evidence, assumed_settings, flaw_of, inventory, label, resting_on
from ..commands.kinds import BASELINE, DISPATCH
from ..commands.orders import Exchange, judge_each
from ..entries import Cued, Waited
from ..reply_causes import doubt_about, finishing_command
from ..reply_edges import fall_after, levels, on_at, rise_between
from .cues import FINISHED, SERVICE_END, SERVICE_START, trigger_failed

say = Wording(__file__)

_MOST_RISES = 100
_PULSES_WATCHED = 4  # how long a reply must have stayed on before that is worth an advisory


def _to_command(check_id: str, name: str, step: str, order: str, products: tuple[Product, ...]) -> Check:
    def judge(evidence: Evidence) -> Finding:
        reply = f"reply.{name}"
        return _absent(evidence, reply) or judge_each(evidence, step, order, partial(_after_command, evidence, reply))

    return Check(check_id, say, name, judge, step, products)


def _from_trader(check_id: str, name: str, products: tuple[Product, ...] = ()) -> Check:
    def judge(evidence: Evidence) -> Finding:
        return _absent(evidence, f"reply.{name}") or (_without_cue if evidence.captured else _after_cue)(evidence, name)

    return Check(check_id, say, name, judge, name, products)


CHECKS = (
    _from_trader("4.1", SERVICE_START),
    _from_trader("4.2", SERVICE_END),
    _to_command("4.3", "start_received", DISPATCH, "start", RESERVES),
    _from_trader("4.4", FINISHED, RESERVES),
    _to_command("4.5", "end_received", DISPATCH, "end", (Product.SUPPLEMENTAL,)),
    _to_command("4.6", "baseline_received", BASELINE, "baseline", PER_SECOND),
)


def _absent(evidence: Evidence, reply: str) -> Finding | None:
    if flaw := flaw_of(evidence, reply):
        finding = say.failed("absent", reply=label(reply), flaw=flaw)
        return resting_on(finding, evidence.profile, reply).adding(entries=[inventory(evidence).seq])
    return None


def _after_command(evidence: Evidence, reply: str, exchange: Exchange) -> Finding:
    if undelivered := exchange.undelivered():
        return undelivered
    cue, waited = exchange.output_command, exchange.entries.first(Waited)
    assert cue and waited
    return _judge_edge(evidence, reply, cue, waited)


def _without_cue(evidence: Evidence, name: str) -> Finding:
    """What made the trader send it is not on the wire, so a rise may be an answer to anything."""
    reply = f"reply.{name}"
    rises = [level.entry for level in evidence.derived(levels)[reply] if level.rise]
    times = [shown(rise.time) for rise in rises]
    finding = say.inconclusive("seen" if rises else "not_seen", reply=label(reply), times=listing(times, most=8))
    return finding.adding(measured={"rises": times[:_MOST_RISES]}, entries=[rise.seq for rise in rises[:_MOST_RISES]])


def _after_cue(evidence: Evidence, name: str) -> Finding:
    reply = f"reply.{name}"
    attempt = evidence.attempt(name)
    cued, waited, answer = attempt.last(Cued), attempt.last(Waited), attempt.last(Answered)
    cue: Entry | None = cued
    if cued and cued.by_itself:
        cue = finishing_command(evidence)
        if cue is None or (waited and cue.seq > waited.seq):
            return say.inconclusive("no_dispatch", reply=label(reply))
    if (triggered := attempt.last(Triggered)) and triggered.problem:
        return trigger_failed(triggered)
    if not (cue and waited and waited.cued):
        unasked = name == FINISHED and any(level.rise for level in evidence.derived(levels)[reply])
        return say.inconclusive("not_cued", reply=label(reply), name=name).adding(
            advisories=[say("came_by_itself")] if unasked else []
        )
    finding = _judge_edge(evidence, reply, cue, waited)
    if isinstance(cue, Command):
        return _after_cancelling(evidence, finding, cue, waited)
    if answer and answer.value and not rise_between(evidence, reply, cue, waited):
        return finding.adding(attestations=[say("said_sent", operator=answer.operator, time=shown(answer.time))])
    return finding


def _after_cancelling(evidence: Evidence, finding: Finding, cue: Command, waited: Entry) -> Finding:
    """No test dispatch is left to begin, so an EMS that finishes by itself owes no reply."""
    reply, received = f"reply.{FINISHED}", "reply.end_received"
    if finding.verdict is Verdict.FAIL and not finding.measured.get("stuck"):
        doubt = "never_began"
    elif (
        finding.verdict is Verdict.PASS
        and cue.point == "dispatch.end"
        and received in inventory(evidence).found
        and not rise_between(evidence, received, cue, waited)
    ):
        doubt = "in_its_place"
    else:
        return finding
    return say.inconclusive(doubt, reply=label(reply), other=label(received)).adding(entries=[cue.seq, waited.seq])


def _judge_edge(evidence: Evidence, reply: str, cue: Entry, waited: Entry) -> Finding:
    address = inventory(evidence).found.get(reply, reply)
    facts = {"reply": label(reply), "address": address, "waited": duration(waited.mono - cue.mono)}
    dropped = any(cue.seq < entry.seq < waited.seq for entry in evidence.of(Dropped))
    others = [other for other in list(evidence.derived(levels)) if rise_between(evidence, other, cue, waited)]
    rise = rise_between(evidence, reply, cue, waited)
    if rise and (doubted := doubt_about(evidence, reply, cue)):
        doubt, entries = doubted
        finding = say.inconclusive(doubt, **facts).adding(entries=[entry.seq for entry in (rise, *entries)])
    elif rise:
        delay = round(rise.mono - cue.mono, 3)
        finding = say.passed("replied", delay=delay, **facts)
        finding = finding.adding(
            measured={"delay_s": delay}, entries=[rise.seq], advisories=_reset(evidence, reply, rise)
        )
    elif isinstance(waited, Waited) and waited.unheard:
        finding = say.inconclusive("unheard", **facts)
    elif dropped or (isinstance(cue, Cued) and not cue.link_up):
        finding = say.inconclusive("link_down", **facts)
    elif on_at(evidence, reply, cue):  # even if it fell later: it could not rise when it was due
        finding = say.failed("stuck", pulse=evidence.profile.setting("pulse_s"), **facts).adding(
            measured={"stuck": True}
        )
    elif others:
        finding = say.failed("swapped", others=listing(map(label, others)), **facts)
    else:
        finding = say.failed("silent", **facts)
    settings = ["quiet_s" if rise else "reply_s"]
    limits = assumed_settings(evidence.profile, *settings)
    return resting_on(finding, evidence.profile, reply).adding(entries=[cue.seq, waited.seq], assumptions=limits)


def _reset(evidence: Evidence, reply: str, rise: Entry) -> list[Text]:
    pulse_s = evidence.profile.setting("pulse_s")
    end = fall_after(evidence, reply, rise) or evidence.of(Report, Alive)[-1]
    return (
        [say("not_reset", reply=label(reply), pulse=pulse_s)]
        if end.mono - rise.mono > _PULSES_WATCHED * pulse_s
        else []
    )
