"""A run whose steps the operator takes one by one. Everything here happens on the run's event loop."""

import asyncio
import contextlib
from collections import Counter
from typing import Any

from mtkit.base.catalog import Occasion, Wording, worded_for
from mtkit.base.errors import InputError
from mtkit.base.findings import Verdict
from mtkit.base.text import Language, Text
from mtkit.base.times import shown
from mtkit.judge.leftovers import Leftover, leftovers
from mtkit.judge.results import Result, Results
from mtkit.judge.verdicts import judge_folder
from mtkit.links.interface import Cause
from mtkit.record.entries import Began, E, Halted, Judged, Skipped, Watching
from mtkit.record.journal import JournalReader
from mtkit.record.ledger import Standing
from mtkit.report.outputs import write_outputs
from mtkit.runner.plan import Step
from mtkit.runner.runner import Runner
from mtkit.sim.clock import SimulatedClock
from mtkit.web.desk import Desk
from mtkit.web.history import History

say = Wording(__file__)

_JUDGE_EVERY_S = 20  # for each subject, while steps run in the background
_TICK_S = 0.25
_DEMO_SPEED = 60  # while the demo only waits for the hour to pass


class Day:
    def __init__(self, run: Runner[Any], language: Language, operator: str) -> None:
        self.run, self.plan, self.language = run, run.plan, language
        self.official = run.plan.options.official
        self.history = History(run.plan)
        for entry in JournalReader(run.folder.journal).entries(run.suite.entries):
            self.history.add(entry)
        run.journal.listeners.append(self.history.add)
        self.desk = Desk(operator or self.history.operator)
        self.announcements: list[Text] = []
        run.commands_allowed, run.operator, run.confirm = False, self.desk, self.desk.confirm
        run.announce = self.announcements.append
        self.running: dict[tuple[str, str], asyncio.Task[None]] = {}
        self.launches: Counter[tuple[str, str]] = Counter()
        self.ready = False
        self.results: Results | None = None
        self._attempts_judged: dict[tuple[str, str], int] = {}
        self.outputs_written = False
        self.finishing = asyncio.Event()
        self._tasks = asyncio.TaskGroup()
        self._judging = asyncio.Lock()

    async def live_through(self) -> Results:
        """Until the operator finishes it, or the run is stopped."""
        await self.run.carry_out(self._work)
        self.finishing.set()
        self.run.journal.close()
        results = await self.judge()
        try:
            await asyncio.to_thread(write_outputs, self.run.folder, results, self.language)
        except InputError as error:
            self.announcements.append(error.text)
        self.outputs_written = True
        return results

    async def judge(self) -> Results:
        async with self._judging:
            counted = {key: len(attempts) for key, attempts in self.history.attempts.items()}
            with worded_for(None if self.run.ended else Occasion.ON_PAGE):  # the report outlives the page
                self.results = await asyncio.to_thread(judge_folder, self.run.folder)
            self._attempts_judged = counted
            return self.results

    def is_judged(self, step: tuple[str, str]) -> bool:
        """Whether the results are of the step's last attempt, and not of the one before."""
        return 0 < len(self.history.attempts.get(step, ())) == self._attempts_judged.get(step)

    def results_of(self, step: Step[Any]) -> list[Result]:
        fed = [check.id for check in self.plan.selected[step.subject] if check.step == step.id]
        every = self.results.results if self.results else ()
        return [result for result in every if result.subject == step.subject and result.id in fed]

    def may_launch(self, step: Step[Any]) -> bool:
        """The steps of a subject take turns, as in a run at the terminal."""
        if self.official or not self.ready or self.finishing.is_set() or (step.subject, step.id) in self.running:
            return False
        others = (self.plan.step(*key) for key in self.running if key[0] == step.subject)
        return step.background or all(other and other.background for other in others)

    def launch(self, step: Step[Any], elapsed_s: float | None = None) -> None:
        if self.may_launch(step):
            key = (step.subject, step.id)
            self.launches[key] += 1
            self.running[key] = self._tasks.create_task(self._attempt(step, elapsed_s))
            self.running[key].add_done_callback(lambda _: self.running.pop(key))

    async def restart(self, step: Step[Any]) -> None:
        await self._cancel([(step.subject, step.id)])
        self.launch(step)

    async def skip(self, step: Step[Any], reason: str) -> None:
        await self._cancel([(step.subject, step.id)])
        await self.judge()
        if any(result.verdict is Verdict.FAIL for result in self.results_of(step)):
            raise InputError(say("failed_already"))
        summary = say("skipped", operator=self.desk.name, time=shown(self.run.clock.now()), reason=reason)
        self.record(Began(0, subject=step.subject, step=step.id))
        self.record(Skipped(Cause("operator_skipped", summary, say("take_it")), subject=step.subject, step=step.id))
        await self.judge()

    async def halt(self) -> None:
        """Stop whatever may change something, and put it back. What only listens goes on."""
        self.record(Halted())
        steps = (self.plan.step(*key) for key in self.running)
        await self._cancel([(step.subject, step.id) for step in steps if step and not self._only_listens(step)])
        await self.run.restorer.release_all()

    async def watch(self, on: bool) -> None:
        if self.official and self.ready and on != (self.run.connection is not None):
            self.record(Watching(on))
            await (self.run.connect(keep_trying=True) if on else self.run.disconnect())

    def record(self, entry: E) -> E:
        if self.run.ended:
            raise InputError(say("finished"))
        return self.run.journal.append(entry)

    def unrestored(self) -> list[tuple[Leftover, Standing | None]]:
        """Each with its record, unless that was settled elsewhere while this run lay killed."""
        restorer = self.run.restorer
        records = {change.line: change for change in restorer.standing.values()}
        every = ((left, records.get(left.change.seq)) for left in leftovers(self.history.changes))
        return [(left, own) for left, own in every if own is None or own.by_hand or not restorer.is_in_hand(own)]

    def may_put_back(self, change: Standing | None) -> bool:
        """What an earlier run left. This run's own changes are being undone already."""
        if not self.ready or self.finishing.is_set() or change not in self.run.undoable():
            return False
        return change is not None and self.run.restorer.undo_of(*change.key) is None

    def put_back(self, change: Standing) -> None:
        self._tasks.create_task(self.run.put_back(change))

    def seconds_left(self, step: Step[Any]) -> float:
        attempts = self.history.attempts[step.subject, step.id]
        return max(step.seconds - (self.run.journal.moment().mono - attempts[-1].began.mono), 0) if attempts else 0

    async def _work(self) -> None:
        self._pace()
        async with self._tasks:
            if not self.official:
                await self.run.start_services()
                await self.run.connect(keep_trying=True)
            await self.judge()
            self.ready = True
            for step in filter(self._only_listens, self.plan.steps):
                self._begin_listening(step)
            await self._tick_until_finished()
            await self._cancel(list(self.running))

    def _only_listens(self, step: Step[Any]) -> bool:
        feeds_a_check = any(check.step == step.id for check in self.plan.selected[step.subject])
        return step.background and feeds_a_check and not self.plan.acts(step)

    def _begin_listening(self, step: Step[Any]) -> None:
        attempts = self.history.attempts[step.subject, step.id]
        if not attempts:
            self.launch(step)
        elif attempts[-1].ending is None and not self.run.hindrance(step):
            self.launch(step, step.seconds - self.seconds_left(step) if step.resumable else None)

    async def _tick_until_finished(self) -> None:
        judged_at = self.run.clock.monotonic()
        while not self.finishing.is_set():
            speed = self._pace()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self.finishing.wait(), _TICK_S * speed)
            if self.running and self.run.clock.monotonic() - judged_at >= _JUDGE_EVERY_S * len(self.history.live):
                await self.judge()
                judged_at = self.run.clock.monotonic()

    def _pace(self) -> float:
        """The demo's clock runs in real time while a person is involved."""
        if not isinstance(self.run.clock, SimulatedClock):
            return 1
        steps = [self.plan.step(*key) for key in self.running]
        waiting_only = bool(steps) and all(step and self._only_listens(step) for step in steps)
        self.run.clock.speed = _DEMO_SPEED if waiting_only else 1
        return self.run.clock.speed

    async def _attempt(self, step: Step[Any], elapsed_s: float | None) -> None:
        self._pace()
        attempts = self.history.attempts[step.subject, step.id]
        before = len(attempts)
        await self.run.take(step, elapsed_s)
        if self._only_listens(step):
            await self.run.record_inputs()
        if len(attempts) > before or elapsed_s is not None:
            await self.judge()
            verdicts = {result.id: result.verdict for result in self.results_of(step)}
            self.record(Judged(verdicts, subject=step.subject, step=step.id))

    async def _cancel(self, keys: list[tuple[str, str]]) -> None:
        tasks = [self.running[key] for key in keys if key in self.running]
        for task in tasks:
            task.cancel()
        if tasks:
            await asyncio.wait(tasks)
            await self.judge()
