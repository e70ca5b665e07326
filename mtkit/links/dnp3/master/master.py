"""The master: it sends requests and controls, and waits for their answers. It knows no point and no rule.

It waits on an event loop's clock, so that a simulated run skips the time-outs of silent outstations.
Code that blocks gives it the `background_loop` and calls it through `run`.
"""

import asyncio
import contextlib
import threading
from collections import defaultdict
from collections.abc import Coroutine, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, TypeVar

from py1815.application import FunctionCode

from mtkit.base.clock import post
from mtkit.links.dnp3.app.codec import decode
from mtkit.links.dnp3.app.messages import Ask, Heard, Mode, Request
from mtkit.links.dnp3.app.objects import Form, Key, Table
from mtkit.links.dnp3.app.requests import CONTROL_STEPS, command, function_and_body
from mtkit.links.dnp3.app.responses import acceptance
from mtkit.links.dnp3.master.association import Answer
from mtkit.links.dnp3.master.channel import Channel, Handlers
from mtkit.links.interface import RefusedError, Value
from mtkit.links.tcp import Peer

T = TypeVar("T")

_TICK_S = 0.5


@cache
def background_loop() -> asyncio.AbstractEventLoop:
    """In real time. It lasts as long as the process, so that a call that comes after `close` still gets its error."""
    loop = asyncio.SelectorEventLoop()  # Windows' default loop would take over the main thread's signal wake-up

    def tick() -> None:
        """Under Wine, one of two wake-ups that are sent at once can be lost, and its caller would wait for ever."""
        loop.call_later(_TICK_S, tick)

    tick()
    threading.Thread(target=loop.run_forever, name="mtkit-dnp3-waits", daemon=True).start()
    return loop


@dataclass(eq=False)
class _Wait:
    """For the answers to one request, which may have gone to several addresses."""

    deadline: float
    fragments_left: int
    answered: set[int] = field(default_factory=set)
    changed: asyncio.Event = field(default_factory=asyncio.Event)


class Master(Channel):
    """Each address takes one request at a time, and only `read_surely` sends one twice."""

    def __init__(
        self,
        peer: Peer,
        address: int,
        handlers: Handlers,
        loop: asyncio.AbstractEventLoop,
        *,
        most_fragments: int = 1000,  # of one answer
        queued: bool = False,  # the endpoint may answer one by one: each fragment gives later requests time afresh
    ) -> None:
        super().__init__(peer, address, handlers)
        self._loop, self._most_fragments, self._queued = loop, most_fragments, queued
        self._turns: dict[int, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._waits: list[_Wait] = []  # oldest first
        self.closed = False

    def run(self, work: Coroutine[Any, Any, T]) -> T:
        """Blocks until it is done. For any thread but the loop's."""
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def request(self, address: int, request: Request, patience_s: float = 0) -> Answer:
        """Raises LinkError unless it is answered in full."""
        return self._answer_of(address, await self.request_each([address], request, patience_s))

    async def request_each(
        self, addresses: Sequence[int], request: Request, patience_s: float = 0
    ) -> dict[int, Answer]:
        """Asks them all at once, and leaves out those that do not answer."""
        async with contextlib.AsyncExitStack() as turns:
            for address in sorted(set(addresses)):
                await turns.enter_async_context(self._turns[address])
            return await self._exchange(addresses, request, *function_and_body(request), patience_s)

    async def read_surely(self, address: int, table: Table) -> Answer:
        """Right after a control, whose events opendnp3 is then sending unasked, it can lose a read."""
        request = Request(Ask.POLL, table=table)
        async with self._turns[address]:
            answers = await self._exchange([address], request, *function_and_body(request))
            crossed = self._association(address).was_crossed
        return await self.request(address, request) if crossed else self._answer_of(address, answers)

    async def operate(self, address: int, key: Key, value: Value, form: Form, mode: Mode) -> None:
        """Raises RefusedError if the outstation says no, and LinkError if it says nothing clear."""
        request, body = Request(Ask.CONTROL), command(key, value, form)
        async with self._turns[address]:  # nothing comes between a select and its operate
            for function in CONTROL_STEPS[mode]:
                if mode is Mode.NO_ACK:
                    self._send(address, request, function, body, lambda _: None)
                else:
                    answers = await self._exchange([address], request, function, body)
                    self._check_echo(address, function, body, self._answer_of(address, answers))

    async def _exchange(
        self, addresses: Sequence[int], request: Request, function: FunctionCode, body: bytes, patience_s: float = 0
    ) -> dict[int, Answer]:
        wait = _Wait(self._loop.time() + self._peer.timeout_s + patience_s, self._most_fragments * len(addresses))

        def on_fragment(heard: Heard) -> None:  # counted on the loop, after whatever the handler has posted there
            post(self._loop, partial(self._progress, wait, heard))

        with self._lock:
            answers = {address: self._send(address, request, function, body, on_fragment) for address in addresses}
        self._waits.append(wait)
        try:
            while len(wait.answered) < len(answers):
                if self.closed or wait.fragments_left <= 0 or wait.deadline <= self._loop.time():
                    self.raise_if_ended()
                    break
                wait.changed.clear()
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout_at(wait.deadline):
                        await wait.changed.wait()
        finally:
            self._waits.remove(wait)
        return {address: answer for address, answer in answers.items() if address in wait.answered}

    def _progress(self, wait: _Wait, heard: Heard) -> None:
        if wait not in self._waits:  # it was given up
            return
        for each in self._waits[self._waits.index(wait) :] if self._queued else [wait]:
            each.deadline = max(each.deadline, self._loop.time() + self._peer.timeout_s)
        wait.fragments_left -= 1
        if heard.final:
            wait.answered.add(heard.address)
        wait.changed.set()

    def _on_close(self) -> None:
        post(self._loop, self._end_waits)
        super()._on_close()

    def _end_waits(self) -> None:
        self.closed = True
        for wait in self._waits:
            wait.changed.set()

    def _answer_of(self, address: int, answers: dict[int, Answer]) -> Answer:
        if address not in answers:
            raise self.silence_of(address)
        return answers[address]

    def _check_echo(self, address: int, function: FunctionCode, body: bytes, answer: Answer) -> None:
        (sent,) = decode(body).items
        accepted, detail = acceptance(sent, answer.items, answer.refusal, answer.problem)
        if accepted is None:
            raise self.bad_answer(address, f"{function.name}: {detail}")
        if not accepted:
            raise RefusedError(f"{function.name}: {detail}")
