"""Other processes that take work off this one.

Nothing depends on a helper: what it does not deliver, for whatever reason, is done here. So an error is raised here
too, as it would be without them. They are fresh interpreters that import only the job, since `multiprocessing` on
Windows would run the caller's script again.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib import import_module
from typing import Any, TypeVar

from mtkit.base.garbage import collect_seldom

K = TypeVar("K")
T = TypeVar("T")
Progress = Callable[[int, int], None]  # how many are done, of how many
Send = Callable[[object], None]

_MOST = 3  # each takes about as much memory as this process
_START = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve(sys.argv[1].split())"
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}  # numpy's others would spin on the cores that the work needs


def spare_cores() -> int:
    if not sys.executable or getattr(sys, "frozen", False):  # no interpreter to start
        return 0
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores - 1, _MOST)


class Helper:
    """It imports `modules` while it waits for its one job."""

    def __init__(self, *modules: str) -> None:
        command = [sys.executable, "-c", _START, " ".join(modules), *map(str, sys.path)]
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | _ONE_THREAD,
        )

    def give(self, job: Callable[[Send], None]) -> None:
        assert self._process.stdin
        with contextlib.suppress(Exception), self._process.stdin:
            pickle.dump(job, self._process.stdin)

    def deliveries(self) -> Iterator[Any]:
        """What the job sends, until it ends or fails."""
        assert self._process.stdout
        with contextlib.suppress(Exception), self._process.stdout:
            while True:
                yield pickle.load(self._process.stdout)

    def close(self) -> None:
        self._process.kill()
        self._process.wait()


def shared_out(job: Callable[[K], T], keys: Sequence[K], helpers: int, progress: Progress | None = None) -> list[T]:
    """As `map(job, keys)`. Helpers work from the end of the list, and nothing waits for them.

    The job, the keys and the outcomes must bear pickling, or no helper is of use.
    """
    delivered: dict[K, T] = {}

    def collect(helper: Helper, own_keys: Sequence[K]) -> None:
        helper.give(partial(_each, job, own_keys))
        for key, outcome in helper.deliveries():
            delivered[key] = outcome

    with contextlib.ExitStack() as stack:
        for number in range(helpers):
            with contextlib.suppress(OSError):
                share = stack.enter_context(contextlib.closing(Helper())), keys[::-1][number::helpers]
                threading.Thread(target=collect, args=share, name="mtkit-helper", daemon=True).start()
        for key in keys:
            if key not in delivered:
                delivered[key] = job(key)
                if progress:
                    progress(len(delivered), len(keys))
    return [delivered[key] for key in keys]


def _each(job: Callable[[K], object], keys: Sequence[K], send: Send) -> None:
    for key in keys:
        send((key, job(key)))


def serve(modules: Sequence[str]) -> None:
    """In the helper. It ends by itself at the next delivery once nobody reads them."""
    collect_seldom()
    deliveries = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a third party's judge may print

    def send(delivery: object) -> None:
        pickle.dump(delivery, deliveries)
        deliveries.flush()

    for name in modules:
        import_module(name)
    pickle.load(sys.stdin.buffer)(send)
    os._exit(0)  # tidying up would take the core from whoever goes on with the work
