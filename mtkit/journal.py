"""The journal: one JSON object a line, appended and flushed as things happen. An entry's number is its line number."""

import hashlib
import json
import os
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic_core import from_json

from mtkit import times
from mtkit.catalog import Wording
from mtkit.clock import Clock
from mtkit.errors import InputError
from mtkit.text import Text

if TYPE_CHECKING:
    from filelock import BaseFileLock

say = Wording(__file__)

FORMAT = 1
_HEAD = {"suite", "site", "options", "subjects", "profiles"}
_REPORT_ENDS = (b'"asked":false}\n', b'"asked":true}\n')
_TORN = "torn"  # follows a line that a crash cut short


@dataclass(frozen=True, slots=True)
class Entry:
    seq: int
    time: float  # the wall clock, in Unix seconds
    mono: float  # seconds into the run on the monotonic clock, for measuring delays
    kind: str
    subject: str | None
    step: str | None
    data: Mapping[str, Any]

    def __getitem__(self, key: str) -> Any:
        return self.data[key]

    def text(self, key: str) -> Text:
        return Text.from_json(self.data[key])


@dataclass(frozen=True, slots=True)
class Moment:
    time: float
    mono: float


class Journal:
    """The writer. Only `moment` may be called from another thread."""

    def __init__(self, path: Path, clock: Clock) -> None:
        self._clock = clock
        self._seq = 0
        self._origin = clock.monotonic()
        self.listeners: list[Callable[[Entry], None]] = []
        self.failure: OSError | None = None
        self._lock = _locked(path)
        earlier = JournalReader(path) if path.exists() else None
        self._file = path.open("ab")
        if earlier is not None:
            self._continue_after(earlier)

    def moment(self) -> Moment:
        return Moment(round(self._clock.now(), 3), round(self._clock.monotonic() - self._origin, 3))

    def append(
        self, kind: str, subject: str | None = None, *, step: str | None = None, at: Moment | None = None, **data: Any
    ) -> Entry:
        """Never raises for a full disk, since outputs may still need restoring: see `failure`."""
        at = at or self.moment()
        self._seq += 1
        head = {
            "format": FORMAT if self._seq == 1 else None,
            "seq": self._seq,
            "time": times.stored(at.time),
            "mono": at.mono,
            "kind": kind,
            "subject": subject,
            "step": step,
        }
        fields = {key: value for key, value in head.items() if value is not None} | data
        line = json.dumps(fields, ensure_ascii=False, separators=(",", ":"), default=_to_json)
        self._write(line + "\n")
        entry = Entry(self._seq, at.time, at.mono, kind, subject, step, data)
        for listener in self.listeners:
            listener(entry)
        return entry

    def close(self) -> None:
        try:
            self._file.close()
        except OSError as error:
            self.failure = self.failure or error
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
        self._origin -= earlier.last.mono + max(0.0, self._clock.now() - earlier.last.time)
        if not earlier.ends_in_newline:
            self._write("\n")
        if earlier.last.seq < earlier.lines:
            self.append(_TORN)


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


def _to_json(value: object) -> object:
    if isinstance(value, Text):
        return value.to_json()
    if is_dataclass(value) and not isinstance(value, type):
        return vars(value)
    raise TypeError(f"{type(value).__name__} does not belong in a journal")


class JournalReader:
    """Keeps only where each subject's lines are, so that a large run is judged one subject at a time."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._places: dict[str | None, list[tuple[int, int]]] = defaultdict(list)  # line number and offset
        self.lines = 0
        self.ends_in_newline = True
        self.notable: list[Entry] = []  # all but the bulk, which is `report` entries
        last = None
        for offset, entry in self._scan():
            self._places[entry.subject].append((entry.seq, offset))
            if entry.kind != "report":
                self.notable.append(entry)
            last = entry
        if last is None or not self.notable:
            raise InputError(say("empty"), path)
        self.first, self.last = self.notable[0], last
        if self.first.kind == "run" and not self.first.data.keys() >= _HEAD:
            raise InputError(say("damaged"), path, 1)

    @property
    def span(self) -> tuple[float, float]:
        """From the run's start to the last that it saw; files added later do not lengthen it."""
        return self.first.time, [entry for entry in self.notable if entry.kind not in ("input", _TORN)][-1].time

    @property
    def unfinished(self) -> bool:
        """Still recording, or killed."""
        return [entry.kind for entry in self.notable if entry.kind in ("recording", "ended")][-1:] == ["recording"]

    def about(self, subject: str) -> list[Entry]:
        """The subject's entries and those of the run as a whole, in order."""
        return list(self._read(self._places[subject] + self._places[None]))

    def entries(self) -> Iterator[Entry]:
        return self._read([place for places in self._places.values() for place in places])

    def _read(self, places: list[tuple[int, int]]) -> Iterator[Entry]:
        with self._path.open("rb") as file:
            for number, offset in sorted(places):
                file.seek(offset)
                if (entry := self._parse(file.readline(), number)) is None:
                    raise InputError(say("damaged"), self._path, number)
                yield entry

    def _scan(self) -> Iterator[tuple[int, Entry]]:
        offset, damaged = 0, None
        with self._path.open("rb") as file:
            for self.lines, line in enumerate(file, start=1):
                self.ends_in_newline = line.endswith(b"\n")
                entry = self._parse(_without_bulk(line), self.lines)
                if damaged and (entry is None or entry.kind != _TORN):
                    raise InputError(say("damaged"), self._path, damaged)
                damaged = self.lines if entry is None else None
                if entry is not None:
                    yield offset, entry
                offset += len(line)

    def _parse(self, line: bytes, number: int) -> Entry | None:
        try:
            fields = from_json(line)
            if number == 1 and fields["format"] > FORMAT:
                raise InputError(say("newer", format=fields["format"]), self._path)
            entry = _entry(fields)
        except (ValueError, LookupError, TypeError, AttributeError):
            return None
        return entry if entry.seq == number else None


def _without_bulk(line: bytes) -> bytes:
    """A whole report cut down to its head, which is all that finding the way through a journal needs."""
    head, found, _ = line.partition(b',"values":')
    return head + b"}" if found and b'"kind":"report"' in head and line.endswith(_REPORT_ENDS) else line


def _entry(fields: dict[str, Any]) -> Entry:
    return Entry(
        fields.pop("seq"),
        times.from_stored(fields.pop("time")),
        fields.pop("mono"),
        fields.pop("kind"),
        fields.pop("subject", None),
        fields.pop("step", None),
        fields,
    )
