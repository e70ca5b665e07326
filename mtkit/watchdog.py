"""Watches the tool's own machine, so that its troubles are never taken for the endpoint's."""

import asyncio
import math
from collections.abc import Callable, Iterable, Sequence

from mtkit.catalog import Wording
from mtkit.clock import post
from mtkit.findings import Finding, Verdict
from mtkit.journal import Entry, Journal
from mtkit.links.taps import CHUNK, Tap
from mtkit.times import duration, time_of_day

say = Wording(__file__)

_TICK_S = 1
_HEARTBEAT_TICKS = 10  # shows how long a run that was killed had been listening
_STALL_S = 5
_CLOCK_STEP_S = 2
_RECOVERY_S = 30  # a machine that wakes needs a while to get its network back


async def keep_watch(journal: Journal, stop: Callable[[], None]) -> None:
    watch = _Watch(journal)
    journal.listeners.append(watch.on_entry)
    try:
        while True:
            for _ in range(_HEARTBEAT_TICKS):
                await asyncio.sleep(_TICK_S)
                watch.look(tick=True)
                if journal.failure is not None:
                    stop()
            journal.append("alive")
    finally:
        journal.listeners.remove(watch.on_entry)


class _Watch:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._before = journal.moment()

    def on_entry(self, entry: Entry) -> None:
        """On waking, a step's time-out fires before the next tick, and may end the run."""
        if entry.step is not None:
            self.look(tick=False)

    def look(self, *, tick: bool) -> None:
        now = self._journal.moment()
        elapsed = now.mono - self._before.mono
        step = now.time - self._before.time - elapsed  # on Linux a sleeping machine shows here too
        if abs(step) > _CLOCK_STEP_S:
            self._journal.append("blind", cause="clock_step", seconds=round(step, 1))
        elif elapsed > _STALL_S:
            self._journal.append("blind", cause="stalled", seconds=round(elapsed, 1))
        elif not tick:
            return
        self._before = now


class Backlog(Tap):
    """A reader that cannot keep up leaves records waiting in its socket, and they would seem to have come late."""

    def __init__(self, journal: Journal, loop: asyncio.AbstractEventLoop) -> None:
        self._journal, self._loop = journal, loop
        self._busy_since: float | None = None
        self._emptied = True

    def received(self, data: bytes) -> None:
        self._emptied = len(data) < CHUNK
        if self._busy_since is None:
            self._busy_since = self._journal.moment().mono

    def waiting(self) -> None:
        now = self._journal.moment().mono
        if self._busy_since is not None and (seconds := now - self._busy_since) > _STALL_S:
            self._busy_since = now
            post(self._loop, lambda: self._journal.append("blind", cause="behind", seconds=round(seconds, 1)))
        if self._emptied:
            self._busy_since = None


def unless_blind(finding: Finding, attempt: Sequence[Entry], blind_spells: Iterable[Entry]) -> Finding:
    """If this machine was in trouble during the attempt, a failure becomes an error, and an open verdict says so."""
    spell = next((spell for spell in blind_spells if attempt and _touches(spell, attempt)), None)
    if spell is None or finding.verdict not in (Verdict.FAIL, Verdict.INCONCLUSIVE):
        return finding
    what = say(f"blind.{spell['cause']}", length=duration(abs(spell["seconds"])))
    blinded = say.errored("blinded", time=time_of_day(spell.time), what=what)
    if finding.verdict is Verdict.INCONCLUSIVE:
        return finding.adding(entries=[spell.seq], details=[blinded.summary])
    return blinded.adding(measured=finding.measured, entries=[*finding.entries, spell.seq], details=[finding.summary])


def _touches(spell: Entry, attempt: Sequence[Entry]) -> bool:
    # A spell is written right after the first entry that follows it, which may be the attempt's last.
    last_seq = next((entry.seq + 1 for entry in attempt if entry.kind == "done"), math.inf)
    recovered: float = spell.mono + min(abs(spell["seconds"]), _RECOVERY_S)
    return spell.seq <= last_seq and recovered >= attempt[0].mono
