"""`mtkit telemetry`: criteria (1) to (3) from an exported log."""

import random
import signal
from contextlib import nullcontext

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtkit.checks.platform.telemetry.exported_log import coverage_from_json, read_telemetry
from mtkit.commands import long_file
from mtkit.record.folder import RunFolder
from mtkit.tables.options import ReadOptions
from tests.checks.platform.series import write_series
from tests.commands.in_process import mtkit
from tests.support import by_id, shared_data
from tests.tables.helpers import as_if_long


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


@pytest.mark.parametrize("decimals", [0, 3])
def test_a_log_that_is_counted_in_blocks_has_the_same_gaps(decimals, tmp_path):
    noise, path = random.Random(1), tmp_path / "log.csv"
    due = [n for n in range(5 * 60 * 60) if n % 1800 not in (0, 1, 2, 1799) or n % 7 == 0]
    rows = [f"{1_773_072_000.2 + n + noise.gauss(0, 0.17):.{decimals}f},{n if n % 777 else ''}\n" for n in due]
    path.write_text("".join(["time,kW\n", *rows]), encoding="utf-8")
    plain = read_telemetry(path, ReadOptions(), 1)

    for room in (0, 400_000, 10**9):  # all on disk, moved there half-way, and all in memory
        with as_if_long(50_001, 1000, room):
            assert read_telemetry(path, ReadOptions(), 1) == plain
    assert len(plain["coverage"]["gaps"]) > 20


def test_gaps_that_are_too_many_to_list_still_count_in_their_hours(monkeypatch, tmp_path):
    monkeypatch.setattr("mtkit.checks.platform.telemetry.exported_log._MOST_GAPS", 3)
    absent = {10, 20, 30, 40, 59, 60, 61, 70, 71, 80, 170}
    log = write_series(tmp_path / "log.csv", "time,kW", 60, {n: 5 for n in range(200) if n not in absent})

    coverage = coverage_from_json(read_telemetry(log, ReadOptions(), 60)["coverage"])

    assert [gap.first for gap in coverage.gaps] == [10, 20, 30, 59]
    assert (coverage.gap_count, coverage.received, coverage.missing_by_hour()) == (8, 189, {0: 5, 1: 5, 2: 1})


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


@pytest.mark.parametrize("way", [nullcontext, as_if_long])
@pytest.mark.parametrize("command", [["telemetry"], ["execution", "--award-mw", "5"]])
def test_a_growing_log_is_judged_on_the_rows_that_its_run_keeps(command, way, tmp_path, monkeypatch):
    log = write_series(tmp_path / "log.csv", "time,kW,Hz", 1, dict.fromkeys(range(100), "0,60"))
    before, read = log.read_bytes(), long_file._read_here

    def logged_and_then_read(*arguments):
        write_series(log, "time,kW,Hz", 1, dict.fromkeys(range(120), "0,60"))
        return read(*arguments)

    monkeypatch.setattr(long_file, "_read_here", logged_and_then_read)
    with way():
        done = mtkit(*command, log, "--product", "dreg", "--json", "--out", "run", cwd=tmp_path)

    assert (tmp_path / "run/inputs/log.csv").read_bytes() == before != log.read_bytes()
    assert "100 rows" in done.stdout and "120 rows" not in done.stdout


MEANWHILE = {
    "the log is begun anew": (lambda log: log.write_bytes(b"time,kW\n"), 2, "cut short or replaced"),
    "a longer one takes its place": (
        lambda log: write_series(log, "time,kW,Hz", 1, dict.fromkeys(range(200), "1,60")),
        2,
        "cut short or replaced",
    ),
    "it is moved away": (lambda log: log.rename(log.with_name("old.csv")), 2, "cut short or replaced"),
    "another run is refused the folder": (
        lambda log: RunFolder.create(log.with_name("run"), "", 0),
        2,
        "not an empty folder",
    ),
    "it is told to end": (lambda _: signal.raise_signal(signal.SIGTERM), 130, ""),
}


@pytest.mark.parametrize("command", [["telemetry"], ["execution", "--award-mw", "5"]])
@pytest.mark.parametrize("event", MEANWHILE)
def test_what_happens_once_a_log_is_read_leaves_no_run(event, command, tmp_path, monkeypatch):
    log, read = (
        write_series(tmp_path / "log.csv", "time,kW,Hz", 1, dict.fromkeys(range(100), "0,60")),
        long_file._read_here,
    )
    meanwhile, status, words = MEANWHILE[event]

    monkeypatch.setattr(long_file, "_read_here", lambda *arguments: (read(*arguments), meanwhile(log))[0])
    done = mtkit(*command, log, "--product", "dreg", "--out", "run", cwd=tmp_path)

    assert done.returncode == status and words in done.stderr
    assert not (tmp_path / "run").exists()
