"""Carries out a plan and records it. It judges nothing."""

import asyncio
import traceback
from collections.abc import Awaitable, Callable, Coroutine, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Generic

from mtkit.catalog import Wording
from mtkit.clock import Clock, uninterrupted
from mtkit.connection import Connection
from mtkit.errors import InputError
from mtkit.folder import RunFolder
from mtkit.journal import Journal
from mtkit.link_connection import LinkConnection
from mtkit.links import icmp
from mtkit.links.base import Cause
from mtkit.links.capture import Capture
from mtkit.links.protocols import new_link
from mtkit.links.tcp import Peer
from mtkit.plan import Plan
from mtkit.prompts import Operator
from mtkit.recording import record_input
from mtkit.steps import DeclinedError, StepContext
from mtkit.suite import InputFile, S, Step
from mtkit.text import Text
from mtkit.watchdog import Backlog, keep_watch

say = Wording(__file__)

_WORKERS = 32  # pings and triggers wait, they do not compute

Inputs = Sequence[tuple[InputFile, Mapping[str, Any]]]


@dataclass
class Run(Generic[S]):
    plan: Plan[S]
    folder: RunFolder
    journal: Journal
    clock: Clock
    commands_allowed: bool = False
    operator: Operator | None = None
    confirm: Callable[[Step[S], Sequence[Text]], Awaitable[bool]] | None = None  # asks for each step's permission
    announce: Callable[[Text], None] = lambda _: None  # tells the operator, and keeps it out of the journal
    read_inputs: Callable[[], Inputs] = tuple  # the files that the judges need, as they are by now; may block
    ping: Callable[[str, int, int], float | None] = icmp.ping

    def __post_init__(self) -> None:
        self.connection: Connection | None = None
        self.services: dict[str, Any] = {}
        self.operator_turn = asyncio.Lock()
        self.agreed: set[tuple[str, str]] = set()  # by subject and step, for the attempt under way
        self.blind: set[tuple[str, str]] = set()  # the steps whose values `confirm` must not show
        self.ended = False
        self._cleanup = AsyncExitStack()
        self._work: asyncio.Task[None] | None = None
        self._stopped = False

    async def carry_out(self, work: Callable[[], Coroutine[Any, Any, None]] | None = None) -> None:
        """Every step of the plan, or `work` that takes them. Returns once all is put back, also after `stop`."""
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(_WORKERS, "mtkit-step"))
        self.journal.append("recording", commands_allowed=self.commands_allowed)
        watchdog = asyncio.create_task(keep_watch(self.journal, self.stop))
        try:
            if not self._stopped:
                self._work = asyncio.create_task((work or self._all_steps)())
                await uninterrupted(_finished(self._work))
        finally:
            await uninterrupted(self._cleanup.aclose())
            watchdog.cancel()
            self.ended = True
            self.journal.append("ended", interrupted=self._stopped)
        await self.record_inputs()

    def stop(self) -> None:
        if not self._stopped and not self.ended:
            self._stopped = True
            self.journal.append("stopping")
            if self._work is not None:
                self._work.cancel()

    async def record_inputs(self) -> None:
        for file, content in await asyncio.to_thread(self.read_inputs):
            try:
                record_input(self.folder, self.journal, file, content)
            except InputError as error:
                self.announce(error.text)

    def tapped(self, protocol: str, peer: Peer) -> tuple[Peer, Capture]:
        """The peer as this run reaches it: captured, watched, and on the official day only read."""
        capture = Capture(self.folder.capture(protocol), self.clock.now)
        self._cleanup.callback(capture.close)
        loop = asyncio.get_running_loop()
        taps = (lambda _: Backlog(self.journal, loop), capture.tap, self.clock.tap)
        return replace(peer, taps=taps, clock=self.clock, only_reads=self.plan.options.official), capture

    def connect_to(self, protocol: str, peer: Peer) -> Connection:
        """For the subjects whose steps need a link: what a suite's `connection` usually returns."""
        tapped, _ = self.tapped(protocol, peer)
        linked = {step.subject for step in self.plan.steps if step.needs_link and not self._withheld(step)}
        points = {subject.id: subject.points for subject in self.plan.loaded.subjects if subject.id in linked}
        return LinkConnection(self.journal, lambda listener: new_link(protocol, tapped, listener), points)

    async def start_services(self) -> None:
        for name, service in self.plan.loaded.suite.services(self).items():
            self.services[name] = await self._cleanup.enter_async_context(service)

    async def connect(self, *, keep_trying: bool = False) -> None:
        if any(step.needs_link and not self._withheld(step) for step in self.plan.steps):
            self.connection = self.plan.loaded.suite.connection(self)
            self._cleanup.push_async_callback(self.disconnect)
            await self.connection.open(keep_trying=keep_trying)

    async def disconnect(self) -> None:
        connection, self.connection = self.connection, None
        if connection is not None:
            await connection.close()

    async def take(self, step: Step[S], elapsed_s: float | None = None) -> None:
        """One attempt at a step. Its exception costs only the checks that it feeds."""
        context = StepContext(self, step, elapsed_s)
        if cause := self.hindrance(step):
            context.record("skipped", cause=cause)
            return
        try:
            if not self.plan.acts(step):
                context.begin()
            elif not step.confirms_itself:
                await context.confirm()
            await step.procedure(context)
        except DeclinedError:
            pass
        except Exception as error:
            context.record("crashed", error=repr(error), trace=short_trace(error))
        else:
            context.record("done")
        finally:
            self.agreed.discard((step.subject, step.id))

    def permits(self, step: Step[S]) -> bool:
        agreed = self.commands_allowed or (step.subject, step.id) in self.agreed
        return agreed and self.plan.acts(step) and not self.plan.options.official

    def hindrance(self, step: Step[S]) -> Cause | None:
        """Why the step cannot be taken. An endpoint out of reach comes first, so that it is the one cause shown."""
        blocked = self.connection.blocked.get(step.subject) if step.needs_link and self.connection else None
        return blocked or self._withheld(step)

    async def _all_steps(self) -> None:
        await self.start_services()
        await self.connect()
        async with asyncio.TaskGroup() as group:
            for lane in self.plan.lanes():
                group.create_task(self._in_turn(lane))

    async def _in_turn(self, steps: Sequence[Step[S]]) -> None:
        for step in steps:
            await self.take(step)

    def _withheld(self, step: Step[S]) -> Cause | None:
        if step.actions and (reason := self.plan.subject(step.subject).protected):
            return Cause("protected", say("protected"), reason)
        if step.actions and not self.commands_allowed and self.confirm is None:
            return Cause.of("read_only", say.inconclusive("read_only"))
        return None


async def _finished(task: asyncio.Task[None]) -> None:
    await asyncio.wait([task])
    if not task.cancelled():
        task.result()


def short_trace(error: BaseException) -> list[str]:
    """Where it happened, without this machine's paths."""
    return [f"{Path(frame.filename).name}:{frame.lineno}" for frame in traceback.extract_tb(error.__traceback__)]
