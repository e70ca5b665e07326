"""Watches the tool's own machine, so that its troubles are never taken for the endpoint's."""

import asyncio
from collections.abc import Callable

from mtkit.base.clock import post
from mtkit.base.taps import CHUNK, Tap
from mtkit.record.entries import Alive, Blind, Entry, Report
from mtkit.record.journal import Journal

_TICK_S = 1
_HEARTBEAT_TICKS = 10  # shows how long a run that was killed had been listening
_STALL_S = 5
_CLOCK_STEP_S = 2
_REPORTS_A_SECOND = 100  # of one subject
_SPARE_REPORTS = 100_000  # beyond that rate: more than a day's backlog


async def keep_watch(journal: Journal, stop: Callable[[], None]) -> None:
    watch, flood = _Watch(journal), _Flood()
    journal.listeners += [watch.on_entry, flood.on_entry]
    try:
        while True:
            for _ in range(_HEARTBEAT_TICKS):
                await asyncio.sleep(_TICK_S)
                watch.look(tick=True)
                if flood.seconds is not None and not flood.told:
                    flood.told = True
                    journal.append(Blind("flood", flood.seconds))
                if journal.failure is not None or flood.told:
                    stop()
            journal.append(Alive())
    finally:
        journal.listeners.remove(watch.on_entry)
        journal.listeners.remove(flood.on_entry)


class _Flood:
    """Endless reports would fill the disk. The run stops, since a report that was left out could hide a fault."""

    def __init__(self) -> None:
        self._spells: dict[str | None, tuple[float, int]] = {}  # since when each is over the rate, and its reports
        self.seconds: float | None = None
        self.told = False

    def on_entry(self, entry: Entry) -> None:
        if isinstance(entry, Report):
            since, count = self._spells.get(entry.subject, (entry.mono, 0))
            excess = count - (entry.mono - since) * _REPORTS_A_SECOND
            self._spells[entry.subject] = (since, count + 1) if excess >= 0 else (entry.mono, 1)
            if excess >= _SPARE_REPORTS:
                self.seconds = round(entry.mono - since, 1)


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
            self._journal.append(Blind("clock_step", round(step, 1)))
        elif elapsed > _STALL_S:
            self._journal.append(Blind("stalled", round(elapsed, 1)))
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
            post(self._loop, lambda: self._journal.append(Blind("behind", round(seconds, 1))))
        if self._emptied:
            self._busy_since = None
