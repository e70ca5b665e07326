"""The one way by which a command reaches an endpoint."""

from collections.abc import Callable
from typing import Protocol

from mtkit.base.clock import uninterrupted
from mtkit.links.interface import LinkError, RefusedError, Value
from mtkit.record.entries import Command, Delivery, Entry, Outcome
from mtkit.record.journal import Journal
from mtkit.runner import restoring
from mtkit.suite.contract import Subject


class Channel(Protocol):
    """What carries commands: a `Connection`, or a trader's HTTP callback."""

    def takes_commands(self, subject: str) -> bool: ...

    def serves(self, subject: str, name: str) -> bool: ...

    async def write(self, subject: str, name: str, value: Value) -> None:
        """Raises RefusedError if nothing was done, LinkError if that is not known."""


class UnsafeCommandError(Exception):
    """A procedure tried what the safety rules forbid. That is a bug in it, and nothing was sent."""


class Commander:
    """For one step of one subject. It sends each command once and never again by itself."""

    def __init__(self, channel: Channel, journal: Journal, subject: Subject, step: str, permitted: bool) -> None:
        self._channel, self._journal, self._subject, self._step = channel, journal, subject, step
        self._permitted = permitted and subject.protected is None
        self._restoring = step == restoring.STEP

    async def send(self, name: str, value: Value, on_outcome: Callable[[Outcome], None] | None = None) -> Outcome:
        """Ctrl-C waits for the answer, which `on_outcome` still gets: restoring must know what was sent."""
        if not self._permitted:
            raise UnsafeCommandError(f"no permission to command {self._subject.id}")
        if name in self._subject.ceilings and abs(value) > self._subject.ceilings[name]:
            raise UnsafeCommandError(f"{name} = {value} is above {self._subject.ceilings[name]}")
        return await uninterrupted(self._send(name, value, on_outcome))

    async def _send(self, name: str, value: Value, on_outcome: Callable[[Outcome], None] | None) -> Outcome:
        command = self._record(Command(name, value, self._restoring))
        outcome, detail = await self._deliver(name, value)
        self._record(Delivery(command, name, outcome, detail))
        if on_outcome is not None:
            on_outcome(outcome)
        return outcome

    async def _deliver(self, name: str, value: Value) -> tuple[Outcome, str]:
        subject = self._subject.id
        unrecorded = self._journal.failure is not None and not self._restoring
        if unrecorded or not self._channel.takes_commands(subject) or not self._channel.serves(subject, name):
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
