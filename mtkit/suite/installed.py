"""Finding suites, the bundled ones as any other, and the suite that a site file is for."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic

from mtkit.base.choices import unknown
from mtkit.base.entry_points import DEFAULT_SUITE, SITES, SUITES, offered, suite_names
from mtkit.base.errors import InputError
from mtkit.base.tomlfile import TomlFile
from mtkit.site.model import S
from mtkit.suite.contract import Subject, Suite


@dataclass(frozen=True)
class LoadedSite(Generic[S]):
    suite: Suite[S]
    site: S
    subjects: list[Subject]
    path: Path | None = None
    kept: Path | None = None  # for a site that comes from a run: the folder with the profiles that the run keeps

    @property
    def folder(self) -> Path:
        """Where the site file's relative paths start."""
        return self.path.parent if self.path else Path()


def find_suite(name: str, named_in: TomlFile | None = None) -> Suite[Any]:
    """`name` may be `suite/variant`, as a journal has it."""
    main, _, variant = name.strip().lower().partition("/")
    if entry_point := offered(SUITES).get(main):
        suite: Suite[Any] = entry_point.load()
        for each in suite.variants() if variant else [suite]:
            if each.variant == variant:
                return each
    problem = unknown(name, suite_names())
    raise named_in.error(problem, "suite") if named_in else InputError(problem, "--suite")


def load_site(path: Path) -> LoadedSite[Any]:

    file = TomlFile(path)
    name = str(file.data.get("suite", DEFAULT_SUITE))
    if entry_point := offered(SITES).get(name):
        file.validate(entry_point.load())  # a mistake shows before the whole suite is imported
    suite = find_suite(name, file)
    site = file.validate(suite.site_model)
    return LoadedSite(suite, site, suite.subjects(site, path.parent), path)
