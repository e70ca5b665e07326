"""Table 4, criteria (5) and (6): `mtkit meter`, and an AMI file that is absent or comes the day after."""

import json
import shutil

import pytest

from mtkit.checks.platform.sim.plant import Plant
from mtkit.checks.platform.sim.simulator import Trader
from tests.checks.platform.series import write_series
from tests.commands.in_process import mtkit
from tests.support import by_id, shared_data, simulated_run, verdicts, write_site


@pytest.fixture
def three_percent_high(tmp_path):
    loads = {n: 400 + 7 * (n * 5 % 9) for n in range(1, 17)}
    ami = write_series(tmp_path / "ami.csv", "time,kWh", 900, {n: f"{kwh:.2f}" for n, kwh in loads.items()})
    return write_series(
        tmp_path / "meter.csv", "time,kWh", 900, {n: f"{kwh * 1.03:.2f}" for n, kwh in loads.items()}
    ), ami


def test_without_outside_files_the_comparisons_are_inconclusive(monkeypatch, tmp_path):
    monkeypatch.setattr("mtkit.checks.platform.sim.simulator.Trader.write_inputs", lambda *_: [])

    assert verdicts(simulated_run(tmp_path, only=("1.4", "1.5"))) == {"1.4": "inconclusive", "1.5": "inconclusive"}


def test_a_sample_pair_that_needs_its_date(tmp_path):
    files = shared_data("meter_counter.csv"), shared_data("ami_ecounter.json")

    refused = mtkit("meter", *files, cwd=tmp_path)
    done = mtkit("meter", *files, "--ami-date", "2026-03-10", "--json", cwd=tmp_path)

    assert (refused.returncode, "--ami-date" in refused.stderr) == (2, True)
    measured = by_id(done)["1.5"]["measured"]
    assert (done.returncode, measured["tolerance_pct"], measured["pairs"]) == (0, 2.1922, 94)
    assert measured["difference_pct"] == pytest.approx(0.80, abs=0.05)
    assert len(list((tmp_path / "runs").iterdir())) == 1


def test_classes_from_flags_or_the_site_file_set_the_tolerance(three_percent_high, tmp_path):
    site = write_site(tmp_path, bid="ami_classes = [1, 1, 1]")

    default = mtkit("meter", *three_percent_high, "--json", cwd=tmp_path)
    wide = mtkit("meter", *three_percent_high, "--site", site, "--meter-classes", "2,0,0", "--json", cwd=tmp_path)
    wrong = mtkit("meter", *three_percent_high, "--meter-classes", "0.5", cwd=tmp_path)

    assert (default.returncode, wide.returncode, wrong.returncode) == (1, 0, 2)
    assert by_id(wide)["1.5"]["measured"]["tolerance_pct"] == 4.9701  # 2 + (1 - 0.99 ** 3)
    assert wrong.stderr.startswith("--meter-classes")


def test_a_file_compared_with_itself_earns_no_pass(three_percent_high, tmp_path):
    assert mtkit("meter", three_percent_high[0], three_percent_high[0], cwd=tmp_path).returncode == 2


def test_an_ami_file_that_comes_later_settles_the_run(monkeypatch, tmp_path):
    write = Trader.write_inputs
    monkeypatch.setattr(Trader, "write_inputs", lambda trader, _: write(trader, tmp_path) and [])
    assert verdicts(simulated_run(tmp_path, only=("1.2", "1.5"))) == {"1.2": "pass", "1.5": "inconclusive"}
    journal = (tmp_path / "run" / "journal.jsonl").read_bytes()
    shutil.copy(tmp_path / "ami-90001.csv", tmp_path / "電表=1.csv")
    (tmp_path / "empty.csv").touch()

    refused = mtkit("judge", "run", "--ami", "empty.csv", cwd=tmp_path)
    done = mtkit("judge", "run", "--ami", "電表=1.csv", "--json", cwd=tmp_path)

    assert (refused.returncode, done.returncode, json.loads(done.stdout)["simulated"]) == (2, 0, True)
    assert (tmp_path / "run" / "journal.jsonl").read_bytes().startswith(journal)


def test_a_window_as_long_as_advised_decides_what_an_hour_could_not(monkeypatch, tmp_path):
    monkeypatch.setattr(Plant, "_power_kw", lambda *_: -110)  # 27.5 kWh a quarter-hour, on whole-kWh counters
    [hour] = simulated_run(tmp_path / "hour", only=("1.5",)).results
    hours = hour.finding.measured["hours_needed"]
    assert hour.verdict == "inconclusive" and f"--window {hours}h" in hour.finding.fix.en

    [longer] = simulated_run(tmp_path / "longer", only=("1.5",), window_s=hours * 3600).results
    assert longer.verdict == "pass" and longer.finding.measured["pairs"] >= 4 * hours - 1
