"""Ctrl-C and its kin stop a run in order, instead of ending the process."""

import asyncio
import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


@contextlib.contextmanager
def stopping_on_signals(stop: Callable[[], object]) -> Iterator[None]:
    """A second Ctrl-C changes nothing: restoring is bounded, and must not be cut short."""
    loop = asyncio.get_running_loop()
    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    # What nohup has switched off stays off.
    wanted = [n for n in numbers if n != getattr(signal, "SIGHUP", None) or signal.getsignal(n) is not signal.SIG_IGN]
    previous = {number: signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop)) for number in wanted}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
