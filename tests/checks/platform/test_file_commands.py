"""`mtkit meter`, `mtkit telemetry`, and an AMI file that comes the day after."""

import json
import shutil
from datetime import datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtkit.checks.platform.sim.simulator import Trader
from mtkit.checks.platform.telemetry.exported_log import coverage_from_json, read_telemetry
from mtkit.tables.options import ReadOptions
from tests.support import by_id, mtkit, shared_data, simulated_run, verdicts, write_site

MIDNIGHT = datetime.fromisoformat("2026-03-10T00:00:00+08:00")


def write_series(path, header, step_s, values):
    rows = (f"{MIDNIGHT + timedelta(seconds=step_s * n):%Y-%m-%d %H:%M:%S},{value}" for n, value in values.items())
    path.write_text("\n".join([header, *rows, ""]), encoding="utf-8")
    return path


@pytest.fixture
def three_percent_high(tmp_path):
    loads = {n: 400 + 7 * (n * 5 % 9) for n in range(1, 17)}
    ami = write_series(tmp_path / "ami.csv", "time,kWh", 900, {n: f"{kwh:.2f}" for n, kwh in loads.items()})
    return write_series(
        tmp_path / "meter.csv", "time,kWh", 900, {n: f"{kwh * 1.03:.2f}" for n, kwh in loads.items()}
    ), ami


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


def test_the_real_series_reads_whole(tmp_path):
    done = mtkit(
        "telemetry", shared_data("serf_east_1min_ac_power.csv"), "--product", "spinning", "--json", cwd=tmp_path
    )

    results = by_id(done)
    assert (done.returncode, list(results)) == (0, ["1.1", "1.2"])
    assert {key: results["1.2"]["measured"][key] for key in ("rows", "gaps", "hours")} == {
        "rows": 2607,
        "gaps": [],
        "hours": 43,
    }
    assert any("no arrival times" in text for text in results["1.1"]["assumptions"])


def test_the_worst_hour_of_a_log_decides_and_its_parameters_are_counted(tmp_path):
    seconds = {n: "500,60.01" for n in range(3 * 3600) if not 4000 <= n < 4037}
    log = write_series(tmp_path / "log.csv", "時間,實功率(kW),頻率(Hz)", 1, seconds)

    results = by_id(mtkit("telemetry", log, "--product", "sReg", "--json", cwd=tmp_path))

    assert [result["verdict"] for result in results.values()] == ["pass", "fail", "fail"]
    assert results["1.2"]["measured"]["gaps"] == [{"from": "2026-03-10T01:06:40+08:00", "records": 37}]
    assert results["1.2"]["measured"]["received"] == 3563
    assert "resource.soc" in results["1.3"]["measured"]["missing"]
    assert "resource.frequency" not in results["1.3"]["measured"]["missing"]


def test_a_minute_log_is_too_slow_for_dreg(tmp_path):
    log = write_series(tmp_path / "log.csv", "time,kW", 60, dict.fromkeys(range(70), 5))

    results = by_id(mtkit("telemetry", log, "--product", "dreg", "--json", cwd=tmp_path))

    assert results["1.1"]["observed"] == "One every 60 s"


@given(absent=st.sets(st.integers(1, 198)), empty=st.sets(st.integers(0, 199), max_size=20))
def test_a_logs_gaps_are_its_absent_rows_and_empty_cells(tmp_path_factory, absent, empty):
    rows = {n: "" if n in empty else 5 for n in range(200) if n not in absent or n == 100} | {100: 5}
    log = write_series(tmp_path_factory.mktemp("log") / "log.csv", "time,kW", 60, dict(sorted(rows.items())))

    coverage = coverage_from_json(read_telemetry(log, ReadOptions(), 60)["coverage"])

    assert coverage.expected == 200
    assert {gap.first + n for gap in coverage.gaps for n in range(gap.length)} == (absent | empty) - {100}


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
