"""Who may use the connection when, so that steps overlap where they can and none spoils another.

A power cut waits for the short steps, and the master's absence for all others. Plants share either one. Only steps
that are running are waited for.
"""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, TypeVar, cast

from .waiting import Changes

T = TypeVar("T")


class Use(Enum):
    WORK = auto()  # needs the plants up for a short while
    LISTEN = auto()  # long, and bears a power cut
    CUT = auto()
    ABSENCE = auto()


@dataclass
class _Round:
    use: Use
    volunteers: int = 0
    over: bool = False
    outcome: Any = None


class Stage:
    def __init__(self) -> None:
        self._changes = Changes()
        self._present: Counter[Use] = Counter()  # running, or waiting to
        self._working = 0
        self._rounds: dict[str, _Round] = {}
        self._current: _Round | None = None

    @property
    def has_listeners(self) -> bool:
        return self._present[Use.LISTEN] > 0

    @asynccontextmanager
    async def working(self) -> AsyncIterator[None]:
        with self._attending(Use.WORK):
            await self._changes.until(lambda: self._current is None)
            self._working += 1
            try:
                yield
            finally:
                self._working -= 1

    @asynccontextmanager
    async def listening(self) -> AsyncIterator[None]:
        with self._attending(Use.LISTEN):
            await self._changes.until(lambda: self._current is None or self._current.use is Use.CUT)
            yield

    async def together(
        self, name: str, use: Use, lead: Callable[[], Awaitable[T]], *, volunteer: bool = False
    ) -> T | None:
        """One of those who come under this name runs its `lead` for all: a volunteer, if there is one.

        None if that one was stopped.
        """
        shared = self._rounds.setdefault(name, _Round(use))

        def may_lead() -> bool:
            return self._is_free_for(use) and (volunteer or not shared.volunteers)

        with self._attending(use):
            shared.volunteers += volunteer
            try:
                await asyncio.sleep(0)  # lets the steps that start at the same moment arrive
                await self._changes.until(lambda: shared.over or may_lead())
            finally:
                shared.volunteers -= volunteer
            if not shared.over:
                self._current = shared
                try:
                    shared.outcome = await lead()
                finally:
                    shared.over, self._current = True, None
                    del self._rounds[name]
        return cast("T | None", shared.outcome)

    def _is_free_for(self, use: Use) -> bool:
        others = self._working if use is Use.CUT else self._present.total() - self._present[Use.ABSENCE]
        return self._current is None and not others

    @contextmanager
    def _attending(self, use: Use) -> Iterator[None]:
        self._present[use] += 1
        try:
            yield
        finally:
            self._present[use] -= 1
            self._changes.notify()
