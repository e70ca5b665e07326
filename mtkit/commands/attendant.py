"""Attending a run at the terminal: progress, questions, and Ctrl-C."""

import asyncio
import contextlib
import sys
import threading
from typing import Any

from rich.live import Live
from rich.text import Text as Styled

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.interrupts import stopping_on_signals
from mtkit.base.text import Text
from mtkit.base.times import time_of_day
from mtkit.commands.ending import Output
from mtkit.judge.leftovers import leftovers
from mtkit.record.entries import (
    Alive,
    Attached,
    Began,
    Change,
    Dropped,
    Entries,
    Entry,
    Report,
    Restored,
    Stopping,
    Unrestored,
)
from mtkit.report.terminal import ALARM
from mtkit.runner.operator import Answer, Question
from mtkit.runner.runner import Runner

say = Wording(__file__)

_BAR_WIDTH = 20
_PIPED_PROGRESS_S = 300
_MOST_STEPS_ANNOUNCED = 40


class Attendant:
    """Shows a run as it goes. With a name, it is also the run's operator."""

    def __init__(self, output: Output, name: str = "") -> None:
        self.name = name
        self._output, self._screen = output, output.aside
        self._run: Runner[Any] | None = None
        self._began = 0.0
        self._keyboard: _Keyboard | None = None
        self._changes = Entries()
        self._down: set[str | None] = set()
        self._records = 0
        self._shown_at = 0.0
        self._live = Live(console=self._screen.console, get_renderable=self._bar, transient=True, redirect_stdout=False)

    async def attend(self, run: Runner[Any]) -> None:
        self._run, self._began = run, run.clock.monotonic()
        run.journal.listeners.append(self._on_entry)
        run.announce = lambda text: self._line(text, "yellow")
        self._show_bar(True)
        try:
            with stopping_on_signals(run.stop):
                await run.carry_out()
        finally:
            self._show_bar(False)
        if failure := run.journal.failure:
            self._line(say("journal_failed", reason=failure.strerror), ALARM)

    async def ask(self, question: Question) -> Answer | None:
        self._keyboard = self._keyboard or _Keyboard()
        self._show_bar(False)
        self._line(question.text, "bold cyan")
        self._line(question.hint, "dim")
        try:
            while (typed := await self._keyboard.next_line()) is not None:
                try:
                    return question.parse(typed)
                except InputError as error:
                    self._line(error.text, "yellow")
            return None
        except asyncio.CancelledError:
            self._line(say("withdrawn"), "dim")
            raise
        finally:
            self._show_bar(self._run is not None and not self._run.ended)

    def _line(self, text: Text, style: str) -> None:
        self._output.soon(self._screen.line, text, style)

    def _show_bar(self, shown: bool) -> None:
        if self._screen.console.is_terminal:
            self._output.soon(self._live.start if shown else self._live.stop)

    def _progress(self) -> tuple[float, Text]:
        total = self._run.plan.seconds() if self._run else 0
        elapsed = self._run.clock.monotonic() - self._began if self._run else 0
        minutes, seconds = divmod(round(max(total - elapsed, 0)), 60)
        share = min(elapsed / total, 1) if total else 1
        return share, say("progress", left=f"{minutes:02}:{seconds:02}", records=self._records)

    def _bar(self) -> Styled:
        share, text = self._progress()
        bar = ("#" * round(share * _BAR_WIDTH)).ljust(_BAR_WIDTH, "-")
        return self._screen.styled(f"[{bar}] ", "cyan") + self._screen.styled(text)

    def _on_entry(self, entry: Entry) -> None:
        assert self._run is not None
        if isinstance(entry, Report) and not entry.asked:
            self._records += self._run.suite.count_records(entry)
        elif isinstance(entry, Change | Restored | Unrestored):
            self._on_change(entry)
        elif news := self._news(self._run, entry):
            self._line(say("news", time=time_of_day(entry.time), news=news), "dim")

    def _on_change(self, entry: Change | Restored | Unrestored) -> None:
        warned = isinstance(entry, Restored) and any(e.change == entry.change for e in self._changes.of(Unrestored))
        self._changes.append(entry)
        if isinstance(entry, Unrestored):
            for left in leftovers(self._changes):
                if left.change.seq == entry.change and left.is_alarm:
                    self._line(left.text, ALARM)
        elif warned and isinstance(entry, Restored):
            self._line(say("restored", subject=entry.subject, by=say(f"by.{entry.by}")), "bold green")

    def _news(self, run: Runner[Any], entry: Entry) -> Text | None:
        if isinstance(entry, Began) and len(run.plan.steps) <= _MOST_STEPS_ANNOUNCED:
            step = next(step for step in run.plan.steps if (step.subject, step.id) == (entry.subject, entry.step))
            return None if run.hindrance(step) else say("step", subject=step.subject, title=step.title)
        if isinstance(entry, Dropped):
            self._down.add(entry.subject)
            return say("dropped") if len(self._down) == 1 else None
        if isinstance(entry, Attached) and entry.subject in self._down:
            self._down.remove(entry.subject)
            return None if self._down else say("back")
        piped = not self._screen.console.is_terminal and not run.clock.simulated
        if isinstance(entry, Alive) and piped and entry.mono - self._shown_at >= _PIPED_PROGRESS_S:
            self._shown_at = entry.mono
            return self._progress()[1]
        return say("stopping") if isinstance(entry, Stopping) else None


class _Keyboard:
    """Reads all the time, so that a line typed while no question is open answers none."""

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._waiting: asyncio.Future[str | None] | None = None
        self._closed = False
        threading.Thread(target=self._read, daemon=True).start()

    async def next_line(self) -> str | None:
        if self._closed:
            return None
        self._waiting = self._loop.create_future()
        return await self._waiting

    def _read(self) -> None:
        # Unbuffered: a daemon thread that holds the buffer's lock aborts the interpreter at exit.
        with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as raw, contextlib.suppress(RuntimeError):
            with contextlib.suppress(OSError):
                while line := raw.readline():
                    self._loop.call_soon_threadsafe(self._hand_over, line.decode(sys.stdin.encoding, "replace"))
            self._loop.call_soon_threadsafe(self._hand_over, None)

    def _hand_over(self, line: str | None) -> None:
        self._closed = line is None
        if self._waiting is not None and not self._waiting.done():
            self._waiting.set_result(line)
