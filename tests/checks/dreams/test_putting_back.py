"""A run is stopped in the middle of a power cut or a change of output, on equipment that is slow or does not obey."""

import asyncio
from types import SimpleNamespace

import pytest

from mtkit.checks.dreams.sim.plant import Plant
from mtkit.checks.dreams.sim.simulator import System
from mtkit.record.entries import Triggered
from mtkit.runner.context import StepContext
from mtkit.runner.runner import Runner
from tests.checks.dreams.runs import run, site, verdicts
from tests.checks.platform.odd_traders import wrap

ITEMS = {"system": "5-1", "logger": "6-1", "output": "2-3"}
either_way = pytest.mark.parametrize("stop", [Runner.stop, Runner.stop_at_once])


@pytest.fixture
def stopped(tmp_path, monkeypatch):
    def stopped(what, stop, *, after_s=1, acts_after_s=0, back=None):
        """`back` takes the logger, in place of the undoing. As on real equipment, an undoing that is early is lost."""
        fired, loggers = [], []

        def buttons(usual, system):
            loop, own = asyncio.get_running_loop(), usual(system)
            loggers.append(logger := system._loggers[4])
            do, undo = (path for path in own if path.startswith(f"/4/{what}_"))

            def undoing():
                if not logger.powered or what == "output":
                    back(logger) if back else own[undo]()

            return own | {do: lambda: loop.call_later(acts_after_s, own[do]), undo: undoing}

        async def drive(runner):
            def at_each(entry):
                if isinstance(entry, Triggered):
                    fired.append(entry.mono)
                    if stop:
                        asyncio.get_running_loop().call_later(after_s, stop, runner)

            runner.journal.listeners.append(at_each)
            await runner.carry_out()
            await asyncio.sleep(120)

        wrap(monkeypatch, System, "_buttons", buttons)
        results = run(tmp_path, site(offline_hours=0.1), only=ITEMS[what], drive=drive)
        return SimpleNamespace(
            as_it_began=loggers[0].powered and loggers[0].plant.dimming == 1,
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
