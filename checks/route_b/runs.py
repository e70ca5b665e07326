"""From the files that were named to a run that the engine can judge."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.text import listing
from mtkit.site.profiles import Profile, load_profile
from mtkit.suite.contract import InputFile, Subject, Suite
from mtkit.suite.files import FileRun
from mtkit.suite.installed import LoadedSite
from mtkit.tables.options import NO_OPTIONS, ReadOptions

from . import items
from .base import HANDED_IN, File, RouteBSite

say = Wording(__file__)

_SUBJECT = "HAN"
_BUNDLED = Path(__file__).parent / "profiles" / "route-b.toml"
_COMPARED = ((File.READINGS, File.REFERENCE), (File.MESSAGES, File.SENT))


def route_b_profile(own: Path | None = None) -> Profile:
    return load_profile(_BUNDLED, own)


def read_file(file: File, path: Path, options: ReadOptions) -> dict[str, Any]:
    from . import logs, traces

    readers = {File.PACKETS: traces.read_packets, File.POWER: traces.read_power, File.CHAMBER: traces.read_chamber}
    return readers[file](path, options) if file in readers else logs.read_log(file, path, options)


def file_run(
    suite: Suite[RouteBSite],
    site: RouteBSite,
    paths: Mapping[File, Path],
    options: Mapping[File, ReadOptions] | None = None,
    profile: Path | None = None,
) -> FileRun:
    label = say("module", files=listing(path.name for path in paths.values()))
    subject = Subject(_SUBJECT, label, tuple(check.id for check in items.CHECKS), route_b_profile(profile))
    contents = [
        (InputFile(file, _SUBJECT, path), read_file(file, path, (options or {}).get(file, NO_OPTIONS)))
        for file, path in paths.items()
    ]
    for log, meter in _COMPARED:
        if log in paths and meter in paths and paths[log].samefile(paths[meter]):
            raise InputError(say("same_file", log=log, meter=meter), paths[meter])
    return FileRun(LoadedSite(suite, site, [subject]), contents)


def items_for(given: Collection[File]) -> tuple[str, ...] | None:
    """The items that these files are meant for, or None if they do not tell."""
    logs = [file for file in HANDED_IN if file in given]
    wanted = {
        items.READINGS.id: File.READINGS in logs,
        items.MESSAGES.id: File.MESSAGES in logs,
        items.CONSUMPTION.id: File.POWER in given,
        items.HOT_READINGS.id: File.CHAMBER in given and logs != [File.MESSAGES],
        items.HOT_MESSAGES.id: File.CHAMBER in given and logs != [File.READINGS],
        items.FORMAT.id: bool(logs),
    }
    return tuple(check_id for check_id, meant in wanted.items() if meant) or None
