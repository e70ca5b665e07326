"""The injected clock. Procedures wait with `asyncio.sleep`, on the event loop that the clock makes."""

import asyncio
import contextlib
import socket
import time
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

from mtkit.base.taps import Tap

T = TypeVar("T")

_POLL_S = 0.1


class Clock:
    """Real time. `mtkit.sim.clock` has the one that skips ahead."""

    simulated = False

    def now(self) -> float:
        return time.time()

    def monotonic(self) -> float:
        return time.monotonic()

    def tap(self, sock: socket.socket) -> Tap:
        """Lets a clock that skips know whether bytes are still under way on this socket."""
        return Tap()

    def new_loop(self) -> asyncio.AbstractEventLoop:
        return asyncio.new_event_loop()

    def run(self, main: Coroutine[Any, Any, T]) -> T:
        with asyncio.Runner(loop_factory=self.new_loop) as runner:
            return runner.run(main)


def post(loop: asyncio.AbstractEventLoop, action: Callable[[], object]) -> None:
    """From another thread, which may outlive the run."""
    with contextlib.suppress(RuntimeError):  # the loop is closed
        loop.call_soon_threadsafe(action)


async def until(condition: Callable[[], object], timeout_s: float) -> bool:
    """Wait for the condition; false if the time ran out first."""
    loop = asyncio.get_running_loop()
    deadline = loop.time() + timeout_s
    while not condition():
        if loop.time() >= deadline:
            return False
        await asyncio.sleep(_POLL_S)
    return True


async def uninterrupted(work: Coroutine[Any, Any, T]) -> T:
    """Finish the work even if the caller is cancelled meanwhile; the cancellation is raised afterwards."""
    task = asyncio.create_task(work)
    cancelled = False
    while not task.done():
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError:
            cancelled = True
    if cancelled:  # also when the work failed: a caller that handles the failure must still stop
        raise asyncio.CancelledError from task.exception()
    return task.result()
