"""Reading back from the journal what was ordered and what became of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from mtkit.catalog import Wording
from mtkit.findings import Finding, Verdict, worst
from mtkit.journal import Entry
from mtkit.safety import Outcome
from mtkit.text import Text, sentences

from .base import Evidence, label
from .orders import Arrangement, Order

say = Wording(__file__)


@dataclass(frozen=True)
class Exchange:
    order: Order
    head: Entry
    entries: Sequence[Entry]  # from the order up to the next one, restoring included

    def first(self, kind: str) -> Entry | None:
        return next((entry for entry in self.entries if entry.kind == kind), None)

    @property
    def output_command(self) -> Entry | None:
        commands = (entry for entry in self.entries if entry.kind == "command")
        return next((entry for entry in commands if entry["point"] == self.order.output), None)

    @property
    def mishap(self) -> Entry | None:
        """The outcome of the part that stopped the order, if one did."""
        sent = {name for name, _ in self.order.parts()}
        own = {entry.seq for entry in self.entries if entry.kind == "command" and not entry["restoring"]}
        outcomes = (entry for entry in self.entries if entry.kind == "outcome" and entry["command"] in own)
        stopped = (entry for entry in outcomes if entry["point"] in sent and entry["outcome"] != Outcome.ACCEPTED)
        return None if self.first("read_back") else next(stopped, None)

    @property
    def lacked_points(self) -> bool:
        return bool(self.head.data.get("lacks_points"))

    def undelivered(self) -> Finding | None:
        """Why the order tells nothing, if it was not delivered whole and watched to its end."""
        command = label(self.order.output)
        if reason := self.head.data.get("withheld"):
            return Finding(Verdict.INCONCLUSIVE, Text.from_json(reason["summary"]), fix=Text.from_json(reason["fix"]))
        if self.lacked_points or (self.mishap and self.mishap["outcome"] == Outcome.REFUSED):
            return say.inconclusive("not_taken", command=command)
        if self.mishap:
            return say.inconclusive("link_down", command=command)
        return None if self.first("waited") else say.inconclusive("cut_short", command=command)


def exchanges(evidence: Evidence, step: str, name: str) -> list[Exchange]:
    attempt = evidence.attempt(step)
    starts = [index for index, entry in enumerate(attempt) if entry.kind == "order"]
    every = [
        Exchange(_order(attempt[start]), attempt[start], attempt[start:end])
        for start, end in zip(starts, [*starts[1:], len(attempt)], strict=False)
    ]
    return [exchange for exchange in every if exchange.order.name == name]


def judge_each(evidence: Evidence, step: str, name: str, judge: Callable[[Exchange], Finding]) -> Finding:
    """The usual order decides, unless a rehearsal in another order failed."""
    own = exchanges(evidence, step, name)
    if not own:
        return say.inconclusive("never_sent")
    usual, *rehearsed = (judge(exchange).adding(entries=[exchange.head.seq]) for exchange in own)
    failures = [
        _in_rehearsal(finding, exchange.order.arrangement)
        for finding, exchange in zip(rehearsed, own[1:], strict=True)
        # A reply that is still on from the order before is slow to reset, which has its own advisory.
        if finding.verdict is Verdict.FAIL and not finding.measured.get("stuck")
    ]
    survived = sum(finding.verdict is Verdict.PASS for finding in rehearsed)
    return worst([usual, *failures]).adding(details=[say("rehearsed", count=survived)] if survived else [])


def _in_rehearsal(finding: Finding, arrangement: Arrangement) -> Finding:
    summary = sentences(finding.summary, say(f"arranged.{arrangement}"))
    return replace(finding, summary=summary, fix=say("any_order")).adding(assumptions=[say("order_observed")])


def _order(entry: Entry) -> Order:
    stored = entry["order"]
    return Order(**stored | {"judged": tuple(stored["judged"]), "arrangement": Arrangement(stored["arrangement"])})
