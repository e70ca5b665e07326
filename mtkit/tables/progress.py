"""How far the reading of a long file has come, for a command that wants to show it."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from mtkit.base.catalog import Wording
from mtkit.base.text import Text

say = Wording(__file__)

_EVERY_S = 3.0
_show: ContextVar[Callable[[Text], None] | None] = ContextVar("show", default=None)


@contextmanager
def progress_to(show: Callable[[Text], None]) -> Iterator[None]:
    token = _show.set(show)
    try:
        yield
    finally:
        _show.reset(token)


class Progress:
    """Silent about a file that is read in a moment."""

    def __init__(self, path: Path, rows: int) -> None:
        self._name, self._rows, self._shown = path.name, rows, time.monotonic()

    def reached(self, rows: int) -> None:
        if (show := _show.get()) and time.monotonic() - self._shown >= _EVERY_S:
            self._shown = time.monotonic()
            show(say("reading", name=self._name, percent=min(100 * rows // self._rows, 100)))
