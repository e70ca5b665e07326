"""A run that judges files: no step is taken, and the journal holds what was read from them."""

from pathlib import Path
from typing import NoReturn

from mtkit.clock import Clock
from mtkit.commands.output import Output
from mtkit.folder import RunFolder
from mtkit.plan import make_plan
from mtkit.recording import record_input, start_journal
from mtkit.suite import Options
from mtkit.suites import FileRun


def judge_files(
    files: FileRun, options: Options, *, label: str, out: Path | None, output: Output, simulated: bool = False
) -> NoReturn:
    """`label` goes into the name of a new run folder."""
    plan, clock = make_plan(files.loaded, options), Clock()
    folder = RunFolder.create(out, label, clock.now())
    journal = start_journal(folder, plan, clock, simulated=simulated)
    inputs = [record_input(folder, journal, file, content) for file, content in files.contents]
    journal.close()
    output.conclude(folder, {entry["file"]: entry["sha256"] for entry in inputs})
