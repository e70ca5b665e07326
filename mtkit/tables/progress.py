"""How far the work on a long file has come, for a command that wants to show it."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from mtkit.base.catalog import Wording
from mtkit.base.text import Text

say = Wording(__file__)

T = TypeVar("T")

_EVERY_S = 2.0
_report: ContextVar[Callable[[str, int], None] | None] = ContextVar("report", default=None)


@contextmanager
def progress_to(show: Callable[[Text], None], name: str) -> Iterator[None]:
    """Silent about a file that is dealt with in a moment."""
    shown_at = time.monotonic()

    def report(stage: str, percent: int) -> None:
        nonlocal shown_at
        if time.monotonic() - shown_at >= _EVERY_S:
            shown_at = time.monotonic()
            show(say(stage, name=name, percent=percent))

    token = _report.set(report)
    try:
        yield
    finally:
        _report.reset(token)


def each_of(steps: Sequence[T], stage: str) -> Iterator[T]:
    for done, step in enumerate(steps):
        if report := _report.get():
            report(stage, 100 * done // len(steps))
        yield step
