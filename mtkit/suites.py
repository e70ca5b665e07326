"""Finding suites, the bundled ones as any other, and the suite that a site file is for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic

from mtkit.choices import unknown
from mtkit.errors import InputError
from mtkit.registry import DEFAULT_SUITE, SITES, SUITES, offered, suite_names
from mtkit.suite import InputFile, S, Subject, Suite

if TYPE_CHECKING:
    from mtkit.tomlfile import TomlFile


@dataclass(frozen=True)
class LoadedSite(Generic[S]):
    suite: Suite[S]
    site: S
    subjects: list[Subject]
    path: Path | None = None

    @property
    def folder(self) -> Path:
        """Where the site file's relative paths start."""
        return self.path.parent if self.path else Path()


@dataclass(frozen=True)
class FileRun:
    """Files to judge, each with what was read from it."""

    loaded: LoadedSite[Any]
    contents: Sequence[tuple[InputFile, Mapping[str, Any]]]


def find_suite(name: str, named_in: "TomlFile | None" = None) -> Suite[Any]:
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
    from mtkit.tomlfile import TomlFile

    file = TomlFile(path)
    name = str(file.data.get("suite", DEFAULT_SUITE))
    if entry_point := offered(SITES).get(name):
        file.validate(entry_point.load())  # a mistake shows before the whole suite is imported
    suite = find_suite(name, file)
    site = file.validate(suite.site_model)
    return LoadedSite(suite, site, suite.subjects(site, path.parent), path)
