"""How a judging command ends: outputs written, results shown, exit status set."""

import contextlib
import inspect
import sys
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from mtkit.base.catalog import Wording
from mtkit.base.decoding import reading_once
from mtkit.base.errors import InputError
from mtkit.base.text import Text
from mtkit.commands.flags import language_of
from mtkit.commands.language import helping

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

    from mtkit.judge.results import Results
    from mtkit.record.entries import Options
    from mtkit.record.folder import RunFolder
    from mtkit.suite.files import FileRun

say = Wording(__file__)

NOT_MEASURED = 3
_QUIET_S, _MOST_LINES = 2, 20  # of progress
_ALL_ASSUMPTIONS = ContextVar("all_assumptions", default=False)


class Output:
    def __init__(self, lang: str | None, as_json: bool = False) -> None:
        from mtkit.report.screen import Screen

        self.language = language_of(lang)
        self._as_json, self._all_assumptions = as_json, _ALL_ASSUMPTIONS.get()
        self._printer: ThreadPoolExecutor | None = None
        self.aside = Screen(self.language, sys.stderr)  # progress, questions and alarms
        self.screen = self.aside if as_json else Screen(self.language)

    def soon(self, show: Callable[..., object], *arguments: object) -> None:
        """During a run. A paused terminal blocks whoever writes to it, and that must not be the run."""
        from concurrent.futures import ThreadPoolExecutor

        self._printer = self._printer or ThreadPoolExecutor(1, "mtkit-print")
        self._printer.submit(show, *arguments)

    def catch_up(self) -> None:
        if self._printer is not None:
            self._printer.submit(bool).result()

    def conclude(self, folder: "RunFolder", hashed: dict[str, str] | None = None) -> NoReturn:
        """The files come first, since the terminal may be paused or gone."""
        from mtkit.base.interrupts import outliving_the_terminal
        from mtkit.judge.verdicts import judge_folder
        from mtkit.report.outputs import write_outputs

        trouble = None
        with outliving_the_terminal():
            results = judge_folder(folder, self._judging())
            try:
                write_outputs(folder, results, self.language, hashed)
            except InputError as error:  # the verdicts stand, but a run without its evidence is no success
                trouble = error.text
            self.catch_up()
            self.show(results, folder, trouble)
        raise typer.Exit(results.exit_status or (NOT_MEASURED if trouble else 0))

    def _judging(self) -> Callable[[int, int], None]:
        """Says how far it has come, if it takes long enough for anyone to wonder."""
        shown_at, shown = time.monotonic(), 0

        def progress(done: int, total: int) -> None:
            nonlocal shown_at, shown
            if done < total and done - shown >= total / _MOST_LINES and time.monotonic() - shown_at >= _QUIET_S:
                shown_at, shown = time.monotonic(), done
                self.soon(self.aside.line, say("judging", percent=100 * done // total), "dim")

        return progress

    def show(self, results: "Results", folder: "RunFolder", trouble: Text | None = None) -> None:
        from mtkit.report.terminal import ALARM

        self._print_results(results)
        if trouble:
            self.aside.line(trouble, "red")
        elif folder.report.exists():
            self.name_report(folder.report)
        self.screen.line(say("folder", path=folder.path))
        for reminder in results.reminders:
            self.aside.line(reminder, "yellow")
        for alarm in results.alarms:
            self.aside.line(alarm, ALARM)
        if results.alarms and not results.simulated:
            self.aside.line(say("restore"))

    def name_report(self, path: Path) -> None:
        self.screen.line(say("report", path=path))

    def _print_results(self, results: "Results") -> None:
        from mtkit.judge.results import to_json
        from mtkit.report.terminal import show_results

        if self._as_json:
            utf8 = (sys.stdout.encoding or "").lower().replace("-", "") == "utf8"
            with contextlib.suppress(OSError):
                sys.stdout.write(to_json(results, self.language, ascii_only=not utf8))
        else:
            show_results(self.screen, results, all_assumptions=self._all_assumptions)


def with_assumptions_flag(command: Callable[..., None]) -> Callable[..., None]:
    """For every command that shows results, which is one that takes `--json`."""
    own = inspect.signature(command, eval_str=True).parameters
    if "as_json" not in own or "assumptions" in own:
        return command

    @wraps(command)
    def flagged(*, assumptions: bool, **arguments: Any) -> None:
        _ALL_ASSUMPTIONS.set(assumptions)
        command(**arguments)

    option = Annotated[bool, typer.Option("--assumptions", help=helping(say("assumptions")))]
    every = [
        *own.values(),
        inspect.Parameter("assumptions", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=option),
    ]
    flagged.__signature__ = inspect.Signature(every)  # type: ignore[attr-defined]
    flagged.__annotations__ = {each.name: each.annotation for each in every}
    return flagged


def at_terminal() -> bool:
    return sys.stdin is not None and sys.stdin.isatty() and sys.stderr.isatty()


@contextlib.contextmanager
def new_run(out: Path | None, label: str) -> Iterator["RunFolder"]:
    """The folder for a run of the files that are read within. It is gone if the command ends before `judge_files`."""
    from mtkit.base.interrupts import unwinding_on_signals
    from mtkit.record.folder import RunFolder

    with unwinding_on_signals(), reading_once(), RunFolder.on_trial(out, label, time.time()) as folder:
        yield folder


def judge_files(
    files: "FileRun", options: "Options", folder: "RunFolder", output: Output, *, simulated: bool = False
) -> NoReturn:
    """A run of no steps, whose journal holds what was read."""
    from mtkit.base.clock import Clock
    from mtkit.runner.inputs import record_input
    from mtkit.runner.opening import start_journal
    from mtkit.runner.plan import select

    journal = start_journal(
        folder, select(files.loaded, options), Clock(), simulated=simulated, files=len(files.contents)
    )
    inputs = [record_input(folder, journal, file, content) for file, content in files.contents]
    journal.close()
    output.conclude(folder, {entry.file: entry.sha256 for entry in inputs})
