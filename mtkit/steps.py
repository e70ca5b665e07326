"""What a procedure has at hand while its step runs."""

import asyncio
import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic

from mtkit.clock import until
from mtkit.connection import Connection
from mtkit.journal import Entry
from mtkit.profiles import Profile
from mtkit.prompts import Answer, Question
from mtkit.safety import Channel, Commander, UnsafeCommandError
from mtkit.suite import S, Step
from mtkit.triggers import Trigger

if TYPE_CHECKING:
    from mtkit.runner import Run


class StepContext(Generic[S]):
    def __init__(self, run: "Run[S]", step: Step[S]) -> None:
        self.run, self.step = run, step
        self.site = run.plan.loaded.site
        self.subject = run.plan.subject(step.subject)
        self.clock = run.clock
        self._permitted = run.commands_allowed and bool(step.actions) and not self.subject.protected

    @property
    def profile(self) -> Profile:
        assert self.subject.profile is not None
        return self.subject.profile

    @property
    def connection(self) -> Connection:
        assert self.run.connection is not None
        return self.run.connection

    @cached_property
    def commander(self) -> Commander:
        return self.commander_over(self.connection)

    def commander_over(self, channel: Channel) -> Commander:
        return Commander(channel, self.run.journal, self.subject, self.step.id, self._permitted)

    @property
    def attended(self) -> bool:
        return self.run.operator is not None

    def wants(self, *check_ids: str) -> bool:
        return any(check.id in check_ids for check in self.run.plan.selected[self.subject.id])

    def record(self, kind: str, **data: Any) -> Entry:
        return self.run.journal.append(kind, self.subject.id, step=self.step.id, **data)

    async def ask(self, topic: str, question: Question, timeout_s: float) -> Answer | None:
        """None if nobody is there, or the operator skips or does not answer in time."""
        operator = self.run.operator
        if operator is None:
            return None
        try:
            async with asyncio.timeout(timeout_s), self.run.operator_turn:
                self.record("question", topic=topic, text=question.text)
                answer = await operator.ask(question)
        except TimeoutError:
            answer = None
        self.record("answer", topic=topic, value=answer, operator=operator.name)
        return answer

    async def ask_until(self, topic: str, question: Question, happened: Callable[[], bool], timeout_s: float) -> bool:
        """Ask for something to be done. The question goes away by itself once that is seen to have happened."""
        asking = asyncio.create_task(self.ask(topic, question, timeout_s))
        try:
            await until(lambda: asking.done() or happened(), math.inf)
            return happened() or bool(asking.result())
        finally:
            asking.cancel()

    async def fire(self, topic: str, trigger: Trigger, **names: str) -> bool:
        if not self._permitted:
            raise UnsafeCommandError(f"no permission to run a trigger for {self.subject.id}")
        self.record("trigger", topic=topic, what=trigger.describe(names))
        problem = await asyncio.to_thread(trigger.fire, names, self.run.plan.loaded.folder)
        self.record("triggered", topic=topic, problem=problem)
        return problem is None
