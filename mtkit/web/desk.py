"""The operator at the page: questions and commands that wait for an answer there."""

import asyncio
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from mtkit.base.text import Text
from mtkit.runner.operator import Answer, Question
from mtkit.runner.plan import Step

_CONFIRM_S = 120  # the times in a command go stale


@dataclass
class Waiting:
    """Its id is used once, so a double click, a reload or a second tab cannot answer twice, or answer a later one."""

    question: Question | None = None
    step: Step[Any] | None = None
    values: Sequence[Text] = ()
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    answer: asyncio.Future[Answer | None] = field(default_factory=asyncio.Future)


class Desk:
    def __init__(self, name: str) -> None:
        self.name = name
        self.waiting: dict[str, Waiting] = {}

    async def ask(self, question: Question) -> Answer | None:
        return await self._wait(Waiting(question))

    async def confirm(self, step: Step[Any], values: Sequence[Text]) -> bool:
        try:
            async with asyncio.timeout(_CONFIRM_S):
                return await self._wait(Waiting(step=step, values=values)) is True
        except TimeoutError:
            return False

    def answer(self, waiting_id: str, typed: str) -> None:
        """An answer to what is no longer waiting is ignored."""
        waiting = self.waiting.get(waiting_id)
        if waiting is not None and not waiting.answer.done():
            waiting.answer.set_result(waiting.question.parse(typed) if waiting.question else typed == "y")

    async def _wait(self, waiting: Waiting) -> Answer | None:
        self.waiting[waiting.id] = waiting
        try:
            return await waiting.answer
        finally:
            del self.waiting[waiting.id]
