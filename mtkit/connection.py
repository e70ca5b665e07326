"""What the engine needs of a suite's connection to the endpoint."""

import asyncio
from abc import ABC, abstractmethod

from mtkit.links.base import Cause, Value


class Connection(ABC):
    """It stays up for the length of a run, and writes all that comes over it into the journal."""

    def __init__(self) -> None:
        self.blocked: dict[str, Cause] = {}  # the subjects that could not be reached at the start
        self._keeper: asyncio.Task[None] | None = None  # reconnects

    @abstractmethod
    async def open(self, *, keep_trying: bool = False) -> None:
        """With `keep_trying`, a subject that is out of reach now is attached once it can be."""

    async def close(self) -> None:
        if self._keeper is not None:
            self._keeper.cancel()
            await asyncio.wait([self._keeper])

    @abstractmethod
    def is_up(self, subject: str) -> bool: ...

    @abstractmethod
    async def wait_up(self, subject: str, timeout_s: float) -> bool: ...

    @abstractmethod
    def serves(self, subject: str, name: str) -> bool: ...

    @abstractmethod
    async def write(self, subject: str, name: str, value: Value) -> None:
        """For `mtkit.safety.Commander` alone, which has seen that the link is up."""
