"""What stands at an endpoint, on record outside any run folder until it is shown to be undone."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Self

import msgspec

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.text import Text
from mtkit.links.interface import Value
from mtkit.record.entries import Witness
from mtkit.record.folder import write_whole

say = Wording(__file__)

FORMAT = 1
_LOCK_WAIT_S = 2  # a run that only reads holds it for a moment


class Standing(msgspec.Struct, eq=False):
    """One change, with all that a later process needs to undo it."""

    subject: str
    kind: str
    what: Text  # what a person should do about it
    original: Value | None = None
    tried: tuple[Value, ...] = ()  # the test's values
    start: int | None = None  # when it moves power, unless that is at once
    url: str = ""  # where its undoing goes, unless over the link
    by_hand: bool = False  # the operator agreed beforehand to undo it
    moves_power: bool = True
    lapses: float | None = None  # when it stops mattering by itself
    witnesses: dict[Witness, bool] = {}  # whether each showed the change. One that did not cannot show its undoing
    stands: bool = True  # false if its undoing was sent and could not be confirmed
    since: float = 0
    journal: str = ""
    line: int = 0
    format: int = FORMAT

    @property
    def key(self) -> tuple[str, str]:
        return self.subject, self.kind

    @property
    def is_alarm(self) -> bool:
        return is_alarm(by_hand=self.by_hand, moves_power=self.moves_power, stands=self.stands)


def is_alarm(*, by_hand: bool, moves_power: bool, stands: bool) -> bool:
    """Else it is a reminder."""
    return not by_hand and (moves_power or stands)


class Ledger:
    """A folder for the endpoint, and a file for each change."""

    def __init__(self, address: str, home: Path | None = None) -> None:
        from filelock import FileLock

        self._address = address
        home = home or Path(os.environ.get("MTKIT_STATE") or Path.home() / ".mtkit")
        self.path = home / "standing" / _file_name(address.lower().replace("localhost:", "127.0.0.1:"))
        self._lock = FileLock(self.path / "lock", timeout=_LOCK_WAIT_S, thread_local=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release(force=True)

    def take_charge(self) -> None:
        """Only one process at a time commands an endpoint. The system frees the lock of one that is killed."""
        try:
            self.path.mkdir(parents=True, exist_ok=True, mode=0o700)
            self._lock.acquire()
        except TimeoutError:
            raise InputError(say("in_charge", address=self._address)) from None
        except OSError as error:
            raise InputError(say("unwritable", reason=error.strerror), self.path) from None

    def read(self, now: float) -> list[Standing]:
        """Nothing while another process is in charge, since what stands is then that one's to undo."""
        if not any(self.path.glob("*.json")):
            return []
        try:
            with self._lock:
                changes = sorted(map(self._read, self.path.glob("*.json")), key=lambda change: change.since)
        except TimeoutError:
            return []
        for change in changes:
            if change.lapses is not None and change.lapses < now:
                self.remove(change)
        return [change for change in changes if change.lapses is None or change.lapses >= now]

    def save(self, change: Standing) -> None:
        write_whole(self._path_of(change), msgspec.json.format(msgspec.json.encode(change)), synced=True)

    def remove(self, change: Standing) -> None:
        with suppress(OSError):  # it then stays on record, which is the safe side
            self._path_of(change).unlink()

    def _read(self, path: Path) -> Standing:
        try:
            change = msgspec.json.decode(path.read_bytes(), type=Standing)
        except (OSError, msgspec.DecodeError):
            raise InputError(say("unreadable"), path) from None
        if change.format > FORMAT:
            raise InputError(say("newer", format=change.format), path)
        if path != self._path_of(change):
            raise InputError(say("renamed", name=self._path_of(change).name), path)
        return change

    def _path_of(self, change: Standing) -> Path:
        return self.path / f"{_file_name('-'.join(change.key))}.json"


def _file_name(text: str) -> str:
    return re.sub(r"[^\w.-]", "_", text)
