"""Carries out a plan and records it. It judges nothing."""

import asyncio
import traceback
from collections.abc import Callable, Coroutine, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.clock import post, uninterrupted
from mtkit.base.errors import InputError
from mtkit.base.windows import at_the_end, kept_awake
from mtkit.links.interface import Cause
from mtkit.record.entries import Crashed, Done, Ended, Recording, Skipped, Stopping, Witness
from mtkit.record.ledger import Standing
from mtkit.runner.context import DeclinedError, Run, StepContext, WithheldError
from mtkit.runner.inputs import Inputs, record_input
from mtkit.runner.live import live_suite
from mtkit.runner.operator import Expects, Operator, Question
from mtkit.runner.plan import Step
from mtkit.runner.watchdog import keep_watch
from mtkit.site.model import S

say = Wording(__file__)

_WORKERS = 32  # pings and triggers wait, they do not compute
_WORD_S = 240  # for the operator to say that a change is undone
_FALLING_ASLEEP_S = 30  # after the warning: other programs get their seconds too


@dataclass
class Runner(Run[S]):
    read_inputs: Callable[[], Inputs] = tuple  # the files that the judges need, as they are by now; may block

    def __post_init__(self) -> None:
        super().__post_init__()
        self.suite = live_suite(self.plan.loaded)
        self.ended = False
        self._work: asyncio.Task[None] | None = None
        self._stopped = False
        self._questions: list[asyncio.Task[None]] = []

    async def carry_out(self, work: Callable[[], Coroutine[Any, Any, None]] | None = None) -> None:
        """Every step of the plan, or `work` that takes them. Returns once all is put back, also after `stop`."""
        loop = asyncio.get_running_loop()
        loop.set_default_executor(ThreadPoolExecutor(_WORKERS, "mtkit-step"))
        self._cleanup.enter_context(kept_awake(lambda: post(loop, self._before_sleep)))
        self._cleanup.enter_context(at_the_end(lambda: post(loop, self.stop_at_once)))
        self.journal.append(Recording(self.commands_allowed))
        self.restorer.take_over()
        watchdog = asyncio.create_task(keep_watch(self.journal, self.stop))
        try:
            if not self._stopped:
                self._work = asyncio.create_task((work or self._all_steps)())
                await uninterrupted(_finished(self._work))
        finally:
            await uninterrupted(self._wind_up())
            watchdog.cancel()
            self.ended = True
            self.journal.append(Ended(self._stopped))
        await self.record_inputs()

    def stop(self) -> None:
        if not self._stopped and not self.ended:
            self._stopped = self.restorer.hurried = True
            self.journal.append(Stopping())
            if self._work is not None:
                self._work.cancel()

    def stop_at_once(self) -> None:
        """With seconds left, every undoing goes now. A change still leaves the record only when it is shown gone."""
        self.stop()
        self.restorer.pressed.set()

    def _before_sleep(self) -> None:
        """A sleeping machine ends no dispatch. With nothing changed the run goes on, and the watchdog notes the gap."""
        self.asleep_by = self.clock.monotonic() + _FALLING_ASLEEP_S
        if any(map(self.restorer.is_in_hand, self.restorer.standing.values())):
            self.stop_at_once()

    async def record_inputs(self) -> None:
        for file, content in await asyncio.to_thread(self.read_inputs):
            try:
                record_input(self.folder, self.journal, file, content)
            except InputError as error:
                self.announce(error.text)

    async def start_services(self) -> None:
        for name, service in self.suite.services(self).items():
            self.services[name] = await self._cleanup.enter_async_context(service)

    async def connect(self, *, keep_trying: bool = False) -> None:
        if self.linked_subjects():
            self.connection = self.suite.connection(self)
            self._cleanup.push_async_callback(self.disconnect)
            await self.connection.open(keep_trying=keep_trying or bool(self.undoable()))

    async def disconnect(self) -> None:
        connection, self.connection = self.connection, None
        if connection is not None:
            await connection.close()

    async def put_back(self, change: Standing) -> None:
        """What an earlier run left. The caller has the operator's permission."""
        if change in self.undoable():
            context = StepContext.for_restoring(self, change.subject, permitted=True)
            self.restorer.hold(self.suite.undo(context, change), lingers=False)
            await uninterrupted(self.restorer.release(change))

    async def take(self, step: Step[StepContext[S]], elapsed_s: float | None = None) -> None:
        """One attempt at a step. Its exception costs only the checks that it feeds."""
        context = StepContext(self, step, elapsed_s)
        if cause := self.hindrance(step):
            context.record(Skipped(cause))
            return
        try:
            if not self.plan.acts(step):
                context.begin()
            elif not step.confirms_itself:
                await context.confirm()
            await step.procedure(context)
        except DeclinedError:
            pass
        except WithheldError as withheld:
            context.record(Skipped(withheld.cause))
        except Exception as error:
            context.record(Crashed(repr(error), short_trace(error)))
        else:
            context.record(Done())
        finally:
            self.agreed.discard((step.subject, step.id))

    def hindrance(self, step: Step[StepContext[S]]) -> Cause | None:
        """Why the step cannot be taken. An endpoint out of reach comes first, so that it is the one cause shown."""
        blocked = self.connection.blocked.get(step.subject) if step.needs_link and self.connection else None
        return blocked or self.withheld(step)

    async def _all_steps(self) -> None:
        await self.start_services()
        await self.connect()
        await asyncio.gather(*map(self._put_back_all, {change.subject for change in self.undoable()}))
        self.restorer.on_unrestored = self._ask_about
        for change in self.restorer.standing.values():
            self._ask_about(change)
        await asyncio.gather(*self._questions)
        async with asyncio.TaskGroup() as group:
            for lane in self.plan.lanes():
                group.create_task(self._in_turn(lane))
        await self.restorer.release_all()
        await asyncio.gather(*self._questions)

    async def _put_back_all(self, subject: str) -> None:
        for change in reversed(self.undoable()):
            if change.subject == subject:
                await self.put_back(change)

    def _ask_about(self, change: Standing) -> None:
        """Beside the restorer's own tries, which wait for nobody."""

        async def ask(operator: Operator) -> None:
            context = StepContext.for_restoring(self, change.subject, permitted=False)
            question = Question(say("undone", subject=change.subject, what=change.what), Expects.DONE)
            if await context.ask_until(change.kind, question, lambda: not self.restorer.is_open(change), _WORD_S):
                self.restorer.settle(change, Witness.OPERATOR, operator.name)

        if self.operator and change.is_alarm and change.subject in self.plan.selected and not self._stopped:
            self._questions.append(asyncio.create_task(ask(self.operator)))

    async def _wind_up(self) -> None:
        self.restorer.on_unrestored = lambda _: None
        for question in self._questions:
            question.cancel()
        try:
            await self.restorer.finish()
        finally:
            await self._cleanup.aclose()

    async def _in_turn(self, steps: Sequence[Step[StepContext[S]]]) -> None:
        for step in steps:
            await self.take(step)


async def _finished(task: asyncio.Task[None]) -> None:
    await asyncio.wait([task])
    if not task.cancelled():
        task.result()


def short_trace(error: BaseException) -> list[str]:
    """Where it happened, without this machine's paths."""
    return [f"{Path(frame.filename).name}:{frame.lineno}" for frame in traceback.extract_tb(error.__traceback__)]
