"""The input files that are named on the command line."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mtkit.catalog import Wording
from mtkit.errors import InputError
from mtkit.suite import InputFile, Suite
from mtkit.text import listing

say = Wording(__file__)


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
