"""The Python API: load a site, run it, read results. `docs/python-api.md` says which names are promised."""

import os
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

from mtkit.base.clock import Clock
from mtkit.base.interrupts import stopping_on_signals
from mtkit.base.text import Language
from mtkit.judge.results import Results
from mtkit.judge.verdicts import judge_folder
from mtkit.record.entries import Options
from mtkit.record.folder import RunFolder
from mtkit.record.ledger import Ledger
from mtkit.report.outputs import write_outputs
from mtkit.report.stored import StoredRun
from mtkit.runner.inputs import input_reader
from mtkit.runner.live import live_suite, make_plan
from mtkit.runner.opening import start_journal
from mtkit.runner.runner import Runner
from mtkit.suite import installed

_Path = str | os.PathLike[str]


def load_site(path: _Path) -> installed.LoadedSite[Any]:
    """Raises InputError for a file that is wrong."""
    return installed.load_site(Path(path))


def run(
    site: installed.LoadedSite[Any],
    out: _Path | None = None,
    *,
    only: Iterable[str] | None = None,
    skip: Iterable[str] = (),
    window_s: float | None = None,
    allow_commands: bool = False,
    language: str = Language.EN,
) -> Results:
    """`mtkit check` with nobody attending. It prints nothing."""
    if not isinstance(allow_commands, bool):  # "false" from a settings file would count as yes
        raise TypeError("allow_commands must be True or False")
    written_in, clock = Language(language), Clock()
    plan = make_plan(site, Options(None if only is None else _ids(only), _ids(skip), window_s))
    live_suite(site).preflight(plan, allow_commands)
    read_inputs = input_reader(plan, clock, warn=lambda _: None)
    with Ledger(site.site.address()) as ledger:
        standing = ledger.read(clock.now())
        if allow_commands and (plan.acting_steps() or standing):
            ledger.take_charge()
        folder = RunFolder.create(None if out is None else Path(out), site.suite.name, clock.now())
        with closing(start_journal(folder, plan, clock)) as journal:
            runner = Runner(plan, folder, journal, clock, ledger, allow_commands, read_inputs=read_inputs)
            clock.run(_unattended(runner))
    results = judge_folder(folder)
    write_outputs(folder, results, written_in)
    return results


def read_results(folder: _Path) -> Results:
    """The results that a run folder holds, as they were judged."""
    return StoredRun.open(RunFolder.open(Path(folder))).results


def _ids(given: Iterable[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)


async def _unattended(run: Runner[Any]) -> None:
    with stopping_on_signals(run.stop):
        await run.carry_out()
