"""Each command or cue and what came of it, event by event."""

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass

from mtkit.base.catalog import Wording
from mtkit.base.text import Text, listing
from mtkit.record.entries import Command, Delivery, Entry, Outcome, Triggering
from mtkit.suite.figures import Event, Timeline

from ..base import Evidence, amount, label
from ..entries import Arrangement, Cued, Ordered, ReadBack, Waited
from ..reply_edges import fall_after, levels, rise_between
from .orders import Exchange, exchanges, same

say = Wording(__file__)

_MTKIT, _ENDPOINT = say("mtkit"), say("endpoint")


@dataclass(frozen=True)
class _Happening:
    entry: Entry
    actor: Text
    what: Text
    wrong: bool = False


def order_timelines(evidence: Evidence, step: str, cited: Container[int], *, with_values: bool) -> list[Timeline]:
    """Of the order that decided the check, which its finding cites."""
    heads = [entry for entry in evidence.attempt(step).of(Ordered) if entry.seq in cited]
    return [
        _order_timeline(evidence, exchange, with_values)
        for head in heads
        for exchange in exchanges(evidence, step, head.order.name)
        if exchange.head.seq == head.seq and exchange.entries.first(Command)
    ]


def cue_timelines(evidence: Evidence, step: str) -> list[Timeline]:
    attempt = evidence.attempt(step)
    cue, waited, reply = attempt.last(Cued), attempt.last(Waited), f"reply.{step}"
    if not (cue and waited and waited.cued) or cue.by_itself:
        return []
    asking = say("triggered" if attempt.of(Triggering) else "asked")
    happenings = [_Happening(cue, _MTKIT, asking), *_replies(evidence, reply, cue, waited)]
    return [_timeline(say("reply_title", reply=label(reply)), happenings)]


def _order_timeline(evidence: Evidence, exchange: Exchange, with_values: bool) -> Timeline:
    order, cue, waited = exchange.order, exchange.output_command, exchange.entries.first(Waited)
    rehearsal = None if order.arrangement is Arrangement.USUAL else say("rehearsal")
    happenings = list(_commands(evidence, exchange, with_values or rehearsal is not None))
    for entry, values, wrong in read_back_events(evidence, exchange) if with_values else ():
        happenings.append(_Happening(entry, _ENDPOINT, say("shows", values=listing(values)), wrong))
    if order.reply and cue and waited:
        happenings += _replies(evidence, order.reply, cue, waited)
    return _timeline(say("order_title", command=label(order.output)), happenings, rehearsal)


def _commands(evidence: Evidence, exchange: Exchange, with_values: bool) -> Iterator[_Happening]:
    outcomes = {entry.command: entry for entry in exchange.entries.of(Delivery)}
    for name, value in exchange.order.parts():
        command = next((each for each in exchange.entries.of(Command) if each.point == name), None)
        if command is None or command.restoring:
            continue
        outcome = outcomes.get(command.seq)
        accepted = outcome is not None and outcome.outcome == Outcome.ACCEPTED
        if with_values or name == exchange.order.output or not accepted:
            yield _Happening(command, _MTKIT, say("sent", value=_setting(evidence, name, value)))
        if outcome and not accepted:
            key = "refused" if outcome.outcome == Outcome.REFUSED else "unanswered"
            yield _Happening(outcome, _ENDPOINT, say(key), wrong=True)


def read_back_events(evidence: Evidence, exchange: Exchange) -> Iterator[tuple[Entry, list[Text], bool]]:
    """The values that agree with what was sent, and then those that are wrong."""
    if (entry := exchange.entries.first(ReadBack)) is None:
        return
    sent, order = dict(exchange.order.parts()), exchange.order
    shown = {name: entry.values[name] for name in (*order.judged, order.output) if name in entry.values}
    for agreeing in (True, False):
        values = [
            _setting(evidence, name, value) for name, value in shown.items() if same(value, sent[name]) == agreeing
        ]
        if values:
            yield entry, values, not agreeing


def _setting(evidence: Evidence, name: str, value: float) -> Text:
    return say("setting", name=label(name), value=amount(evidence.profile, name, value))


def _replies(evidence: Evidence, awaited: str, cue: Entry, waited: Entry) -> Iterator[_Happening]:
    if rise := rise_between(evidence, awaited, cue, waited):
        yield _Happening(rise, _ENDPOINT, say("on", reply=label(awaited)))
        if fall := fall_after(evidence, awaited, rise):
            yield _Happening(fall, _ENDPOINT, say("off", reply=label(awaited)))
        return
    for other in list(evidence.derived(levels)):
        if rise := rise_between(evidence, other, cue, waited):
            yield _Happening(rise, _ENDPOINT, say("on", reply=label(other)), wrong=True)
    yield _Happening(waited, _ENDPOINT, say("silent", reply=label(awaited)), wrong=True)


def _timeline(title: Text, happenings: Iterable[_Happening], caption: Text | None = None) -> Timeline:
    """Spaced by the monotonic clock, as the judges measure."""
    ordered = sorted(happenings, key=lambda each: (each.entry.mono, each.entry.seq))
    events = [
        Event(ordered[0].entry.time + each.entry.mono - ordered[0].entry.mono, each.actor, each.what, each.wrong)
        for each in ordered
    ]
    return Timeline(title, events, caption)
