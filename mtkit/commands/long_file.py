"""A long file is read by a helper, while this process copies it and loads all that judges and reports."""

import atexit
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, cast

from mtkit.base.errors import InputError
from mtkit.base.helpers import Helper, Send, spare_cores
from mtkit.base.text import Text
from mtkit.tables.progress import progress_to

if TYPE_CHECKING:
    from mtkit.commands.ending import Output
    from mtkit.record.folder import RunFolder
    from mtkit.suite.contract import InputFile

T = TypeVar("T")
C = TypeVar("C", bound=Callable[..., None])

_LONG_BYTES = 2**20
_COPIED_AHEAD_BYTES = 2**28  # more would hold up a refusal, and the progress
_READING = ("mtkit.tables.series.log", "mtkit.tables.columns.arrow_cells")
_ENDING = ("filelock", "mtkit.runner.opening", "mtkit.judge.verdicts", "mtkit.report.outputs", "mtkit.report.terminal")
_waiting: list[Helper] = []


def reads_aside(command: C) -> C:
    """For a command that calls `read_aside`. Its helper starts before the flags are parsed, which takes a while."""
    command.before_parsing = _start_helper  # type: ignore[attr-defined]
    return command


def read_aside(reader: Callable[[], T], file: "InputFile", folder: "RunFolder", output: "Output", suite: str) -> T:
    """As `reader()`, with its progress shown. `suite` is the one that will judge, as a journal names it."""
    path = file.path
    if _waiting and (identity := _identity_if_long(path)):
        helper = _waiting.pop()
        helper.give(partial(_read, reader, path, identity))
        with suppress(Exception):  # it fails again where it is needed, and is explained there
            _load_ending(suite)
            if file.size and file.size <= _COPIED_AHEAD_BYTES:
                folder.keep_start_of(path, file.size)
        for delivery in helper.deliveries():
            match delivery:
                case Text():
                    output.aside.line(delivery)
                case InputError():
                    raise delivery
                case [content]:
                    return cast(T, content)
    with progress_to(output.aside.line, path.name):
        return reader()


def _start_helper(words: Sequence[str]) -> None:
    if spare_cores() and any(_identity_if_long(Path(word)) for word in words):
        with suppress(OSError):
            _waiting.append(helper := Helper(*_READING))
            atexit.register(helper.close)


def _identity_if_long(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if status.st_size > _LONG_BYTES else None


def _read(reader: Callable[[], object], path: Path, identity: tuple[int, int], send: Send) -> None:
    if _identity_if_long(path) != identity:  # /dev/stdin is another file here
        return
    try:
        with progress_to(send, path.name):
            send([reader()])
    except InputError as error:
        send(error)


def _load_ending(suite: str) -> None:
    from mtkit.report import glyphs
    from mtkit.suite.installed import find_suite

    find_suite(suite)
    for module in _ENDING:
        import_module(module)
    glyphs.substitutes("電")
