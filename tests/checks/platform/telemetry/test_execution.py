"""The execution rate in a live run: advice, and no verdict."""

import json

import pytest

from mtkit.checks.platform.sim import uploads
from mtkit.checks.platform.sim.plant import Plant
from mtkit.checks.platform.suite import SUITE
from mtkit.checks.platform.telemetry.execution import _baselines
from mtkit.judge.verdicts import each_evidence
from mtkit.record.journal import JournalReader
from tests.checks.platform.odd_traders import wrap
from tests.checks.platform.overheard.captured import judged, live
from tests.commands.in_process import mtkit
from tests.support import START, by_id, finding, journal_of, simulated_run, verdicts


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


def test_a_capture_shows_the_baselines_that_the_run_sent_also_where_the_output_comes_first(tmp_path):
    def baselines(name):
        return _baselines(next(each_evidence(JournalReader(tmp_path / name / "journal.jsonl"), SUITE, {"90001"})))

    live(tmp_path, "sreg", "dnp3", only=("2.3",), rehearse_order=True)
    judged(tmp_path)
    sent = [each for each in journal_of(tmp_path / "run") if each["kind"] == "command"]
    hertz = [each["value"] for each in sent if each["point"] == "baseline.frequency"]

    assert [hz for _, hz in baselines("captured")] == pytest.approx(hertz) and hertz[1::2] == [60] * 3
    assert [hz for _, hz in baselines("run")][:2] == hertz[:2]
    assert [at for at, _ in baselines("captured")] == pytest.approx([at for at, _ in baselines("run")], abs=0.1)


def test_a_stored_run_takes_the_place_of_a_log(tmp_path):
    simulated_run(tmp_path, "dreg", only=("1.2",), window_s=3660, start=START - START % 3600 - 30)

    done = mtkit("execution", "run", "--out", "scored", "--json", cwd=tmp_path)
    larger = mtkit("execution", "run", "--award-mw", "8", "--json", cwd=tmp_path)

    assert (done.returncode, json.loads(done.stdout)["simulated"]) == (0, True), done.stderr
    assert by_id(done)["execution-rate"]["measured"]["quality_index"] == [1]
    assert by_id(larger)["execution-rate"]["measured"]["causes"] == ["gain"]
