"""Waiting for a condition without polling, and for the quarter-hours."""

import asyncio
import contextlib
from collections.abc import Callable

from mtkit.base.times import QUARTER_S


class Changes:
    def __init__(self) -> None:
        self._event = asyncio.Event()

    def notify(self) -> None:
        self._event.set()
        self._event.clear()

    async def until(self, condition: Callable[[], object], timeout_s: float | None = None) -> bool:
        """False if the time ran out first."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                while not condition():
                    await self._event.wait()
        return bool(condition())


def last_quarter(time: float) -> int:
    return int(time // QUARTER_S) * QUARTER_S


def next_quarter(time: float) -> int:
    return last_quarter(time) + QUARTER_S


def quarters_between(start: float, end: float) -> range:
    return range(next_quarter(start), last_quarter(end) + 1, QUARTER_S)
