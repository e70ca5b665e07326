"""Each command as the captured client sent it, with whatever else was written and replied around it."""

from collections.abc import Iterator
from itertools import pairwise

from mtkit.base.catalog import Wording
from mtkit.base.text import Text, listing
from mtkit.links.interface import Value
from mtkit.record.entries import Command, Delivery, Entry, Outcome
from mtkit.site.profiles import HIGH
from mtkit.suite.figures import Event, Figure, Timeline

from ...products import Product
from ..base import Evidence, amount, inventory, is_time, label
from ..commands.figures import read_back_events
from ..commands.kinds import KINDS
from ..commands.orders import Exchange, exchanges
from ..entries import StrangeWrite
from ..reply_edges import levels
from ..telemetry.stamped import joined

say = Wording(__file__)

_CLIENT, _ENDPOINT = say("client"), say("endpoint")
_ORDERS = {"2.1": "start", "2.2": "end", "2.3": "baseline", "3.1": "notice"}
_AROUND_S = 2  # a write to an unknown point this soon before a command is shown with it


def as_sent(check_id: str, evidence: Evidence) -> list[Figure]:
    """Each command is under the check of its receipt, and all other writes under the bid code's first such check."""
    if check_id not in _ORDERS:
        return []
    names = {_ORDERS[check_id]}
    if check_id == "2.1" and evidence.site.bid_of(evidence.subject).product is not Product.SUPPLEMENTAL:
        names.add("end")  # which has no check
    every = [exchange for kind in KINDS for exchange in exchanges(evidence, kind.step, kind.name)]
    every.sort(key=lambda exchange: exchange.head.commands[0])
    owners = {seq: exchange for exchange in every for seq in exchange.head.commands}
    writes: list[Command | StrangeWrite] = [*evidence.of(Command), *evidence.of(StrangeWrite)]
    rest = {entry.seq: entry for entry in writes if entry.seq not in owners}
    figures: list[Figure] = []
    for exchange, following in pairwise([*every, None]):
        assert exchange is not None
        parts = exchange.entries.of(Command)
        until = parts[-1].mono + evidence.profile.setting("reply_s")
        last = following.head.commands[0] if following else evidence.entries[-1].seq
        near = [
            rest.pop(seq)
            for seq, entry in list(rest.items())
            if parts[0].mono - _AROUND_S <= entry.mono <= until and (seq < last or entry.mono < parts[-1].mono)
        ]
        if exchange.order.name in names:
            title = say("title", command=label(exchange.order.output))
            replies = _replies(evidence, parts[0], until, max(last, exchange.head.seq))
            figures.append(
                _timeline(title, [*_writes(evidence, [*parts, *near]), *replies, *_shown(evidence, exchange)])
            )
    if rest and check_id in ("2.1", "2.3"):
        figures.append(_timeline(say("others"), list(_writes(evidence, list(rest.values())))))
    return figures


def uncued(step: str, evidence: Evidence) -> list[Figure]:
    reply = f"reply.{step}"
    edges = [(level.entry, _edge(reply, level.on, level.entry)) for level in evidence.derived(levels)[reply][1:]]
    return [_timeline(say("reply_title", reply=label(reply)), edges)] if edges else []


def _timeline(title: Text, events: list[tuple[Entry, Event]]) -> Timeline:
    return Timeline(title, [event for _, event in sorted(events, key=lambda each: (each[0].mono, each[0].seq))])


def _writes(evidence: Evidence, writes: list[Command | StrangeWrite]) -> Iterator[tuple[Entry, Event]]:
    outcomes, found = {entry.command: entry for entry in evidence.of(Delivery)}, inventory(evidence).found
    for write in writes:
        if isinstance(write, StrangeWrite):
            yield write, Event(write.time, _CLIENT, say("strange", address=write.address, value=write.value))
            continue
        name = say("high", name=label(write.point)) if write.point.endswith(HIGH) else label(write.point)
        what = say("sent", name=name, address=found.get(write.point, "-"), value=_amount(evidence, write))
        yield write, Event(write.time, _CLIENT, what)
        if (outcome := outcomes.get(write.seq)) and outcome.outcome is Outcome.REFUSED:
            yield outcome, Event(outcome.time, _ENDPOINT, say("refused", detail=outcome.detail), wrong=True)
        elif outcome is None or outcome.outcome is Outcome.UNKNOWN:
            yield write, Event(write.time, _ENDPOINT, say("unanswered"))


def _amount(evidence: Evidence, write: Command) -> Text | Value:
    if write.point.endswith(HIGH):
        return write.value
    return amount(evidence.profile, write.point, joined(0, write.value) if is_time(write.point) else write.value)


def _shown(evidence: Evidence, exchange: Exchange) -> Iterator[tuple[Entry, Event]]:
    for entry, values, wrong in read_back_events(evidence, exchange):
        yield entry, Event(entry.time, _ENDPOINT, say("shown", values=listing(values)), wrong)


def _replies(evidence: Evidence, first: Entry, until: float, last: int) -> Iterator[tuple[Entry, Event]]:
    for reply, history in evidence.derived(levels).items():
        for level in history[1:]:
            if first.seq < level.entry.seq < last and level.entry.mono <= until:
                yield level.entry, _edge(reply, level.on, level.entry)


def _edge(reply: str, on: bool, entry: Entry) -> Event:
    return Event(entry.time, _ENDPOINT, say("on" if on else "off", reply=label(reply)))
