"""What raised each reply: its own cue, another, or nothing. Only the first makes it an answer."""

import math
from dataclasses import dataclass
from enum import StrEnum

from mtkit.record.entries import HOLE, Began, Blind, Command, Entry, Triggering

from .base import Evidence
from .entries import Cued
from .reply_edges import levels, on_at

_FINISHED = "reply.execution_finished"
_ASKS_FOR = {
    "dispatch.start": "reply.start_received",
    "dispatch.end": "reply.end_received",
    "baseline.apply": "reply.baseline_received",
}
_SPARE_RISES = 2  # an operator may press twice, or try a button out


class Doubt(StrEnum):
    ON_BEFORE = "on_before"
    CHATTERS = "chatters"
    CROSSED = "crossed"
    UNWATCHED = "unwatched"


@dataclass(frozen=True)
class Stray:
    """A rise that no cue of its own accounts for."""

    entry: Entry
    after: Entry | None  # the other cue that it followed as a reply would


def doubt_about(evidence: Evidence, reply: str, cue: Entry) -> tuple[Doubt, list[Entry]] | None:
    """Why a rise after this cue is not shown to answer it, and the entries that say so."""
    quiet = evidence.profile.setting("quiet_s")
    attempts = [entry for entry in evidence.of(Began) if entry.step == cue.step]
    since = attempts[-1].mono - quiet if len(attempts) > 1 else -math.inf  # the EMS may have been mended in between
    strays = [stray for stray in _strays(evidence, reply) if stray.entry.mono >= since]
    idle = [stray.entry for stray in strays if stray.after is None]
    if len(idle) > _SPARE_RISES or any(0 <= cue.mono - entry.mono <= quiet for entry in idle):
        return Doubt.CHATTERS, idle[: _SPARE_RISES + 1]
    for stray in strays:
        if stray.after:
            return Doubt.CROSSED, [stray.after, stray.entry]
    holes = (each for each in evidence.of(Blind) if each.cause == HOLE)
    if near := [each for each in holes if each.mono - each.seconds <= cue.mono <= each.mono + quiet]:
        return Doubt.UNWATCHED, [near[0]]
    return (Doubt.ON_BEFORE, []) if on_at(evidence, reply, cue) else None


def finishing_command(evidence: Evidence) -> Command | None:
    """The command after which an EMS may report by itself that the dispatch is over."""
    raised = [entry for entry in evidence.of(Command) if entry.value is True]
    return next(
        (entry for point in ("dispatch.end", "dispatch.start") for entry in raised if entry.point == point), None
    )


def _strays(evidence: Evidence, reply: str) -> list[Stray]:
    reply_s, finishing = evidence.profile.setting("reply_s"), finishing_command(evidence)
    rises = [level.entry for level in evidence.derived(levels)[reply] if level.rise]
    events: list[Entry] = [*evidence.of(Command), *evidence.of(Triggering), *evidence.of(Cued)]
    strays: list[Stray] = []
    owed_until, spare = -math.inf, 0  # for the answer to its own cue, and for repeats of that answer
    other: Entry | None = None
    for entry in sorted([*events, *rises], key=lambda each: (each.mono, each.seq)):
        if isinstance(entry, Command):
            own = _ASKS_FOR.get(entry.point) == reply
            if entry.value is True and reply == _FINISHED and finishing and entry.point == finishing.point:
                owed_until = math.inf if evidence.site.triggers.finishes_by_itself else entry.mono + reply_s
            elif entry.value is True:
                owed_until, spare, other = (math.inf, 0, None) if own else (owed_until, 0, entry)
            elif own:
                spare = 1  # an EMS may answer both edges of the output
        elif isinstance(entry, Cued | Triggering):
            if f"reply.{entry.topic if isinstance(entry, Triggering) else entry.step}" == reply:
                owed_until, spare, other = math.inf, _SPARE_RISES, None
            else:
                spare, other = 0, entry
        elif entry.mono <= owed_until:
            owed_until = -math.inf
        elif spare:
            spare -= 1
        else:
            strays.append(Stray(entry, other if other and entry.mono - other.mono <= reply_s else None))
    return strays
