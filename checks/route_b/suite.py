"""The suite as the engine sees it."""

from collections.abc import Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.site.profiles import Profile
from mtkit.suite.contract import Check, Subject
from mtkit.suite.figures import Figure
from mtkit.suite.files import FileRun, FileSuite
from mtkit.tables.options import ReadOptions

from . import items
from .base import NAME, Evidence, File, RouteBSite
from .figures import figures_of
from .runs import file_run, read_file, route_b_profile
from .samples import FAULTS, write_samples

say = Wording(__file__)


class RouteB(FileSuite[RouteBSite]):
    name, title, document = NAME, say("title"), say("document")
    site_model = RouteBSite
    checks = items.CHECKS
    faults = FAULTS
    input_checks = MappingProxyType({File.REFERENCE.value: items.READINGS.id})

    def subjects(self, site: RouteBSite, folder: Path) -> list[Subject]:
        raise InputError(say("no_site_file"))

    def read_input(self, name: str, path: Path, options: ReadOptions, span: tuple[float, float]) -> dict[str, Any]:
        return read_file(File(name), path, options)

    def figures(self, check: Check[RouteBSite], evidence: Evidence) -> Sequence[Figure]:
        return figures_of(check.id, evidence)

    def profile(self, product: str | None, protocol: str | None) -> Profile:
        return route_b_profile()

    def sample_files(self, folder: Path, faults: frozenset[str]) -> FileRun:
        return file_run(self, RouteBSite(), write_samples(folder, faults))


SUITE = RouteB()
