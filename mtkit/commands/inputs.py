"""The input files that are named on the command line."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from mtkit.catalog import Wording
from mtkit.clock import Clock
from mtkit.errors import InputError
from mtkit.plan import Plan
from mtkit.runner import Inputs
from mtkit.suite import InputFile, Suite
from mtkit.tables.options import ReadOptions
from mtkit.text import Text, listing

say = Wording(__file__)


def input_reader(
    plan: Plan[Any],
    given: Mapping[str, tuple[list[str] | None, ReadOptions]],
    clock: Clock,
    warn: Callable[[Text], None],
) -> Callable[[], Inputs]:
    """Reads the site's and the flags' files now, so that a mistake shows before the hour. The reader that it returns
    reads them again, since a logger may have been adding to one, and by then only warns."""
    loaded, began = plan.loaded, clock.now()
    suite = loaded.suite
    selected = {subject: [check.id for check in checks] for subject, checks in plan.selected.items()}
    files = [
        f for f in suite.input_files(loaded.site, loaded.folder) if suite.input_checks[f.name] in selected[f.subject]
    ]
    files += named_inputs({name: words for name, (words, _) in given.items()}, suite, selected)

    def read(file: InputFile) -> tuple[InputFile, dict[str, Any]]:
        options = given[file.name][1] if file.name in given else ReadOptions(flag_prefix=f"--{file.name}-")
        return file, suite.read_input(file.name, file.path, options, (began, clock.now()))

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


def named_inputs(
    flags: Mapping[str, list[str] | None], suite: Suite[Any], selected: Mapping[str, Sequence[str]]
) -> list[InputFile]:
    """`selected` has each subject's check ids. A file is `SUBJECT=FILE`, or just `FILE` where one subject needs it."""
    files = []
    for name, words in flags.items():
        takers = [subject for subject, checks in selected.items() if suite.input_checks.get(name) in checks]
        for word in words or ():
            subject, equals, path = word.partition("=")
            if not takers:
                raise InputError(say("not_needed"), f"--{name}")
            if equals and subject in takers:
                files.append(InputFile(name, subject, Path(path)))
            elif len(takers) == 1 and not (equals and subject.isdecimal()):
                files.append(InputFile(name, takers[0], Path(word)))
            else:
                raise InputError(say("whose", name=name, first=takers[0], all=listing(takers, most=10)), f"--{name}")
    return files
