"""The files that the judges need besides what the link saw: read, kept, and entered in the journal."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

from mtkit.base.clock import Clock
from mtkit.base.decoding import read_bytes
from mtkit.base.errors import InputError
from mtkit.base.text import Text
from mtkit.record.entries import Input
from mtkit.record.folder import INPUTS, RunFolder
from mtkit.record.journal import Journal
from mtkit.runner.live import live_suite
from mtkit.runner.plan import Plan
from mtkit.suite.contract import InputFile
from mtkit.tables.options import ReadOptions

COPY_LIMIT_MB = 1024
Inputs = Sequence[tuple[InputFile, Mapping[str, Any]]]


def site_inputs(plan: Plan[Any]) -> list[InputFile]:
    """Those that the site file names for a selected check."""
    suite, selected = live_suite(plan.loaded), plan.check_ids()
    named = suite.input_files(plan.loaded.site, plan.loaded.folder)
    return [file for file in named if suite.input_checks[file.name] in selected[file.subject]]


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
    suite, began, files = live_suite(plan.loaded), clock.now(), [*site_inputs(plan), *more]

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


def record_input(folder: RunFolder, journal: Journal, file: InputFile, content: Mapping[str, Any]) -> Input:
    if file.kept:
        copy, sha256 = file.kept
    else:
        raw = read_bytes(file.path, limit_mb=COPY_LIMIT_MB)
        copy, sha256 = folder.keep(INPUTS, file.path.name, raw), hashlib.sha256(raw).hexdigest()
    return journal.append(Input(file.name, copy, sha256, content, subject=file.subject))
