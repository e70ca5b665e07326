"""A capture added to an official-day run. It becomes a run of its own inside that one, with its site and profiles."""

import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.text import Text
from mtkit.links.captures.files import in_order
from mtkit.record.entries import Beside, Head, Options
from mtkit.record.folder import CAPTURES, PROFILES, RunFolder, sha256_of
from mtkit.record.journal import JournalReader
from mtkit.runner.live import LiveSuite
from mtkit.runner.onlooker import Hints, overhear
from mtkit.runner.plan import Plan
from mtkit.site.profiles import stored_profile
from mtkit.suite.contract import Subject
from mtkit.suite.installed import LoadedSite, find_suite

say = Wording(__file__)


@contextmanager
def scratch_folder() -> Iterator[RunFolder]:
    """A capture is read outside the run, so that one which cannot be leaves no trace there."""
    with TemporaryDirectory(prefix="mtkit-") as path:
        yield RunFolder(Path(path))


def overhear_for(
    folder: RunFolder, scratch: RunFolder, paths: Sequence[Path], hints: Hints, announce: Callable[[Text], None]
) -> None:
    head = JournalReader(folder.journal).head
    suite = find_suite(head.suite)
    if not (head.options.official and isinstance(suite, LiveSuite)):
        raise InputError(say("not_official"), "--capture")
    overhear(_plan_of(head, suite, folder), scratch, in_order(list(paths)), suite.onlooker, hints, announce)


def moved_in(folder: RunFolder, scratch: RunFolder) -> Beside:
    """The entry to append to the run's journal."""
    name = next(name for number in count(1) if not (folder.path / (name := f"{CAPTURES}{number}")).exists())
    try:
        for path in (path for path in scratch.path.rglob("*") if path.is_file()):
            copy = folder.path / name / path.relative_to(scratch.path)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
    except OSError as error:
        shutil.rmtree(folder.path / name, ignore_errors=True)
        raise InputError(say("unwritable", reason=error.strerror), folder.path) from None
    return Beside(name, sha256_of(scratch.journal))


def _plan_of(head: Head, suite: LiveSuite[Any], folder: RunFolder) -> Plan[Any]:
    site = suite.site_model.model_validate(head.site)
    profiles = {name: stored_profile(profile, suite.profiles) for name, profile in head.profiles.items()}
    subjects = [
        suite.with_points(site, Subject(each.id, each.label, each.required, profiles.get(each.profile or "")))
        for each in head.subjects
    ]
    selected = {each.id: [check for check in suite.checks if check.id in each.selected] for each in head.subjects}
    return Plan(LoadedSite(suite, site, subjects, kept=folder.path / PROFILES), Options(captured=True), selected, ())
