"""The run folder: where each piece of evidence goes."""

import hashlib
import os
import re
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import IO

from mtkit.base import times
from mtkit.base.catalog import Wording
from mtkit.base.decoding import begun_anew
from mtkit.base.errors import InputError
from mtkit.record.journal import JournalReader

say = Wording(__file__)

_CHUNK_BYTES = 2**21
JOURNAL, MANIFEST = "journal.jsonl", "manifest.json"
RESULTS, JUNIT, REPORT = "results.json", "junit.xml", "report.pdf"
OUTPUTS = (RESULTS, JUNIT, REPORT)  # what follows from the rest, and can be made again
EARLIER, CAPTURES, PROFILES, INPUTS = "earlier/", "captures/", "profiles", "inputs"
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")  # left by file managers that merely showed the folder
_DEFAULT_PARENT = Path("runs")


@dataclass(frozen=True)
class RunFolder:
    path: Path
    _last_read: list[JournalReader] = field(default_factory=list, init=False, repr=False, compare=False)
    _copies: list[Path] = field(default_factory=list, init=False, repr=False, compare=False)

    @classmethod
    def create(cls, out: Path | None, label: str, now: float) -> "RunFolder":
        """A folder with nothing in it: a run is never overwritten."""
        if out is not None:
            cls.check_free(out)
            with _writing(out):
                out.mkdir(parents=True, exist_ok=True)
            return cls(out)
        stem = f"{times.shown(now, '%Y%m%d-%H%M%S')}-{label}"
        with _writing(_DEFAULT_PARENT):
            _DEFAULT_PARENT.mkdir(exist_ok=True)
            for path in _numbered(_DEFAULT_PARENT / stem):
                try:
                    path.mkdir(parents=True)
                except FileExistsError:
                    continue
                break
        return cls(path)

    @classmethod
    @contextmanager
    def on_trial(cls, out: Path | None, label: str, now: float) -> Iterator["RunFolder"]:
        """As `create`, but taken back with its inputs if no journal is begun in it."""
        top = out or _DEFAULT_PARENT
        with ExitStack() as undoing:
            for path in reversed((top, *top.parents)):
                if not os.path.exists(path):  # noqa: PTH110  which, unlike Path's, takes any name
                    undoing.callback(_remove_if_empty, path)
            folder = cls.create(out, label, now)
            if out is None:
                undoing.callback(_remove_if_empty, folder.path)
            with _writing(folder.path):
                try:
                    (folder.path / INPUTS).mkdir()  # so that no other run takes it for free
                except FileExistsError:
                    raise InputError(say("not_empty"), folder.path) from None
            undoing.callback(folder._take_back_inputs)
            yield folder

    def _take_back_inputs(self) -> None:
        if not self.journal.exists():
            with suppress(OSError):
                for copy in self._copies:
                    copy.unlink()
            _remove_if_empty(self.path / INPUTS)

    @staticmethod
    def check_free(out: Path | None) -> None:
        if out is not None and out.exists() and (not out.is_dir() or any(out.iterdir())):
            raise InputError(say("not_empty"), out)

    @classmethod
    def open(cls, path: Path) -> "RunFolder":
        folder = cls(path)
        if not folder.journal.is_file():
            raise InputError(say("not_a_run"), path)
        return folder

    @property
    def journal(self) -> Path:
        return self.path / JOURNAL

    @property
    def results(self) -> Path:
        return self.path / RESULTS

    @property
    def junit(self) -> Path:
        return self.path / JUNIT

    @property
    def report(self) -> Path:
        return self.path / REPORT

    @property
    def manifest(self) -> Path:
        return self.path / MANIFEST

    def capture(self, protocol: str) -> Path:
        return self.path / f"{protocol}.pcap"

    def write(self, path: Path, content: bytes) -> None:
        write_whole(path, content)

    def remove(self, path: Path) -> None:
        with _writing(path):
            path.unlink(missing_ok=True)

    def check_replaceable(self) -> None:
        """Windows lets nobody replace a file that a viewer holds open, nor even rename it to the name it has."""
        for path in (self.path / name for name in (*OUTPUTS, MANIFEST)):
            try:
                path.replace(path)
            except FileNotFoundError:
                continue
            except OSError as error:
                raise InputError(say("held_open", reason=error.strerror), path) from None

    def remove_half_written(self) -> None:
        """What a process left that was killed while it wrote the outputs."""
        for name in (*OUTPUTS, MANIFEST):
            self.remove(_partial(self.path / name))

    def keep(self, subfolder: str, name: str, content: bytes) -> str:
        """Store a copy under a name that is still free. Returns its path within the folder."""
        return write_beside(self.path / subfolder, name, content).relative_to(self.path).as_posix()

    def keep_start_of(self, source: Path, size: int) -> tuple[str, str]:
        """As `keep`, of an input's first bytes, which are never all in memory. With their SHA-256."""
        wanted = _portable(self.path / INPUTS, source.name)
        partial = _partial(wanted)
        with _writing(wanted):
            wanted.parent.mkdir(parents=True, exist_ok=True)
            try:
                with source.open("rb") as original, partial.open("wb") as copy:
                    sha256 = _copied(original, copy, size)
                    if copy.tell() < size:
                        raise begun_anew(source)
                path = partial.replace(next(p for p in _numbered(wanted) if not p.exists() or sha256_of(p) == sha256))
            finally:
                partial.unlink(missing_ok=True)
        self._copies.append(path)
        return path.relative_to(self.path).as_posix(), sha256

    def keep_outputs(self) -> None:
        """Copy the outputs to the next of `earlier/1`, `earlier/2` and so on."""
        shelf = next(name for number in count(1) if not (self.path / (name := f"{EARLIER}{number}")).exists())
        for path in (self.results, self.report, self.manifest):
            if path.is_file():
                self.keep(shelf, path.name, path.read_bytes())

    def holds(self, path: Path) -> bool:
        return path.resolve().is_relative_to(self.path.resolve())

    def read_journal(self) -> JournalReader:
        """A large one takes seconds to look through, so that is done again only once it has changed."""
        if not (self._last_read and self._last_read[0].is_current()):
            self._last_read[:] = [JournalReader(self.journal)]
        return self._last_read[0]

    def hashes(self, known: Mapping[str, str] | None = None) -> dict[str, str]:
        """`known` has those of files that were hashed as they were written."""
        files = (path for path in self.path.rglob("*") if path.is_file() and path.name not in _LITTER)
        named = {path.relative_to(self.path).as_posix(): path for path in files if path != self.manifest}
        return {name: (known or {}).get(name) or sha256_of(path) for name, path in named.items()}


def write_whole(path: Path, content: bytes, *, synced: bool = False) -> None:
    """Whole or not at all. What is `synced` outlasts a power cut."""
    partial = _partial(path)
    with _writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(content)
            if synced:
                _sync(partial, os.O_RDWR)
            partial.replace(path)
            if synced:
                with suppress(OSError):  # Windows cannot open a folder
                    _sync(path.parent, os.O_RDONLY)
        finally:
            partial.unlink(missing_ok=True)


def write_beside(directory: Path, name: str, content: bytes) -> Path:
    """Under a name that every system takes, and that no other content has."""
    wanted = _portable(directory, name)
    path = next(path for path in _numbered(wanted) if not path.exists() or path.read_bytes() == content)
    write_whole(path, content)
    return path


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _copied(original: IO[bytes], copy: IO[bytes], size: int) -> str:
    """Gives the SHA-256, which takes as long as the copying and so is worked out beside it."""
    digest = hashlib.sha256()
    with ThreadPoolExecutor(1) as hasher:
        hashing = hasher.submit(digest.update, b"")
        while chunk := original.read(min(size - copy.tell(), _CHUNK_BYTES)):
            copy.write(chunk)
            hashing.result()
            hashing = hasher.submit(digest.update, chunk)
    return digest.hexdigest()


def _remove_if_empty(path: Path) -> None:
    with suppress(OSError):
        path.rmdir()


def _sync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _portable(directory: Path, name: str) -> Path:
    return directory / re.sub(r"[^\w.+-]", "_", name)


def _partial(path: Path) -> Path:
    return path.with_name(f"{path.name}.part")


def _numbered(path: Path) -> Iterator[Path]:
    yield path
    for number in count(2):
        yield path.with_stem(f"{path.stem}-{number}")


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(say("unwritable", reason=error.strerror), path) from None
