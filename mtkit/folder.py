"""The run folder: where each piece of evidence goes."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from mtkit import __version__, times
from mtkit.catalog import Wording
from mtkit.errors import InputError

say = Wording(__file__)

MANIFEST_FORMAT = 1
_DEFAULT_PARENT = Path("runs")


@dataclass(frozen=True)
class RunFolder:
    path: Path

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
                    path.mkdir()
                except FileExistsError:
                    continue
                break
        return cls(path)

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
        return self.path / "journal.jsonl"

    @property
    def results(self) -> Path:
        return self.path / "results.json"

    @property
    def manifest(self) -> Path:
        return self.path / "manifest.json"

    def capture(self, protocol: str) -> Path:
        return self.path / f"{protocol}.pcap"

    def write(self, path: Path, content: bytes) -> None:
        """Whole or not at all."""
        partial = path.with_name(f"{path.name}.part")
        with _writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                partial.write_bytes(content)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)

    def keep(self, subfolder: str, name: str, content: bytes) -> str:
        """Store a copy under a name that is still free. Returns its path within the folder."""
        safe_name = re.sub(r"[^\w.+-]", "_", name)
        path = next(
            path
            for path in _numbered(self.path / subfolder / safe_name)
            if not path.exists() or path.read_bytes() == content
        )
        self.write(path, content)
        return path.relative_to(self.path).as_posix()

    def hashes(self) -> dict[str, str]:
        files = sorted(path for path in self.path.rglob("*") if path.is_file() and path != self.manifest)
        return {path.relative_to(self.path).as_posix(): sha256_of(path) for path in files}

    def write_manifest(self) -> None:
        manifest = {"format": MANIFEST_FORMAT, "mtkit": __version__, "sha256": self.hashes()}
        self.write(self.manifest, json.dumps(manifest, ensure_ascii=False, indent=2).encode() + b"\n")


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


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
