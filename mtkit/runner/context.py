"""What a suite's steps, connection and services are handed."""

import asyncio
import math
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, Self

from mtkit.base.catalog import Wording
from mtkit.base.clock import Clock, uninterrupted, until
from mtkit.base.text import Text
from mtkit.links import icmp
from mtkit.links.interface import Cause
from mtkit.links.pcap import Capture
from mtkit.links.protocols import new_link
from mtkit.links.tcp import Peer
from mtkit.record.entries import Answered, Asked, Began, E, Resumed, Triggered, Triggering
from mtkit.record.folder import RunFolder
from mtkit.record.journal import Journal
from mtkit.record.ledger import Ledger, Standing
from mtkit.runner import restoring
from mtkit.runner.commander import Channel, Commander, UnsafeCommandError
from mtkit.runner.connection import Connection, LinkConnection
from mtkit.runner.operator import Answer, Operator, Question
from mtkit.runner.plan import Plan, Step
from mtkit.runner.restoring import Restorer, Undo
from mtkit.runner.watchdog import Backlog
from mtkit.site.model import S
from mtkit.site.profiles import Profile
from mtkit.site.triggers import Trigger

say = Wording(__file__)


class DeclinedError(Exception):
    """The operator did not agree to a step. Nothing was sent, and it is no attempt."""


class WithheldError(Exception):
    """A step was about to make a change that is no longer safe to make."""

    def __init__(self, cause: Cause) -> None:
        self.cause = cause


@dataclass
class Run(Generic[S]):
    plan: Plan[S]
    folder: RunFolder
    journal: Journal
    clock: Clock
    ledger: Ledger
    commands_allowed: bool = False
    operator: Operator | None = None
    confirm: Callable[[Step[Any], Sequence[Text]], Awaitable[bool]] | None = None  # asks for each step's permission
    announce: Callable[[Text], None] = lambda _: None  # tells the operator, and keeps it out of the journal
    ping: Callable[[str, int, int], float | None] = icmp.ping

    def __post_init__(self) -> None:
        self.connection: Connection | None = None
        self.services: dict[str, Any] = {}
        self.restorer = Restorer(self.journal, self.ledger)
        self.operator_turn = asyncio.Lock()
        self.agreed: set[tuple[str, str]] = set()  # by subject and step, for the attempt under way
        self.blind: set[tuple[str, str]] = set()  # the steps whose values `confirm` must not show
        self.asleep_by = -math.inf  # on the monotonic clock; a step that began before then may be cut off, or stale
        self._cleanup = AsyncExitStack()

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
        linked = self.linked_subjects()
        points = {subject.id: subject.points for subject in self.plan.loaded.subjects if subject.id in linked}
        return LinkConnection(self.journal, lambda listener: new_link(protocol, tapped, listener), points)

    def linked_subjects(self) -> set[str]:
        """Those that a step needs the link for, or an undoing may."""
        wanting = (step for step in self.plan.steps if step.needs_link or step.uses_link)
        linked = {step.subject for step in wanting if not self._forbidden(step)}
        return linked | {change.subject for change in self.undoable()}

    def undoable(self) -> list[Standing]:
        """What stands, and this run could command away."""
        if self.plan.options.official or not (self.commands_allowed or self.confirm):
            return []
        open_to_commands = {subject.id for subject in self.plan.loaded.subjects if not subject.protected}
        return [
            each for each in self.restorer.standing.values() if each.subject in open_to_commands and not each.by_hand
        ]

    def permits(self, step: Step[Any]) -> bool:
        agreed = self.commands_allowed or (step.subject, step.id) in self.agreed
        return agreed and self.plan.acts(step) and not self.plan.options.official

    def withheld(self, step: Step[Any]) -> Cause | None:
        left = next(filter(None, (self.restorer.forbids(step.subject, kind) for kind in step.changes)), None)
        standing = Cause.of("standing", say.inconclusive("standing", what=left.what)) if left else None
        return self._forbidden(step) or standing

    def _forbidden(self, step: Step[Any]) -> Cause | None:
        if step.actions and (reason := self.plan.subject(step.subject).protected):
            return Cause("protected", say("protected"), reason)
        if step.actions and not self.commands_allowed and self.confirm is None:
            return Cause.of("read_only", say.inconclusive("read_only"))
        return None


class StepContext(Generic[S]):
    def __init__(self, run: Run[S], step: Step[Any], elapsed_s: float | None = None) -> None:
        self.run, self.step = run, step
        self.site = run.plan.loaded.site
        self.subject = run.plan.subject(step.subject)
        self.clock = run.clock
        self.elapsed_s = elapsed_s  # how long ago the attempt began, if this goes on with one
        self._begun = False
        self._values_shown = False
        self._granted = False
        self.fired: set[str] = set()  # the triggers that ran without a problem
        self.fired_at = -math.inf  # when the last one returned, on the monotonic clock
        self._made_at = run.clock.monotonic()

    @classmethod
    def for_restoring(cls, run: Run[S], subject: str, *, permitted: bool) -> Self:
        """It outlives the step that made the change, and so does its permission."""
        context = cls(run, Step(restoring.STEP, subject, say("restoring"), _no_procedure, 0))
        context._begun, context._granted = True, permitted
        return context

    def restoring(self) -> Self:
        return self.for_restoring(self.run, self.subject.id, permitted=self.permitted)

    @property
    def permitted(self) -> bool:
        return self._granted or self.run.permits(self.step)

    @property
    def profile(self) -> Profile:
        assert self.subject.profile is not None
        return self.subject.profile

    @property
    def connection(self) -> LinkConnection:
        """A suite with a connection of its own kind finds it in `run.connection`."""
        assert isinstance(self.run.connection, LinkConnection)
        return self.run.connection

    @cached_property
    def commander(self) -> Commander:
        assert self.run.connection is not None
        return self.commander_over(self.run.connection)

    def commander_over(self, channel: Channel) -> Commander:
        return Commander(channel, self.run.journal, self.subject, self.step.id, self.permitted)

    @property
    def attended(self) -> bool:
        return self.run.operator is not None

    def wants(self, *check_ids: str) -> bool:
        return any(check.id in check_ids for check in self.run.plan.selected[self.subject.id])

    def begin(self) -> None:
        if not self._begun:
            self._begun = True
            self.record((Began if self.elapsed_s is None else Resumed)(self.step.seconds))

    async def confirm(self, values: Sequence[Text] = (), *, blind: bool = False) -> None:
        """Where each step is agreed to by itself, show the operator `values` and wait for a yes.

        They stay hidden if `blind`, or if the last attempt turned out to need a blind read-back.
        """
        key = (self.step.subject, self.step.id)
        if self.run.confirm is not None and key not in self.run.agreed:
            blind = bool(values) and (blind or key in self.run.blind)
            if not await self.run.confirm(self.step, [say("hidden")] if blind else values):
                raise DeclinedError
            self.run.agreed.add(key)
            self._values_shown = bool(values) and not blind
        self.begin()

    def may_ask_blind(self) -> bool:
        """An operator who was shown the values proves nothing by typing them. The next attempt then hides them."""
        if self._values_shown:
            self.run.blind.add((self.step.subject, self.step.id))
        return not self._values_shown

    def record(self, entry: E) -> E:
        self.begin()
        entry.subject, entry.step = self.subject.id, self.step.id
        return self.run.journal.append(entry)

    async def ask(self, topic: str, question: Question, timeout_s: float) -> Answer | None:
        """None if nobody is there, or the operator skips or does not answer in time."""
        operator = self.run.operator
        if operator is None:
            return None
        try:
            async with asyncio.timeout(timeout_s), self.run.operator_turn:
                self.record(Asked(topic, question.text))
                answer = await operator.ask(question)
        except TimeoutError:
            answer = None
        self.record(Answered(topic, answer, operator.name))
        return answer

    async def ask_until(self, topic: str, question: Question, happened: Callable[[], bool], timeout_s: float) -> bool:
        """Ask for something to be done. The question goes away by itself once that is seen to have happened."""
        asking = asyncio.create_task(self.ask(topic, question, timeout_s))
        try:
            await until(lambda: asking.done() or happened(), math.inf)
            return happened() or bool(asking.result())
        finally:
            asking.cancel()

    @asynccontextmanager
    async def changing(self, *undos: Undo, hold_s: float = 0) -> AsyncIterator[None]:
        """However the block ends, the changes are undone, the last first. `hold_s` leaves that to a later step."""
        restorer, held = self.run.restorer, False
        self.begin()
        if undos and self._made_at <= self.run.asleep_by:
            raise WithheldError(Cause.of("sleep", say.inconclusive("sleep")))
        try:
            for undo in undos:
                restorer.begin(undo.change, self.step.id)
            yield
            held = hold_s > 0
        finally:
            for undo in undos if held else ():
                restorer.hold(undo, hold_s)
            await uninterrupted(self._undo(() if held else undos))

    async def _undo(self, undos: Sequence[Undo]) -> None:
        for undo in reversed(undos):
            self.run.restorer.hold(undo)
            await self.run.restorer.if_time_allows(self.run.restorer.release(undo.change))

    async def fire(self, topic: str, trigger: Trigger, **names: str) -> bool:
        """Ctrl-C waits for it, lest its undoing come first."""
        if not self.permitted or self.subject.protected:
            raise UnsafeCommandError(f"no permission to run a trigger for {self.subject.id}")

        async def fired() -> bool:
            problem = await asyncio.to_thread(trigger.fire, names, self.run.plan.loaded.folder)
            self.fired_at = self.clock.monotonic()
            self.fired.update([topic] if problem is None else [])
            return self.record(Triggered(topic, problem)).problem is None

        self.record(Triggering(topic, trigger.describe(names)))
        return await uninterrupted(fired())


async def _no_procedure(_: object) -> None:
    """An undoing is no step of the plan."""
