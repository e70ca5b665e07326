"""A power cut or a change of output is put back, or is an alarm, on equipment that is slow or does not obey."""

import asyncio
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace

import pytest

from mtkit.checks.dreams.sim.plant import Plant
from mtkit.checks.dreams.sim.simulator import System
from mtkit.record.entries import Triggered
from mtkit.record.ledger import Ledger
from mtkit.runner.context import StepContext
from mtkit.runner.runner import Runner
from tests.checks.dreams.runs import run, site, verdicts
from tests.checks.platform.odd_traders import wrap
from tests.checks.test_every_mishap import next_run

ITEMS = {"system": "5-1", "logger": "6-1", "output": "2-3"}
either_way = pytest.mark.parametrize("stop", [Runner.stop, Runner.stop_at_once])


@dataclass
class Equipment:
    """As on real equipment, an undoing that comes early is lost."""

    what: str
    acts_after_s: float = 0
    back: Callable | None = None  # takes the logger, in place of the undoing
    link_lost_at_s: float | None = None

    def buttons(self, usual, system):
        self._system, self.logger, own = system, system._loggers[4], usual(system)
        do, undo = (path for path in own if path.startswith(f"/4/{self.what}_"))
        self._do, self._undo, self._later = own[do], own[undo], asyncio.get_running_loop().call_later
        return own | {do: self.do, undo: self.undo}

    def do(self):
        self._later(self.acts_after_s, self._do)
        if self.link_lost_at_s:
            self._later(self.link_lost_at_s, self._lose_link)

    def undo(self):
        if not self.logger.powered or self.what == "output":
            self.back(self.logger) if self.back else self._undo()

    def _lose_link(self):
        self._system._server.stop()
        self._system._listening = False
        self._later(3, self._system._listen)


@pytest.fixture
def stopped(tmp_path, monkeypatch):
    def stopped(what, stop, *, after_s=1, on_site=None, later=None, **how):
        """`on_site` makes an operator for the equipment, in place of the triggers. `later` follows the run."""
        equipment, fired = Equipment(what, **how), []

        async def drive(runner):
            if on_site:
                runner.operator, runner.commands_allowed = on_site(equipment), False

            def at_each(entry):
                if isinstance(entry, Triggered):
                    fired.append(entry.mono)
                    if stop:
                        asyncio.get_running_loop().call_later(after_s, stop, runner)

            runner.journal.listeners.append(at_each)
            await runner.carry_out()
            await asyncio.sleep(120)
            if later:
                await later(runner)

        wrap(monkeypatch, System, "_buttons", equipment.buttons)
        results = run(tmp_path, site(offline_hours=0.1), only=ITEMS[what], drive=drive)
        return SimpleNamespace(
            as_it_began=equipment.logger.powered and equipment.logger.plant.dimming == 1,
            alarms=len(results.alarms),
            verdict=verdicts(results)[ITEMS[what]],
            undone_after_s=[time - fired[0] - after_s for time in fired[1:]],
        )

    return stopped


@pytest.mark.parametrize("what", ITEMS)
def test_a_change_that_is_still_coming_is_awaited_and_then_undone(what, stopped):
    seen = stopped(what, Runner.stop, acts_after_s=20)

    assert (seen.as_it_began, seen.alarms, len(seen.undone_after_s)) == (True, 0, 1)
    assert seen.undone_after_s[0] >= 19


@pytest.mark.parametrize("what", ITEMS)
def test_with_seconds_left_it_is_undone_at_once(what, stopped):
    seen = stopped(what, Runner.stop_at_once, after_s=3)

    assert (seen.as_it_began, seen.alarms, len(seen.undone_after_s)) == (True, 0, 1)
    assert seen.undone_after_s[0] <= 0  # a system that hangs up is seen to be off, and is switched on, sooner


@pytest.mark.parametrize("what", ITEMS)
def test_an_undoing_that_had_to_go_too_soon_goes_again_if_the_process_lives(what, stopped):
    seen = stopped(what, Runner.stop_at_once, acts_after_s=20)

    assert (seen.as_it_began, seen.alarms, len(seen.undone_after_s)) == (True, 0, 2)
    assert seen.undone_after_s[0] == 0


@either_way
@pytest.mark.parametrize("after_s", [0, 10])
@pytest.mark.parametrize("what", ITEMS)
def test_an_undoing_that_does_nothing_is_an_alarm(what, after_s, stop, stopped):
    seen = stopped(what, stop, after_s=after_s, back=lambda _: None)

    assert (seen.as_it_began, seen.alarms) == (False, 1)


@either_way
def test_the_output_may_come_back_in_other_weather(stop, stopped):
    assert stopped("output", stop, after_s=10, back=lambda logger: setattr(logger.plant, "dimming", 0.9)).alarms == 0


@pytest.mark.parametrize("power_kw", [0, 300], ids=["night", "frozen meter"])
def test_a_meter_that_never_moved_shows_no_return(power_kw, stopped, monkeypatch):
    monkeypatch.setattr(Plant, "_power_kw", lambda *_: power_kw)

    seen = stopped("output", None, back=lambda _: None)

    assert (seen.as_it_began, seen.alarms, seen.verdict) == (False, 1, "inconclusive")


def test_an_output_that_never_left_on_a_live_meter_is_no_alarm(stopped):
    assert stopped("output", None, acts_after_s=10_000).alarms == 0


@either_way
def test_a_plant_that_is_back_before_its_trigger_returns_is_no_alarm(stop, stopped, monkeypatch):
    async def slowly(fire, context, topic, *arguments, **names):
        worked = await fire(context, topic, *arguments, **names)
        await asyncio.sleep(40 if topic == "logger_on" else 0)
        return worked

    wrap(monkeypatch, StepContext, "fire", slowly)

    assert stopped("logger", stop, after_s=12).alarms == 0


@pytest.mark.parametrize("what", ["system", "logger"])
def test_a_link_that_is_lost_for_a_moment_is_not_the_power_cut(what, stopped):
    seen = stopped(what, None, acts_after_s=40, link_lost_at_s=2)

    assert (seen.as_it_began, seen.alarms) == (True, 0)


def acts_once_and_never_answers(equipment):
    acts = [equipment.do]

    async def ask(question):
        if question.expects == "done" and acts:
            acts.pop()()
        await asyncio.Event().wait()

    return SimpleNamespace(name="operator", ask=ask)


@pytest.mark.parametrize(("what", "how"), [("output", {}), ("logger", {"acts_after_s": 40, "link_lost_at_s": 2})])
def test_an_operators_silence_is_no_word_that_all_is_as_it_was(what, how, stopped):
    seen = stopped(what, None, on_site=acts_once_and_never_answers, **how)

    assert (seen.as_it_began, seen.alarms) == (False, 1)


@pytest.mark.parametrize("mended", [True, False])
def test_more_sun_does_not_undo_what_an_earlier_run_left(mended, stopped, tmp_path, monkeypatch):
    sun, alarms = [240], []
    monkeypatch.setattr(Plant, "_power_kw", lambda plant, _: sun[-1] * plant.dimming)

    def back(logger):
        logger.plant.dimming = 1 if mended and len(sun) > 1 else logger.plant.dimming

    async def later(runner):
        shutil.copytree(runner.ledger.path, Ledger("kept", tmp_path).path)
        sun.append(480)
        await asyncio.sleep(60)
        alarms.extend((await next_run(runner, tmp_path, "restoring", allowed=True)).alarms)

    seen = stopped("output", None, back=back, later=later)

    assert (seen.alarms, seen.as_it_began, len(alarms)) == (1, mended, not mended)


def test_a_cloud_during_the_undoing_does_not_make_its_passing_look_like_the_return(stopped, monkeypatch):
    cloud = []
    monkeypatch.setattr("mtkit.checks.dreams.sim.simulator._DIMMED", 0.8)
    monkeypatch.setattr(Plant, "_power_kw", lambda plant, _: 400 * plant.dimming * (0.2 if cloud else 1))
    monkeypatch.setattr(Plant, "step_at", lambda _, now: int(now))

    def clouding(_):
        cloud.append(True)
        asyncio.get_running_loop().call_later(20, cloud.clear)

    assert stopped("output", clouding, after_s=13, back=lambda _: None).alarms == 1
