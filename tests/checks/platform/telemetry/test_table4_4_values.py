"""Table 4, criterion (4): the uploaded values agree with outside readings."""

import asyncio
from dataclasses import replace

import pytest

from mtkit.checks.platform.sim import simulator
from mtkit.checks.platform.sim.plant import Plant
from mtkit.checks.platform.sim.uploads import Uploader
from mtkit.runner.operator import Question
from tests.checks.platform.attended import Person, without_triggers
from tests.checks.platform.odd_traders import wrap
from tests.support import START, finding, simulated_run, verdicts


def test_a_constant_zero_is_not_outvoted_by_an_idle_hour(monkeypatch, tmp_path):
    monkeypatch.setattr(Plant, "_power_kw", lambda plant, time, _: 800 if 0 <= time - START - 600 < 300 else 0)
    wrap(
        monkeypatch,
        Uploader,
        "_signals",
        lambda signals, up, sample, stamp: signals(up, replace(sample, power_kw=0, exported_kwh=0), stamp),
    )

    assert verdicts(simulated_run(tmp_path, only=("1.4",), window_s=3600)) == {"1.4": "fail"}


def test_a_clock_four_seconds_off_does_not_fail_the_values(monkeypatch, tmp_path):
    wrap(monkeypatch, Uploader, "_signals", lambda signals, up, sample, stamp: signals(up, sample, stamp - 4))

    assert verdicts(simulated_run(tmp_path, "dreg", only=("1.4",), window_s=600)) == {"1.4": "pass"}


def test_a_typed_reading_of_swinging_power_earns_no_pass(monkeypatch, tmp_path):
    monkeypatch.setattr(simulator.Trader, "write_inputs", lambda *_: [])

    class Person:
        name = "operator-1"

        async def ask(self, question: Question):
            await asyncio.sleep(40)
            return -1200 if "active power" in question.text.en else None

    async def attended(run):
        run.operator = Person()
        await run.carry_out()

    results = simulated_run(tmp_path, "dreg", drive=attended, only=("1.4",), window_s=100)

    assert "changing so fast" in finding(results, "1.4").summary.en


@pytest.mark.parametrize(("typed", "verdict"), [("-2,000", "pass"), ("2000", "fail"), ("－２００", "fail")])
def test_a_typed_reading_is_set_against_the_uploaded_power(typed, verdict, monkeypatch, tmp_path):
    monkeypatch.setattr("mtkit.checks.platform.sim.simulator.Trader.write_inputs", lambda *_: [])
    person = Person(lambda question: typed if "active power" in question else "s")

    results = simulated_run(tmp_path, drive=without_triggers(person), only=("1.4",))

    assert verdicts(results) == {"1.4": verdict}
    assert finding(results, "1.4").attestations
