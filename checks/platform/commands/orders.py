"""One of the platform's commands, which is several values and an output, and what the journal says became of it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding, Verdict, worst
from mtkit.base.text import listing, sentences
from mtkit.links.interface import Value
from mtkit.record.entries import Command, Delivery, Entries, Outcome

from ..base import Evidence, label
from ..entries import Arrangement, Order, Ordered, Probed, ReadBack, StrangeWrite, Waited

say = Wording(__file__)


def follows(sent: Value, before: Value | None, after: Value | None) -> bool:
    """A read-back that showed the value already proves nothing."""
    return before is not None and after is not None and same(after, sent) and not same(before, sent)


def as_probed(
    order: Order, before: Mapping[str, Value], after: Mapping[str, Value], probed: Probed | None
) -> tuple[Mapping[str, Value], Mapping[str, Value]]:
    """The read-backs, with the probe's values in their place: it shows the EMS, and they may only echo."""
    held = probed_parts(order, probed)
    if probed is None or not held:
        return before, after
    earlier: dict[str, Value] = {name: probed.before.get(name, math.inf) for name in held}
    if order.output not in probed.values and order.output in held:
        earlier[order.output] = False
    return {**before, **earlier}, {**after, **held}


def probed_parts(order: Order, probed: Probed | None) -> dict[str, Value]:
    """A baseline's output has no state of its own: the EMS holds the value, or does not."""
    if probed is None or not probed.before:
        return {}
    held = {name: probed.values[name] for name, _ in order.parts() if name in probed.values}
    if order.output == "baseline.apply" and (hertz := held.get("baseline.frequency")) is not None:
        held[order.output] = same(hertz, order.values["baseline.frequency"])
    return held


def unproven(order: Order, before: Mapping[str, Value], after: Mapping[str, Value], replied: bool) -> list[str]:
    """The parts that the criterion needs and that the endpoint did not show it had received."""
    followed = {name for name, value in order.parts() if follows(value, before.get(name), after.get(name))}
    if replied and followed:
        followed.add(order.output)
    return [name for name in (*order.judged, order.output) if name not in followed]


def same(first: Value, second: Value) -> bool:
    return abs(first - second) < 1e-6


@dataclass(frozen=True)
class Exchange:
    head: Ordered
    entries: Entries  # from the order up to the next one, restoring included
    timeout_s: float

    @property
    def order(self) -> Order:
        return self.head.order

    @property
    def output_command(self) -> Command | None:
        return next((entry for entry in self.entries.of(Command) if entry.point == self.order.output), None)

    @property
    def mishap(self) -> Delivery | None:
        """The outcome of the part that stopped the order, if one did."""
        sent = {name for name, _ in self.order.parts()}
        own = {entry.seq for entry in self.entries.of(Command) if not entry.restoring and entry.point in sent}
        own.update(self.head.commands)
        outcomes = (entry for entry in self.entries.of(Delivery) if entry.command in own)
        stopped = (entry for entry in outcomes if entry.outcome is not Outcome.ACCEPTED)
        return None if self.entries.of(ReadBack) else next(stopped, None)

    def undelivered(self) -> Finding | None:
        """Why the order tells nothing, if it was not delivered whole and watched to its end."""
        command = label(self.order.output)
        if reason := self.head.withheld:
            return Finding(Verdict.INCONCLUSIVE, reason.summary, fix=reason.fix)
        if self.head.lacks_points or (self.mishap and self.mishap.outcome == Outcome.REFUSED):
            return say.inconclusive("not_taken", command=command)
        if self.mishap and self.mishap.detail == "silent" and not self.head.commands:
            finding = say.inconclusive("slow", command=command, name=label(self.mishap.point), timeout=self.timeout_s)
            return finding.adding(entries=[self.mishap.seq])
        if self.mishap and not self.head.commands:
            return say.inconclusive("link_down", command=command)
        if self.entries.of(Waited):
            return None
        return say.inconclusive("unanswered" if self.head.commands else "cut_short", command=command)


def exchanges(evidence: Evidence, step: str, name: str) -> list[Exchange]:
    every: list[Exchange] = []
    for entry in evidence.attempt(step):
        if isinstance(entry, Ordered):
            every.append(Exchange(entry, _parts_of(entry, evidence), evidence.site.endpoint.timeout_s))
        if every and not (every[-1].head.commands and isinstance(entry, Command | Delivery)):
            every[-1].entries.append(entry)
    return [exchange for exchange in every if exchange.order.name == name]


def _parts_of(head: Ordered, evidence: Evidence) -> Entries:
    """Of a captured order, whose entry follows them."""
    commands = (entry for entry in evidence.of(Command) if entry.seq in head.commands)
    return Entries([*commands, *(entry for entry in evidence.of(Delivery) if entry.command in head.commands)])


def judge_each(evidence: Evidence, step: str, name: str, judge: Callable[[Exchange], Finding]) -> Finding:
    """The usual order decides, unless a rehearsal in another order failed, or met the first one's values."""
    own = exchanges(evidence, step, name)
    if evidence.captured:
        return _judge_captured(evidence, own, judge)
    if not own:
        return say.inconclusive("never_sent")
    usual, *rehearsed = (judge(exchange).adding(entries=[exchange.head.seq]) for exchange in own)
    failures = [
        _in_rehearsal(finding, exchange.order.arrangement)
        for finding, exchange in zip(rehearsed, own[1:], strict=True)
        # A reply that is still on from the order before is slow to reset, which has its own advisory.
        if finding.verdict is Verdict.FAIL and not finding.measured.get("stuck")
    ]
    stale = [finding for finding in rehearsed if finding.measured.get("stale")]
    survived = sum(finding.verdict is Verdict.PASS for finding in rehearsed)
    for finding in rehearsed:
        known = usual.measured.get("parameters", {})
        if finding.measured.get("parameters", {}).keys() - known.keys():  # a value that only a repeat left unconfirmed
            usual = usual.adding(
                measured={"parameters": known | finding.measured["parameters"]},
                details=finding.details,
                advisories=finding.advisories,
            )
    return worst([usual, *failures, *stale]).adding(details=[say("rehearsed", count=survived)] if survived else [])


def _judge_captured(evidence: Evidence, own: list[Exchange], judge: Callable[[Exchange], Finding]) -> Finding:
    """Any that went wrong decides. Else one that passed does, since the client need not have watched them all."""
    if not own:
        strange = list(dict.fromkeys(entry.address for entry in evidence.of(StrangeWrite)))
        details = [say("strange", addresses=listing(strange, most=8))] if strange else []
        return say.inconclusive("not_captured").adding(details=details)
    first, *later = (judge(exchange).adding(entries=[exchange.head.seq]) for exchange in own)
    findings = [first, *(each for each in later if not each.measured.get("stuck"))]
    wrong = [each for each in findings if each.verdict is Verdict.FAIL or each.measured.get("stale")]
    passed = [each for each in findings if each.verdict is Verdict.PASS]
    counted = [say("captured", count=len(own), passed=len(passed))] if later else []
    return worst(wrong or passed or findings).adding(details=counted)


def _in_rehearsal(finding: Finding, arrangement: Arrangement) -> Finding:
    summary = sentences(finding.summary, say(f"arranged.{arrangement}"))
    return replace(finding, summary=summary, fix=say("any_order")).adding(assumptions=[say("order_observed")])
