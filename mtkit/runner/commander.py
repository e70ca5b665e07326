"""The one way by which a command reaches an endpoint, and the promise that what was changed is put back."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Protocol

from mtkit.base.clock import uninterrupted, until
from mtkit.base.text import Text
from mtkit.links.interface import LinkError, RefusedError, Value
from mtkit.record.entries import Change, Command, Delivery, Entry, Outcome, Restored, Unrestored
from mtkit.record.journal import Journal
from mtkit.suite.contract import Subject

_RECONNECT_S = 20  # how long restoring waits for a dropped link
_RESTORE_TRIES = 2
_NOTICE_DROP_S = 25  # a link that has gone silent is found out within this


class Channel(Protocol):
    """What carries commands: a `Connection`, or a trader's HTTP callback."""

    def is_up(self, subject: str) -> bool: ...

    async def wait_up(self, subject: str, timeout_s: float) -> bool: ...

    def serves(self, subject: str, name: str) -> bool: ...

    async def write(self, subject: str, name: str, value: Value) -> None:
        """Raises RefusedError if nothing was done, LinkError if that is not known."""


@dataclass
class Pending:
    entry: int
    restored: bool = False


class UnsafeCommandError(Exception):
    """A procedure tried what the safety rules forbid. That is a bug in it, and nothing was sent."""


class Commander:
    """For one step of one subject. It sends each command once and never again by itself."""

    def __init__(self, channel: Channel, journal: Journal, subject: Subject, step: str, permitted: bool) -> None:
        self._channel, self._journal, self._subject, self._step = channel, journal, subject, step
        self._permitted = permitted and subject.protected is None
        self._restoring = self._unanswered = False

    async def send(self, name: str, value: Value, on_outcome: Callable[[Outcome], None] | None = None) -> Outcome:
        """Ctrl-C waits for the answer, which `on_outcome` still gets: restoring must know what was sent."""
        if not self._permitted:
            raise UnsafeCommandError(f"no permission to command {self._subject.id}")
        if name in self._subject.ceilings and abs(value) > self._subject.ceilings[name]:
            raise UnsafeCommandError(f"{name} = {value} is above {self._subject.ceilings[name]}")
        return await uninterrupted(self._send(name, value, on_outcome))

    @asynccontextmanager
    async def changing(self, what: Text, restore: Callable[[], Awaitable[bool]]) -> AsyncIterator[Pending]:
        """However the block ends, `restore` runs. It does only what is still to be done, and says if that worked.

        `what` tells a person what to put back by hand. It is on disk first, in case the process is killed.
        """
        change = Pending(self._record(Change(what)))
        try:
            yield change
        finally:
            await uninterrupted(self._restore(change, restore))

    async def _restore(self, change: Pending, restore: Callable[[], Awaitable[bool]]) -> None:
        self._restoring = True
        try:
            for _ in range(_RESTORE_TRIES):
                await self._channel.wait_up(self._subject.id, _RECONNECT_S)
                self._unanswered = False
                if await restore():
                    self._record(Restored(change=change.entry))
                    change.restored = True
                    return
                if self._unanswered:
                    await until(lambda: not self._channel.is_up(self._subject.id), _NOTICE_DROP_S)
                elif self._channel.is_up(self._subject.id):  # it said no; only a lost link earns another try
                    break
            self._record(Unrestored(change.entry))
        finally:
            self._restoring = False

    async def _send(self, name: str, value: Value, on_outcome: Callable[[Outcome], None] | None) -> Outcome:
        command = self._record(Command(name, value, self._restoring))
        outcome, detail = await self._deliver(name, value)
        self._record(Delivery(command, name, outcome, detail))
        self._unanswered |= outcome is Outcome.UNKNOWN
        if on_outcome is not None:
            on_outcome(outcome)
        return outcome

    async def _deliver(self, name: str, value: Value) -> tuple[Outcome, str]:
        subject = self._subject.id
        unrecorded = self._journal.failure is not None and not self._restoring
        if unrecorded or not self._channel.is_up(subject) or not self._channel.serves(subject, name):
            return Outcome.NOT_SENT, ""
        try:
            await self._channel.write(subject, name, value)
        except RefusedError as refusal:
            return Outcome.REFUSED, str(refusal)
        except LinkError as error:
            return Outcome.UNKNOWN, error.cause.code
        return Outcome.ACCEPTED, ""

    def _record(self, entry: Entry) -> int:
        entry.subject, entry.step = self._subject.id, self._step
        return self._journal.append(entry).seq
