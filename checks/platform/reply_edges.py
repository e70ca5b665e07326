"""When each reply point went on and off."""

from collections import defaultdict
from dataclasses import dataclass

from mtkit.record.entries import Attached, Entry, Report

from .base import Evidence
from .quiet import replies_in


@dataclass(frozen=True)
class Level:
    """A reply's new state."""

    on: bool
    entry: Entry
    rise: bool  # the endpoint itself reported it going from off to on


def levels(evidence: Evidence) -> dict[str, list[Level]]:
    replies = replies_in(evidence.profile)
    history: dict[str, list[Level]] = defaultdict(list)
    for report in evidence.of(Report):
        for reply in () if report.replayed else replies:
            if reply in report.values and reply not in report.invalid:
                on, earlier = bool(report.values[reply]), history[reply]
                if not earlier or earlier[-1].on != on:
                    earlier.append(Level(on, report, rise=on and bool(earlier) and not report.asked))
    return history


def rise_between(evidence: Evidence, reply: str, cue: Entry, end: Entry) -> Entry | None:
    rises = (level.entry for level in evidence.derived(levels)[reply] if level.rise)
    # What comes soon after a reconnection may be the rest of a slow replay.
    returns, quiet = (
        [each for each in evidence.of(Attached) if each.seq > cue.seq and not each.revised],
        evidence.profile.setting("quiet_s"),
    )
    rises = (entry for entry in rises if not any(0 <= entry.mono - back.mono < quiet for back in returns))
    # A report that arrived just before the cue can be written just after it.
    return next((entry for entry in rises if cue.seq < entry.seq < end.seq and entry.mono >= cue.mono), None)


def on_at(evidence: Evidence, reply: str, cue: Entry) -> bool:
    history = [level for level in evidence.derived(levels)[reply] if level.entry.seq < cue.seq]
    return bool(history) and history[-1].on


def fall_after(evidence: Evidence, reply: str, rise: Entry) -> Entry | None:
    return next((level.entry for level in evidence.derived(levels)[reply] if level.entry.seq > rise.seq), None)
