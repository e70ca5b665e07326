"""A complete log loses no slot to its clock, and a lost record is never excused."""

import numpy as np
import pytest

from mtkit.base.errors import InputError
from mtkit.checks.platform.telemetry.exported_log import coverage_from_json, read_telemetry
from mtkit.tables.options import ReadOptions
from tests.checks.platform.telemetry.arrivals import OPENED, SECOND, judged, record

COUNT = np.arange(3660)
NOISE = np.random.default_rng(2).uniform(-1, 1, len(COUNT))
CLOCKS = {
    "fast": COUNT * 0.9997 + 0.05 * NOISE,
    "slow": COUNT * 1.0003 + 0.05 * NOISE,
    "jitter": COUNT + 0.3 * NOISE,
    "step forward": COUNT + 0.5 * (COUNT > 1800) + 0.05 * NOISE,
    "step back": COUNT - 0.5 * (COUNT > 1800) + 0.05 * NOISE,
    "whole seconds": np.floor(COUNT + 0.1 * NOISE * (abs(COUNT - 1830) < 1820)),  # at a log's ends it cannot be told
    "whole seconds, some late": np.floor(COUNT + 0.91 + 0.1 * NOISE * (abs(COUNT - 1830) < 1700)),
}
LOST = np.arange(37) * 90 + 100


def missing(folder, times, period_s=1):
    path = folder / "log.csv"
    path.write_text("time,kW\n" + "".join(f"{OPENED + time:.3f},{n}\n" for n, time in enumerate(times)), "utf-8")
    return coverage_from_json(read_telemetry(path, ReadOptions(), period_s)["coverage"]).missing


@pytest.mark.parametrize("clock", CLOCKS)
def test_only_lost_rows_are_missing(tmp_path, clock):
    times = CLOCKS[clock]
    assert (missing(tmp_path, times), missing(tmp_path, np.delete(times, LOST))) == (0, 37)


@pytest.mark.parametrize(
    ("times", "period_s", "lacking"),
    [(COUNT[:3001] * 1.02, 1, 60), (COUNT[:121] * 61, 60, 2), (COUNT // 2 * 2, 1, 1829), (COUNT * 60.02, 60, 0)],
)
def test_a_slow_sender_is_no_drifting_clock(tmp_path, times, period_s, lacking):
    assert missing(tmp_path, times, period_s) == lacking


@pytest.mark.parametrize(("lost", "verdict"), [([], "pass"), (LOST, "fail")])
def test_live_jitter_around_the_turn_of_a_second(lost, verdict):
    stamps = np.delete(OPENED + CLOCKS["whole seconds"].astype(int), lost).tolist()
    records = [record(stamp, stamp + 1, power=n) for n, stamp in enumerate(stamps)]

    assert judged(records, SECOND)[1].verdict == verdict


def test_seconds_that_a_spreadsheet_cut_off_are_not_the_endpoints_fault(tmp_path):
    with pytest.raises(InputError, match="60 rows share each minute"):
        missing(tmp_path, COUNT[:240] // 60 * 60)
