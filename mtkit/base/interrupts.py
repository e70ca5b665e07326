"""Ctrl-C and its kin stop a run in order, instead of ending or suspending the process."""

import asyncio
import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any

from mtkit.base.clock import post
from mtkit.base.windows import at_the_end

_STOPPING = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_SUSPENDING = ("SIGTSTP", "SIGTTIN", "SIGTTOU")  # a suspended process ends no dispatch


@contextlib.contextmanager
def stopping_on_signals(stop: Callable[[], object]) -> Iterator[None]:
    """A second Ctrl-C changes nothing: restoring is bounded, and must not be cut short."""
    loop = asyncio.get_running_loop()

    def stop_soon(*_: object) -> None:
        post(loop, stop)

    with _handling(_STOPPING, stop_soon), _handling(_SUSPENDING, signal.SIG_IGN), at_the_end(stop_soon):
        yield


def unwinding_on_signals() -> contextlib.AbstractContextManager[None]:
    """Each acts as Ctrl-C does, so that what was begun is cleared away."""
    return _handling(_STOPPING, signal.default_int_handler)


@contextlib.contextmanager
def outliving_the_terminal() -> Iterator[None]:
    with _handling(("SIGHUP",), signal.SIG_IGN), at_the_end(lambda: None):
        yield


@contextlib.contextmanager
def _handling(names: tuple[str, ...], handler: Any) -> Iterator[None]:
    in_main = threading.current_thread() is threading.main_thread()
    known = {name: getattr(signal, name) for name in names if in_main and hasattr(signal, name)}
    # What nohup has switched off stays off.
    wanted = [each for name, each in known.items() if name != "SIGHUP" or signal.getsignal(each) is not signal.SIG_IGN]
    previous = {number: signal.signal(number, handler) for number in wanted}
    try:
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, earlier)
