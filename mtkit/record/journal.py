"""The journal: one JSON object a line, appended and flushed as things happen. An entry's number is its line number."""

import hashlib
import json
import os
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

import msgspec

from mtkit.base import times
from mtkit.base.catalog import Wording
from mtkit.base.clock import Clock
from mtkit.base.errors import InputError
from mtkit.record import entries
from mtkit.record.entries import E, Ended, Entries, Entry, Head, Kinds, Recording, Time, Torn, kinds_in

if TYPE_CHECKING:
    from filelock import BaseFileLock

say = Wording(__file__)

T = TypeVar("T")
_Place = tuple[int, int, int, str]  # a line's number, offset, length and kind

FORMAT = 1
ADDED_BY_JUDGING = frozenset(("input", "beside", "torn"))
_ENGINE_KINDS = kinds_in(entries)


@dataclass(frozen=True, slots=True)
class Moment:
    time: float
    mono: float


class Journal:
    """The writer. Only `moment` may be called from another thread."""

    def __init__(self, path: Path, clock: Clock, read: "Callable[[], JournalReader] | None" = None) -> None:
        """`read` may have what is in the file at hand already."""
        self.path, self._clock = path, clock
        self._seq = 0
        self._origin = clock.monotonic()
        self.listeners: list[Callable[[Entry], None]] = []
        self.failure: OSError | None = None
        self._lock = _locked(path)
        earlier = (read() if read else JournalReader(path)) if path.exists() else None
        self._file = path.open("ab")
        if earlier is not None:
            self._continue_after(earlier)

    def moment(self) -> Moment:
        return Moment(round(self._clock.now(), 3), round(self._clock.monotonic() - self._origin, 3))

    def append(self, entry: E, at: Moment | None = None) -> E:
        """Never raises for a full disk, since outputs may still need restoring: see `failure`."""
        at = at or self.moment()
        self._seq += 1
        entry.seq, entry.time, entry.mono = self._seq, Time(at.time), at.mono
        self._write(line_of(entry))
        for listener in self.listeners:
            listener(entry)
        return entry

    def close(self) -> None:
        try:
            self._file.close()
        except OSError as error:
            self.failure = self.failure or error
        if self._lock.is_locked:
            with suppress(OSError):  # while it is held, so that nobody locks a file that is about to go
                Path(self._lock.lock_file).unlink()
        self._lock.release()

    def _write(self, text: str) -> None:
        if self.failure is None:
            try:
                self._file.write(text.encode("utf-8", "replace"))
                self._file.flush()
            except OSError as error:
                self.failure = error

    def _continue_after(self, earlier: "JournalReader") -> None:
        self._seq = earlier.lines
        self._origin -= earlier.last.mono + max(0.0, self._clock.now() - earlier.last.time.timestamp())
        if not earlier.ends_in_newline:
            self._write("\n")
        if earlier.last.seq < earlier.lines:
            self.append(Torn())


def _locked(path: Path) -> "BaseFileLock":
    """Two writers would spoil a journal. The system frees the lock of a process that is killed."""
    from filelock import FileLock, Timeout

    name = hashlib.sha256(os.fsencode(path.resolve())).hexdigest()[:24]
    lock = FileLock(Path(tempfile.gettempdir(), f"mtkit-{name}.lock"), blocking=False, thread_local=False, mode=0o666)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(say("in_use"), path.parent) from None
    except OSError:  # no usable temporary folder: better unguarded than no run
        pass
    return lock


def line_of(entry: Entry) -> str:
    fields = msgspec.to_builtins(entry, enc_hook=_plain) | {"time": times.stored(entry.time)}
    head = {key: fields.pop(key) for key in ("seq", "time", "mono", "kind", "subject", "step") if key in fields}
    version = {"format": FORMAT} if entry.seq == 1 else {}
    return json.dumps(version | head | fields, ensure_ascii=False, separators=(",", ":")) + "\n"


def _plain(value: object) -> object:
    if isinstance(value, float):  # a Time, or numpy's
        return float(value)
    raise TypeError(f"{type(value).__name__} does not belong in a journal")


class _Line(msgspec.Struct):
    """All that finding the way through a journal needs. The rest of a line is only skimmed."""

    seq: int
    time: datetime
    mono: float
    kind: str
    subject: str | None = None
    format: int = 0


class JournalReader:
    """Keeps only where each subject's lines are, so that a large run is judged one subject at a time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._places: dict[str | None, list[_Place]] = defaultdict(list)
        self._shared: tuple[Kinds, list[Entry]] | None = None
        self._state = _state_of(path)
        self.lines = 0
        self.ends_in_newline = True
        self.notable = Entries()  # the engine's own kinds, but for the reports, which are the bulk
        for offset, line, read in self._scan():
            self.last = read
            seq, kind = read.seq, sys.intern(read.kind)
            self._places[read.subject].append((seq, offset, len(line), kind))
            if kind != "report" and kind in _ENGINE_KINDS:
                self.notable.append(self._typed(line, seq, _ENGINE_KINDS[kind]))
            if seq == 1 or (kind != "report" and kind not in ADDED_BY_JUDGING):  # later files do not lengthen the run
                self._ended = read.time
        if not self.notable:
            raise InputError(say("empty"), path)

    @property
    def head(self) -> Head:
        if not isinstance(head := self.notable[0], Head):
            raise InputError(say("damaged"), self.path, 1)
        return head

    @property
    def span(self) -> tuple[float, float]:
        return float(self.notable[0].time), self._ended.timestamp()

    @property
    def unfinished(self) -> bool:
        """Still recording, or killed."""
        return any(isinstance(entry, Recording) for entry in self.notable.of(Recording, Ended)[-1:])

    @property
    def size(self) -> int:
        return self._state[0]

    def is_current(self) -> bool:
        return self._state == _state_of(self.path)

    def about(self, subject: str, own_kinds: Kinds) -> Entries:
        """The subject's entries and those of the run as a whole, in order."""
        if self._shared is None or self._shared[0] != own_kinds:
            self._shared = own_kinds, list(self._read(self._places.get(None, []), own_kinds))
        own = self._read(self._places.get(subject, []), own_kinds)
        return Entries(sorted([*self._shared[1], *own], key=attrgetter("seq")))

    def bare(self) -> "JournalReader":
        """With only what `head` and `about` need, to be handed to another process."""
        bare = copy(self)
        bare.notable, bare._shared = Entries([self.head]), None
        return bare

    def entries(self, own_kinds: Kinds) -> Iterator[Entry]:
        return self._read([place for places in self._places.values() for place in places], own_kinds)

    def kinds_after(self, line: int) -> set[str]:
        return {kind for places in self._places.values() for seq, _, _, kind in places if seq > line}

    def _read(self, places: list[_Place], own_kinds: Kinds) -> Iterator[Entry]:
        kinds = {**_ENGINE_KINDS, **own_kinds}
        with self.path.open("rb", buffering=0) as file:
            for seq, offset, length, kind in sorted(places):
                if kind in kinds:
                    file.seek(offset)
                    yield self._typed(file.read(length), seq, kinds[kind])

    def _typed(self, line: bytes, seq: int, kind: type[Entry]) -> Entry:
        if (entry := decoded(line, kind)) is None:
            raise InputError(say("damaged"), self.path, seq)
        return entry

    def _scan(self) -> Iterator[tuple[int, bytes, _Line]]:
        offset, damaged = 0, None
        with self.path.open("rb", buffering=2**20) as file:
            for self.lines, line in enumerate(file, start=1):
                self.ends_in_newline = line.endswith(b"\n")
                read = decoded(line, _Line)
                if read and read.format > FORMAT:
                    raise InputError(say("newer", format=read.format), self.path)
                read = read if read and read.seq == self.lines and bool(read.format) == (read.seq == 1) else None
                if damaged and (read is None or read.kind != "torn"):
                    raise InputError(say("damaged"), self.path, damaged)
                damaged = self.lines if read is None else None
                if read is not None:
                    yield offset, line, read
                offset += len(line)


def _state_of(path: Path) -> tuple[int, int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ino


def decoded(line: bytes, kind: type[T]) -> T | None:
    try:
        try:
            return cast(T, _decoder(cast(Any, kind)).decode(line))
        except msgspec.DecodeError:  # Python's own JSON also has NaN and Infinity
            return msgspec.convert(json.loads(line), kind, dec_hook=_time)
    except (ValueError, RecursionError):
        return None


@cache
def _decoder(kind: Any) -> "msgspec.json.Decoder[Any]":
    return msgspec.json.Decoder(kind, dec_hook=_time)


def _time(_: type, stored: str) -> Time:
    return Time(times.from_stored(stored))
