"""The manifest: the SHA-256 of every file of a run, and how a folder differs from it."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.text import listing
from mtkit.base.version import __version__
from mtkit.record.folder import JOURNAL, MANIFEST, OUTPUTS, REPORT, RunFolder
from mtkit.record.journal import ADDED_BY_JUDGING, JournalReader

say = Wording(__file__)

FORMAT = 1
_MOST_NAMED = 5


class Difference(StrEnum):
    CHANGED = "changed"
    MISSING = "missing"
    ADDED = "added"


@dataclass(frozen=True)
class Manifest:
    sha256: Mapping[str, str]  # by path within the folder
    mtkit: str = __version__

    @classmethod
    def parse(cls, content: bytes) -> "Manifest | None":
        """None if it is no manifest."""
        try:
            stored = json.loads(content)
            if stored["format"] > FORMAT:
                raise InputError(say("newer", format=stored["format"]), MANIFEST)
            return cls({name: str(digest) for name, digest in stored["sha256"].items()}, str(stored["mtkit"]))
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            return None

    @classmethod
    def read(cls, folder: RunFolder) -> "Manifest | None":
        return cls.parse(folder.manifest.read_bytes()) if folder.manifest.is_file() else None

    def to_bytes(self) -> bytes:
        stored = {"format": FORMAT, "mtkit": self.mtkit, "sha256": dict(sorted(self.sha256.items()))}
        return json.dumps(stored, ensure_ascii=False, indent=2).encode("utf-8", "backslashreplace") + b"\n"

    def without_report(self) -> "Manifest":
        """What the PDF carries, since no file can hold a list with its own hash in it."""
        return Manifest({name: digest for name, digest in self.sha256.items() if name != REPORT}, self.mtkit)

    def with_report(self, digest: str) -> "Manifest":
        return Manifest({**self.sha256, REPORT: digest}, self.mtkit)

    def changes(self, found: Mapping[str, str]) -> dict[str, Difference]:
        return {
            name: Difference.MISSING
            if name not in found
            else Difference.CHANGED
            if name in self.sha256
            else Difference.ADDED
            for name in sorted({*self.sha256, *found})
            if self.sha256.get(name) != found.get(name)
        }


def refuse_altered(folder: RunFolder, *, relying_on: tuple[str, ...] = ()) -> None:
    """New outputs must not vouch for evidence that was altered. Of the outputs, only those relied on matter."""
    if not folder.manifest.exists():
        return
    manifest = Manifest.read(folder)
    changes = manifest.changes(folder.hashes()) if manifest else {MANIFEST: Difference.CHANGED}
    altered = [
        name
        for name, change in changes.items()
        if change is not Difference.ADDED and name not in {*OUTPUTS} - {*relying_on}
    ]
    mended_by_judging = {*OUTPUTS}
    if (
        manifest
        and changes.get(JOURNAL) is Difference.CHANGED
        and _only_gained_inputs(folder, manifest.sha256[JOURNAL])
    ):
        mended_by_judging.add(JOURNAL)
    judging_mends = {*altered} <= mended_by_judging
    if altered and (relying_on or not judging_mends):
        remedy = "judge_again" if judging_mends else "restore"
        raise InputError(say("altered", files=listing(altered, most=_MOST_NAMED), remedy=say(remedy)), folder.path)


def _only_gained_inputs(folder: RunFolder, earlier_sha256: str) -> bool:
    """So it is left by an `mtkit judge` that took a late file, and was then killed or ran out of disk."""
    digest = hashlib.sha256()
    with folder.journal.open("rb") as file:
        for seq, line in enumerate(file, start=1):
            digest.update(line)
            if digest.hexdigest() == earlier_sha256:
                return JournalReader(folder.journal).kinds_after(seq) <= ADDED_BY_JUDGING
    return False
