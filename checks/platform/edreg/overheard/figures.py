"""Each of the platform's commands in a capture, and what the trader said to it."""

from mtkit.base.catalog import Wording
from mtkit.base.text import Text, listing
from mtkit.base.times import shown
from mtkit.suite.figures import Event, Timeline

from ...base import Evidence
from ...entries import Call, CallbackAnswer, CalledBack
from ..contract import EVENTS, REPLY

say = Wording(__file__)

_MOST_EVENTS = 200


def command_timelines(evidence: Evidence) -> list[Timeline]:
    events = []
    for entry in evidence.entries:
        if isinstance(entry, CalledBack):
            events.append(Event(entry.time, say("platform"), say("command", values=_values(entry.values))))
        elif isinstance(entry, CallbackAnswer):
            what = say("answer", status=entry.status, body=entry.body) if entry.status else say("no_answer")
            events.append(Event(entry.time, say("trader"), what, entry.refused or (entry.status or 0) // 100 != 2))
        elif isinstance(entry, Call) and entry.operation == REPLY:
            what = say("refused_reply" if entry.problem else "reply", values=_values(entry.values))
            events.append(Event(entry.time, say("trader"), what, entry.problem is not None))
    caption = say("more", count=len(events) - _MOST_EVENTS) if len(events) > _MOST_EVENTS else None
    return (
        [Timeline(say("title"), sorted(events, key=lambda each: each.time)[:_MOST_EVENTS], caption)] if events else []
    )


def _values(values: dict[str, float]) -> Text:
    parts = [say(name) for name in EVENTS if values.get(name) == 1]
    parts += [say("capacity", mw=values["capacity"])] if "capacity" in values else []
    return listing(
        [*parts, *(say(name, time=shown(values[name])) for name in ("start", "end") if name in values)] or "-"
    )
