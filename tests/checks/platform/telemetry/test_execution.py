"""The execution rate in a live run: advice, and no verdict."""

import json

import pytest

from mtkit.checks.platform.sim import uploads
from mtkit.checks.platform.sim.plant import Plant
from tests.checks.platform.odd_traders import wrap
from tests.commands.in_process import mtkit
from tests.support import START, by_id, finding, simulated_run, verdicts


@pytest.mark.parametrize(("product", "rate", "advised"), [("dreg", 100, 0), ("edreg", 100, 0), ("dreg", 80, 1)])
def test_the_uploaded_rate_is_compared(product, rate, advised, monkeypatch, tmp_path):
    monkeypatch.setattr(uploads, "_EXECUTION_RATE", rate)

    own = finding(simulated_run(tmp_path, product, only=("1.4",), window_s=200), "1.4")

    assert (own.verdict, own.measured["execution_rates_compared"] > 15) == ("pass", True)
    assert sum("execution rates do not follow" in text.en for text in own.advisories) == advised


@pytest.mark.parametrize("follows", [True, False])
def test_whether_the_power_followed_the_baseline(follows, monkeypatch, tmp_path):
    def power_kw(own, plant, *moment):
        held, plant.baseline_hz = plant.baseline_hz, plant.baseline_hz if follows else 60
        kw, plant.baseline_hz = own(plant, *moment), held
        return kw

    wrap(monkeypatch, Plant, "_power_kw", power_kw)
    monkeypatch.setattr("mtkit.checks.platform.commands.table5_baseline._BASELINE_SHIFTS_HZ", (0.02,))

    results = simulated_run(tmp_path, "dreg", only=("1.1", "2.3"), window_s=300)

    assert (verdicts(results)["2.3"], finding(results, "2.3").measured["power_followed"]) == ("pass", follows)


def test_a_stored_run_takes_the_place_of_a_log(tmp_path):
    simulated_run(tmp_path, "dreg", only=("1.2",), window_s=3660, start=START - START % 3600 - 30)

    done = mtkit("execution", "run", "--out", "scored", "--json", cwd=tmp_path)
    larger = mtkit("execution", "run", "--award-mw", "8", "--json", cwd=tmp_path)

    assert (done.returncode, json.loads(done.stdout)["simulated"]) == (0, True), done.stderr
    assert by_id(done)["execution-rate"]["measured"]["quality_index"] == [1]
    assert by_id(larger)["execution-rate"]["measured"]["causes"] == ["gain"]
