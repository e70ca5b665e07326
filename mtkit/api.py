"""The Python API: load a site, run it, read results. `docs/python-api.md` says which names are promised."""

import os
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

from mtkit import suites
from mtkit.clock import Clock
from mtkit.conclude import judge_folder, write_outputs
from mtkit.folder import RunFolder
from mtkit.inputs import input_reader
from mtkit.plan import make_plan
from mtkit.recording import start_journal
from mtkit.report.stored import StoredRun
from mtkit.results import Results
from mtkit.runner import Run
from mtkit.signals import stopping_on_signals
from mtkit.suite import Options
from mtkit.text import Language

_Path = str | os.PathLike[str]


def load_site(path: _Path) -> suites.LoadedSite[Any]:
    """Raises InputError for a file that is wrong."""
    return suites.load_site(Path(path))


def run(
    site: suites.LoadedSite[Any],
    out: _Path | None = None,
    *,
    only: Iterable[str] | None = None,
    skip: Iterable[str] = (),
    window_s: float | None = None,
    allow_commands: bool = False,
    language: str = Language.EN,
) -> Results:
    """`mtkit check` with nobody attending. It prints nothing, so look at the results' `alarms`."""
    if not isinstance(allow_commands, bool):  # "false" from a settings file would count as yes
        raise TypeError("allow_commands must be True or False")
    written_in, clock = Language(language), Clock()
    plan = make_plan(site, Options(None if only is None else _ids(only), _ids(skip), window_s))
    site.suite.preflight(plan, allow_commands)
    read_inputs = input_reader(plan, clock, warn=lambda _: None)
    folder = RunFolder.create(None if out is None else Path(out), site.suite.name, clock.now())
    with closing(start_journal(folder, plan, clock)) as journal:
        clock.run(_unattended(Run(plan, folder, journal, clock, allow_commands, read_inputs=read_inputs)))
    results = judge_folder(folder)
    write_outputs(folder, results, written_in)
    return results


def read_results(folder: _Path) -> Results:
    """The results that a run folder holds, as they were judged."""
    return StoredRun.open(RunFolder.open(Path(folder))).results


def _ids(given: Iterable[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)


async def _unattended(run: Run[Any]) -> None:
    with stopping_on_signals(run.stop):
        await run.carry_out()
