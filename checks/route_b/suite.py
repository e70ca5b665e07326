"""The suite as the engine sees it, and the run that it makes of the files that were named."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.text import listing
from mtkit.site.profiles import Profile, load_profile
from mtkit.suite.contract import Check, InputFile, Subject
from mtkit.suite.figures import Figure
from mtkit.suite.files import FileRun, FileSuite
from mtkit.suite.installed import LoadedSite
from mtkit.tables.options import NO_OPTIONS, ReadOptions

from . import items
from .base import NAME, Evidence, File, RouteBSite
from .figures import figures_of
from .samples import FAULTS, write_samples

say = Wording(__file__)

_SUBJECT = "HAN"
_BUNDLED = Path(__file__).parent / "profiles" / "route-b.toml"
_COMPARED = ((File.READINGS, File.REFERENCE), (File.MESSAGES, File.SENT))


def _read_file(file: File, path: Path, options: ReadOptions) -> dict[str, Any]:
    from . import logs, traces

    readers = {File.PACKETS: traces.read_packets, File.POWER: traces.read_power, File.CHAMBER: traces.read_chamber}
    return readers[file](path, options) if file in readers else logs.read_log(file, path, options)


class RouteB(FileSuite[RouteBSite]):
    name, title, document = NAME, say("title"), say("document")
    site_model = RouteBSite
    checks = items.CHECKS
    faults = FAULTS
    profiles = _BUNDLED.parent
    input_checks = MappingProxyType({File.REFERENCE.value: items.READINGS.id})

    def subjects(self, site: RouteBSite, folder: Path) -> list[Subject]:
        raise InputError(say("no_site_file"))

    def read_input(self, name: str, path: Path, options: ReadOptions, span: tuple[float, float]) -> dict[str, Any]:
        return _read_file(File(name), path, options)

    def figures(self, check: Check[RouteBSite], evidence: Evidence) -> Sequence[Figure]:
        return figures_of(check.id, evidence)

    def profile(self, product: str | None, protocol: str | None) -> Profile:
        return load_profile(_BUNDLED, None)

    def file_run(
        self,
        site: RouteBSite,
        paths: Mapping[File, Path],
        options: Mapping[File, ReadOptions] | None = None,
        profile: Path | None = None,
    ) -> FileRun:
        label = say("module", files=listing(path.name for path in paths.values()))
        subject = Subject(_SUBJECT, label, tuple(check.id for check in items.CHECKS), load_profile(_BUNDLED, profile))
        contents = [
            (InputFile(file, _SUBJECT, path), _read_file(file, path, (options or {}).get(file, NO_OPTIONS)))
            for file, path in paths.items()
        ]
        for log, meter in _COMPARED:
            if log in paths and meter in paths and paths[log].samefile(paths[meter]):
                raise InputError(say("same_file", log=log, meter=meter), paths[meter])
        return FileRun(LoadedSite(self, site, [subject]), contents)

    def sample_files(self, folder: Path, faults: frozenset[str]) -> FileRun:
        return self.file_run(RouteBSite(), write_samples(folder, faults))


SUITE = RouteB()
