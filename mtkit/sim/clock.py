"""A clock shared by the checker and the simulator, which skips ahead only while both are idle.

Idle means: the event loop has nothing ready, no call is running in a worker thread, and on every tapped connection
each end has read all that the other sent and is waiting for more. So a busy machine slows a run and causes no time-out.
What threads do at one instant still comes in any order, so two runs are not the same to the byte.
"""

import asyncio
import math
import selectors
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextvars import Context
from typing import Any, TypeVar, TypeVarTuple

from mtkit.base.clock import Clock
from mtkit.base.taps import Tap

T = TypeVar("T")
Ts = TypeVarTuple("Ts")

_RECHECK_S = 0.05


class SimulatedClock(Clock):
    simulated = True

    def __init__(self, start: float | None = None) -> None:
        self._start = time.time() if start is None else start
        self._elapsed = 0.0
        self._changed = threading.Condition()
        self._connections: dict[frozenset[Any], list[_End]] = {}
        self._running_calls = 0
        self._woken = False
        self.speed = math.inf  # of idle time against real time; a person at a page needs it finite

    def now(self) -> float:
        return self._start + self._elapsed

    def monotonic(self) -> float:
        return self._elapsed

    def tap(self, sock: socket.socket) -> Tap:
        end = _End(self._changed)
        with self._changed:
            self._connections.setdefault(frozenset((sock.getsockname(), sock.getpeername())), []).append(end)
        return end

    def new_loop(self) -> asyncio.AbstractEventLoop:
        return _SkippingLoop(self)

    def count_call(self, change: int) -> None:
        self._running_calls += change

    def wake(self) -> None:
        with self._changed:
            self._woken = True
            self._changed.notify()

    def pass_time(self, seconds: float | None) -> None:
        """Skip to the next timer if all is idle, else wait a moment for the other threads."""
        with self._changed:
            if not self._woken:
                if seconds is not None and self._idle():
                    self._elapsed += self._idled(seconds)
                else:
                    self._changed.wait(_RECHECK_S)
            self._woken = False

    def _idled(self, seconds: float) -> float:
        if self.speed == math.inf:
            return seconds
        began = time.monotonic()
        disturbed = self._changed.wait(seconds / self.speed)
        return min((time.monotonic() - began) * self.speed, seconds) if disturbed else seconds

    def _idle(self) -> bool:
        self._connections = {key: ends for key, ends in self._connections.items() if any(end.open for end in ends)}
        return not self._running_calls and all(map(_settled, self._connections.values()))


class _End(Tap):
    def __init__(self, changed: threading.Condition) -> None:
        self._changed = changed
        self.open = True
        self.parked = self.hanging_up = False
        self.surplus = 0  # bytes sent less bytes received: the two ends of a settled connection sum to zero

    def sent(self, data: bytes) -> None:
        with self._changed:
            self.surplus += len(data)

    def waiting(self) -> None:
        with self._changed:
            self.parked = True
            self._changed.notify()

    def received(self, data: bytes) -> None:
        with self._changed:
            self.parked = False
            self.surplus -= len(data)

    def shut(self) -> None:
        with self._changed:
            self.hanging_up = True

    def closed(self) -> None:
        with self._changed:
            self.open = self.parked = False
            self._changed.notify()


def _settled(ends: list[_End]) -> bool:
    peer_is_elsewhere = len(ends) == 1
    waiting = all(end.open and end.parked and not end.hanging_up for end in ends)
    return waiting and (peer_is_elsewhere or not sum(end.surplus for end in ends))


class _SkippingSelector(selectors.SelectSelector):
    def __init__(self, clock: SimulatedClock) -> None:
        super().__init__()
        self._clock = clock

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        ready = super().select(0)  # such as a listener with a connection that no tap knows of yet
        if timeout != 0 and not ready:
            self._clock.pass_time(timeout)
        return ready


class _SkippingLoop(asyncio.SelectorEventLoop):
    def __init__(self, clock: SimulatedClock) -> None:
        self._clock = clock
        super().__init__(_SkippingSelector(clock))

    def time(self) -> float:
        return self._clock.monotonic()

    def call_soon_threadsafe(
        self, callback: Callable[[*Ts], object], *args: *Ts, context: Context | None = None
    ) -> asyncio.Handle:
        handle = super().call_soon_threadsafe(callback, *args, context=context)
        self._clock.wake()
        return handle

    def run_in_executor(self, executor: Executor | None, func: Callable[[*Ts], T], *args: *Ts) -> asyncio.Future[T]:
        return self._holding_time(super().run_in_executor(executor, func, *args))

    async def shutdown_default_executor(self, *args: Any, **kwargs: Any) -> None:
        await self._holding_time(self.create_task(super().shutdown_default_executor(*args, **kwargs)))

    def _holding_time(self, future: asyncio.Future[T]) -> asyncio.Future[T]:
        self._clock.count_call(+1)
        future.add_done_callback(lambda _: self._clock.count_call(-1))
        return future
