"""Reading a user's file, however Notepad or Excel encoded it."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError

say = Wording(__file__)

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PIPED: dict[tuple[Path, int], bytes] = {}
_READ: ContextVar[dict[Path, bytes] | None] = ContextVar("read", default=None)


@contextmanager
def reading_once() -> Iterator[None]:
    """Within, a file stays as it was first read, so that a run's copy is of the bytes that were judged."""
    token = _READ.set({})
    try:
        yield
    finally:
        _READ.reset(token)


def read_bytes(path: Path, *, limit_mb: int) -> bytes:
    if (read := _READ.get()) is None:
        return _stored(path, limit_mb)
    if path not in read:
        read[path] = _stored(path, limit_mb)
    return read[path]


def held(path: Path, *, limit_mb: int) -> bytes | None:
    """Its bytes within `reading_once`, for a reader that would else go to the disk itself."""
    return None if _READ.get() is None else read_bytes(path, limit_mb=limit_mb)


def _stored(path: Path, limit_mb: int) -> bytes:
    limit = limit_mb * 2**20
    try:
        if path.is_dir():
            raise InputError(say("folder"), path)
        if (status := path.stat()).st_size <= limit:
            content = path.read_bytes() if path.is_file() else _piped(path, status.st_ino, limit)
            if len(content) <= limit:
                return content
        raise InputError(say("too_large", limit=limit_mb), path)
    except (FileNotFoundError, ValueError):  # no file has a null character in its name
        raise InputError(say("missing"), path) from None
    except OSError as error:
        raise InputError(say("unreadable", reason=error.strerror), path) from None


def _piped(path: Path, inode: int, limit: int) -> bytes:
    """A pipe tells no size, and gives its bytes once, though they are read again for the run's copy."""
    if (path, inode) not in _PIPED:
        with path.open("rb") as file:
            content = file.read(limit + 1)
        if len(content) > limit:
            return content
        _PIPED[path, inode] = content
    return _PIPED[path, inode]


def begun_anew(path: Path) -> InputError:
    return InputError(say("begun_anew"), path)


def decode(raw: bytes, path: Path) -> tuple[str, str]:
    """The text, and the name of the encoding that it was in."""
    for encoding in likely_encodings(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text, encoding
    raise InputError(say("not_text"), path)


def read_text(path: Path, *, limit_mb: int) -> str:
    text, _ = decode(read_bytes(path, limit_mb=limit_mb), path)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def likely_encodings(raw: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return (encoding,)
    head = raw[:4096]
    even_zeros, odd_zeros = head[0::2].count(0), head[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(head) // 4:  # UTF-16 without a mark
        return ("utf-16-le" if odd_zeros > even_zeros else "utf-16-be",)
    return ("utf-8", "cp950")
