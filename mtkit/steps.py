"""What a procedure has at hand while its step runs."""

import asyncio
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic

from mtkit.catalog import Wording
from mtkit.clock import until
from mtkit.journal import Entry
from mtkit.link_connection import LinkConnection
from mtkit.profiles import Profile
from mtkit.prompts import Answer, Question
from mtkit.safety import Channel, Commander, UnsafeCommandError
from mtkit.suite import S, Step
from mtkit.text import Text
from mtkit.triggers import Trigger

if TYPE_CHECKING:
    from mtkit.runner import Run

say = Wording(__file__)


class DeclinedError(Exception):
    """The operator did not agree to a step. Nothing was sent, and it is no attempt."""


class StepContext(Generic[S]):
    def __init__(self, run: "Run[S]", step: Step[S], elapsed_s: float | None = None) -> None:
        self.run, self.step = run, step
        self.site = run.plan.loaded.site
        self.subject = run.plan.subject(step.subject)
        self.clock = run.clock
        self.elapsed_s = elapsed_s  # how long ago the attempt began, if this goes on with one
        self._begun = False
        self._values_shown = False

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
        return Commander(channel, self.run.journal, self.subject, self.step.id, self.run.permits(self.step))

    @property
    def attended(self) -> bool:
        return self.run.operator is not None

    def wants(self, *check_ids: str) -> bool:
        return any(check.id in check_ids for check in self.run.plan.selected[self.subject.id])

    def begin(self) -> None:
        if not self._begun:
            self._begun = True
            self.record("step" if self.elapsed_s is None else "resumed", seconds=self.step.seconds)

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

    def record(self, kind: str, **data: Any) -> Entry:
        self.begin()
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
        if not self.run.permits(self.step):
            raise UnsafeCommandError(f"no permission to run a trigger for {self.subject.id}")
        self.record("trigger", topic=topic, what=trigger.describe(names))
        problem = await asyncio.to_thread(trigger.fire, names, self.run.plan.loaded.folder)
        self.record("triggered", topic=topic, problem=problem)
        return problem is None
