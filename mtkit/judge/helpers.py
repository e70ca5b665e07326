"""Other processes that work through a list from its end, while this one works from its start.

Nothing waits for a helper or depends on one: what it has not delivered in time, for whatever reason, is done here. So
an error is raised here too, as it would be without them. They are fresh interpreters that import only the job, since
`multiprocessing` on Windows would run the caller's script again.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import IO, TypeVar

from mtkit.base.garbage import collect_seldom

K = TypeVar("K")
T = TypeVar("T")
Progress = Callable[[int, int], None]  # how many are done, of how many

_MOST = 3  # each takes about as much memory as this process
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


def spare_cores() -> int:
    if not sys.executable or getattr(sys, "frozen", False):  # no interpreter to start
        return 0
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores - 1, _MOST)


def shared_out(job: Callable[[K], T], keys: Sequence[K], helpers: int, progress: Progress | None = None) -> list[T]:
    """As `map(job, keys)`. The job, the keys and the outcomes must bear pickling, or no helper is of use."""
    delivered: dict[K, T] = {}
    with contextlib.ExitStack() as stack:
        for number in range(helpers):
            with contextlib.suppress(OSError):
                stack.enter_context(_helper(job, keys[::-1][number::helpers], delivered))
        for key in keys:
            if key not in delivered:
                delivered[key] = job(key)
                if progress:
                    progress(len(delivered), len(keys))
    return [delivered[key] for key in keys]


@contextlib.contextmanager
def _helper(job: Callable[[K], T], keys: Sequence[K], delivered: dict[K, T]) -> Iterator[None]:
    command = [sys.executable, "-c", _START, *map(str, sys.path)]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)

    def collect() -> None:
        assert process.stdin and process.stdout
        with contextlib.suppress(Exception), process.stdout:
            with process.stdin:
                pickle.dump((job, keys), process.stdin)
            for key in keys:
                delivered[key] = pickle.load(process.stdout)

    try:
        threading.Thread(target=collect, name="mtkit-helper", daemon=True).start()
        yield
    finally:
        process.kill()
        process.wait()


def serve() -> None:
    """In the helper. It ends by itself at the next outcome once nobody reads them."""
    collect_seldom()
    outcomes: IO[bytes] = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a third party's judge may print
    job, keys = pickle.load(sys.stdin.buffer)
    for outcome in map(job, keys):
        pickle.dump(outcome, outcomes)
        outcomes.flush()
