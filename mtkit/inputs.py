"""Reading the files that a live run's judges need."""

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

from mtkit.clock import Clock
from mtkit.errors import InputError
from mtkit.plan import Plan
from mtkit.runner import Inputs
from mtkit.suite import InputFile
from mtkit.tables.options import ReadOptions
from mtkit.text import Text


def input_reader(
    plan: Plan[Any],
    clock: Clock,
    warn: Callable[[Text], None],
    more: Sequence[InputFile] = (),
    options: Mapping[str, ReadOptions] = MappingProxyType({}),
) -> Callable[[], Inputs]:
    """Reads the site's files and `more` now, so that a mistake shows before the hour.

    The function that it returns reads them again, since a logger may have been adding to one, and by then only warns.
    """
    loaded, suite, began = plan.loaded, plan.loaded.suite, clock.now()
    named = suite.input_files(loaded.site, loaded.folder)
    files = [file for file in named if suite.input_checks[file.name] in plan.check_ids()[file.subject]] + list(more)

    def read(file: InputFile) -> tuple[InputFile, dict[str, Any]]:
        own_options = options.get(file.name) or ReadOptions(flag_prefix=f"--{file.name}-")
        return file, suite.read_input(file.name, file.path, own_options, (began, clock.now()))

    def read_again() -> Inputs:
        contents = []
        for file in files:
            try:
                contents.append(read(file))
            except InputError as error:
                warn(error.text)
        return contents

    for file in files:
        read(file)
    return read_again
