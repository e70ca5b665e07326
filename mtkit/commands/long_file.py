"""A log is read and copied into its run. A helper reads a long one, while this process copies and loads the rest."""

import atexit
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from mtkit.base.decoding import begun_anew
from mtkit.base.errors import InputError
from mtkit.base.helpers import Helper, Send, spare_cores
from mtkit.base.text import Text
from mtkit.tables.options import LONG_BYTES, ReadOptions
from mtkit.tables.progress import progress_to

if TYPE_CHECKING:
    from mtkit.commands.ending import Output
    from mtkit.record.folder import RunFolder
    from mtkit.suite.contract import InputFile

T = TypeVar("T")
C = TypeVar("C", bound=Callable[..., None])

_END_BYTES = 2**16
_COPIED_AHEAD_BYTES = 2**28  # more would hold up a refusal, and the progress
_READING = ("mtkit.tables.series.log", "mtkit.tables.columns.arrow_cells")
_ENDING = ("filelock", "mtkit.runner.opening", "mtkit.judge.verdicts", "mtkit.report.outputs", "mtkit.report.terminal")
_waiting: list[Helper] = []


def reads_aside(command: C) -> C:
    """For a command that calls `read_and_keep`. Its helper starts before the flags are parsed, which takes a while."""
    command.before_parsing = _start_helper  # type: ignore[attr-defined]
    return command


def read_and_keep(
    file: "InputFile",
    read: Callable[[Path, ReadOptions], T],
    options: ReadOptions,
    folder: "RunFolder",
    output: "Output",
    suite: str,
) -> tuple["InputFile", T]:
    """What a logger adds meanwhile is in neither. `suite` is the one that will judge, as a journal names it."""
    path, kept = file.path, None
    size = path.stat().st_size if path.is_file() else None
    reader = partial(read, path, replace(options, size=size))
    if size is None:
        return file, _read_here(reader, path, output)
    with _unchanged(path, size):
        if helper := _given_to_helper(reader, path):
            with suppress(Exception):  # it fails again where it is needed, and is explained there
                _load_ending(suite)
                kept = folder.keep_start_of(path, size) if size <= _COPIED_AHEAD_BYTES else None
        [content] = (helper and _delivered(helper, output)) or [_read_here(reader, path, output)]
        return replace(file, kept=kept or folder.keep_start_of(path, size)), content


@contextmanager
def _unchanged(path: Path, size: int) -> Iterator[None]:
    """A logger that begins its file anew would leave the run with other rows than those that were judged."""

    def ends() -> bytes | None:
        with suppress(OSError), path.open("rb") as file:
            start = file.read(length := min(size, _END_BYTES))
            file.seek(size - length)
            return start + file.read(length)
        return None

    before = ends()
    try:
        yield
    finally:
        if ends() != before:
            raise begun_anew(path)


def _read_here(reader: Callable[[], T], path: Path, output: "Output") -> T:
    with progress_to(output.aside.line, path.name):
        return reader()


def _given_to_helper(reader: Callable[[], object], path: Path) -> Helper | None:
    if not (_waiting and (identity := _identity_if_long(path))):
        return None
    helper = _waiting.pop()
    helper.give(partial(_read, reader, path, identity))
    return helper


def _delivered(helper: Helper, output: "Output") -> list[Any]:
    """Its content, or nothing if it failed."""
    for delivery in helper.deliveries():
        match delivery:
            case Text():
                output.aside.line(delivery)
            case InputError():
                raise delivery
            case [content]:
                return [content]
    return []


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
    return (status.st_dev, status.st_ino) if status.st_size > LONG_BYTES else None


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
