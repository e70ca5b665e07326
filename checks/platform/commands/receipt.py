"""What tables 5 and 6 ask of every command and notice: it was received, with the right values."""

import math
from collections.abc import Mapping
from functools import partial

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding, Verdict
from mtkit.base.text import Text, listing, sentences
from mtkit.base.times import TAIPEI_OFFSET_S, shown
from mtkit.links.interface import Value
from mtkit.record.entries import Answered, Outcome
from mtkit.site.profiles import Profile
from mtkit.suite.accounting import Support

from ...products import Product
from ..base import Check, Evidence, amount, flaw_of, is_time, label, resting_on
from ..entries import Probed, ReadBack, Waited
from ..reply_causes import doubt_about
from ..reply_edges import rise_between
from ..telemetry.plausibility import likely_cause
from . import probe
from .kinds import BY_OUTPUT
from .orders import Exchange, as_probed, exchanges, follows, judge_each, probed_parts, same, unproven

say = Wording(__file__)

_END_POINTS = ("dispatch.end", "dispatch.end_issued")  # without them no dispatch is started, so no end is ever sent


def receipt_check(check_id: str, wording: Wording, order: str, step: str, products: tuple[Product, ...]) -> Check:
    def judge(evidence: Evidence) -> Finding:
        if order == "end" and (flaws := [*filter(None, (flaw_of(evidence, name) for name in _END_POINTS))]):
            return say.failed("no_points", command=label("dispatch.end"), flaws=listing(flaws))
        return judge_each(evidence, step, order, partial(_judge_receipt, evidence))

    return Check(check_id, wording, order, judge, step, products)


def _judge_receipt(evidence: Evidence, exchange: Exchange) -> Finding:
    finding = _not_taken(evidence, exchange) or exchange.undelivered() or _by_read_back(evidence, exchange)
    if omitted := [name for name in BY_OUTPUT[exchange.order.output].judged if name not in exchange.order.values]:
        names, command = listing(map(label, omitted)), label(exchange.order.output)
        finding = finding.doubted(say.inconclusive("omitted", command=command, names=names))
    signals = (name for name, _ in exchange.order.parts())
    return resting_on(finding, evidence.profile, *signals).adding(measured={"sent": exchange.order.values})


def _not_taken(evidence: Evidence, exchange: Exchange) -> Finding | None:
    command = label(exchange.order.output)
    if exchange.head.lacks_points:
        flaws = filter(None, (flaw_of(evidence, name) for name, _ in exchange.order.parts()))
        return say.failed("no_points", command=command, flaws=listing(flaws))
    if (mishap := exchange.mishap) and mishap.outcome == Outcome.REFUSED:
        finding = say.failed("refused", command=command, name=label(mishap.point), detail=mishap.detail)
        return finding.adding(entries=[mishap.seq])
    return None


def _by_read_back(evidence: Evidence, exchange: Exchange) -> Finding:
    """An accepted write proves delivery, not the value. The endpoint, or failing that the operator, must show it."""
    order, profile = exchange.order, evidence.profile
    read_back, waited, output = (
        exchange.entries.first(ReadBack),
        exchange.entries.first(Waited),
        exchange.output_command,
    )
    assert read_back and waited and output
    probed = exchange.entries.first(Probed)
    before, after = as_probed(order, exchange.head.before, read_back.values, probed)
    held = probed_parts(order, probed)
    reply = order.reply or ""
    replied = bool(reply and rise_between(evidence, reply, output, waited) and not doubt_about(evidence, reply, output))
    unseen = unproven(order, before, after, replied)
    answers = {each.topic: each for each in exchange.entries.of(Answered) if each.value is not None}
    typed = {n: _as_typed(n, v, order.values) for n in unseen if n in answers and (v := answers[n].value) is not None}

    moved = {name: value for name, value in after.items() if name in order.values and value != before.get(name)}
    wrong = {name: value for name, value in (typed | moved).items() if not same(value, order.values.get(name, True))}
    decisive = [name for name in wrong if name in (*order.judged, order.output)]
    command = label(order.output)
    if order.output in decisive:
        finding = say.failed("not_shown", command=command)
    elif decisive:
        finding = _wrong_value(profile, decisive[0], order.values[decisive[0]], wrong[decisive[0]])
    elif held.get(order.output) is False:
        finding = (
            say.failed("not_held", command=command) if _probe_can_show(evidence, order.output) else probe.unmoved()
        )
    elif stale := [name for name in unseen if name in order.judged and _kept(evidence, exchange, name, after)]:
        finding = say.inconclusive("stale", command=command, names=listing(map(label, stale)))
        finding = finding.adding(measured={"stale": True})
    elif missing := [name for name in unseen if name not in typed]:
        finding = say.inconclusive(
            "not_read" if evidence.captured else "no_read_back", command=command, names=listing(map(label, missing))
        )
    elif order.judged:
        values = (say("value", name=label(n), value=amount(profile, n, order.values[n])) for n in order.judged)
        finding = say.passed("received_values", command=command, values=listing(values))
    else:
        finding = say.passed("received", command=command)
    others = [_mismatch(profile, name, order.values[name], wrong[name]) for name in wrong if name in order.values]
    # The notice asks for some of the values only. The others decide nothing, and are not passed off as seen.
    unshown = [
        name
        for name in order.values
        if name not in order.judged and not follows(order.values[name], before.get(name), after.get(name))
    ]
    if finding.verdict is Verdict.PASS and unshown:
        finding = finding.adding(
            measured={"parameters": dict.fromkeys(unshown, Support.NONE.value)},
            details=[say("unshown", names=listing(map(label, unshown)))],
        )
    return probe.with_probe(finding, probed, used=bool(held)).adding(
        measured={"read_back": read_back.values},
        entries=[read_back.seq, *(answer.seq for answer in answers.values())],
        advisories=others if not decisive else [],
        details=others if len(others) > 1 and decisive else [],
        attestations=(_attestation(profile, answer) for answer in answers.values()),
    )


def _kept(evidence: Evidence, exchange: Exchange, name: str, after: Mapping[str, Value]) -> bool:
    """It took this value from the step's first order, and shows that still."""
    first = exchanges(evidence, exchange.head.step or "", exchange.order.name)[0]
    sent = first.order.values.get(name, math.inf)
    repeated = same(sent, exchange.order.values[name])  # a captured client may well send a value again
    return not repeated and follows(sent, first.head.before.get(name), after.get(name))


def _probe_can_show(evidence: Evidence, output: str) -> bool:
    return any(each.values.get(output) or each.before.get(output) for each in evidence.of(Probed))


def _as_typed(name: str, typed: Value, sent: Mapping[str, Value]) -> Value:
    """An EMS may show a time without its seconds."""
    return sent[name] if is_time(name) and typed == sent[name] - sent[name] % 60 else typed


def _wrong_value(profile: Profile, name: str, sent: Value, seen: Value) -> Finding:
    if is_time(name):
        cause = say("eight_hours") if abs(abs(seen - sent) - TAIPEI_OFFSET_S) < 60 else None
    else:
        cause = likely_cause(seen / sent) if sent else None
    unit = say("unix_seconds") if is_time(name) else amount(profile, name, profile.signals[name].scale)
    values = {"sent": amount(profile, name, sent), "seen": amount(profile, name, seen)}
    return say.failed("wrong_value", name=label(name), advice=sentences(cause, say("unit", unit=unit)), **values)


def _mismatch(profile: Profile, name: str, sent: Value, seen: Value) -> Text:
    return say("mismatch", name=label(name), sent=amount(profile, name, sent), seen=amount(profile, name, seen))


def _attestation(profile: Profile, answer: Answered) -> Text:
    name, value = answer.topic, answer.value
    assert value is not None
    said = say("yes" if value else "no") if isinstance(value, bool) else amount(profile, name, value)
    return say("read_at_ems", operator=answer.operator, time=shown(answer.time), name=label(name), value=said)
