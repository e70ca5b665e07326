"""Watches the tool's own machine, so that its troubles are never taken for the endpoint's."""

import asyncio
from collections.abc import Callable

from mtkit.journal import Journal

_TICK_S = 1
_HEARTBEAT_TICKS = 10  # shows how long a run that was killed had been listening
_STALL_S = 5
_CLOCK_STEP_S = 2


async def keep_watch(journal: Journal, stop: Callable[[], None]) -> None:
    before = journal.moment()
    while True:
        for _ in range(_HEARTBEAT_TICKS):
            await asyncio.sleep(_TICK_S)
            now = journal.moment()
            elapsed = now.mono - before.mono
            step = now.time - before.time - elapsed  # on Linux a sleeping machine shows here too
            if abs(step) > _CLOCK_STEP_S:
                journal.append("blind", cause="clock_step", seconds=round(step, 1))
            elif elapsed > _STALL_S:
                journal.append("blind", cause="stalled", seconds=round(elapsed, 1))
            if journal.failure is not None:
                stop()
            before = now
        journal.append("alive")
