"""Table 4, criterion (2): exactly the lost records count as missing."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtkit.base.text import Text
from mtkit.checks.platform.subjects import profile_for
from mtkit.checks.platform.telemetry.counting import cover
from mtkit.checks.platform.telemetry.coverage import Window
from mtkit.checks.platform.telemetry.table4_2_completeness import judge_completeness
from tests.checks.platform.telemetry.arrivals import OPENED, SECOND, judged, record, stream_of
from tests.support import finding, simulated_run


def per_second(missing):
    return [record(OPENED + n, OPENED + n - n % 10 + 9.1) for n in range(3700) if n not in missing]


@given(
    phase=st.integers(0, 59),
    clock_offset=st.integers(-50, 50),
    jitter=st.lists(st.integers(-2, 2), min_size=70, max_size=70),
    lost=st.sets(st.integers(2, 57), max_size=5),
    doubled=st.sets(st.integers(0, 60)),
)
def test_exactly_the_lost_minutes_are_missing(phase, clock_offset, jitter, lost, doubled):
    times = {n: OPENED + phase + 60 * n + jitter[n] for n in range(-1, 63) if n not in lost}
    records = [record(time + clock_offset, time + 0.5) for time in times.values()]
    records += [record(times[n] + clock_offset, times[n] + 20) for n in doubled if n in times]

    _, completeness = judged(records, tail=33)

    assert (completeness.measured["expected"], completeness.measured["received"]) == (60, 60 - len(lost))
    assert completeness.verdict == ("fail" if lost else "pass")


@pytest.mark.parametrize(("lost", "verdict"), [(0, "pass"), (36, "pass"), (37, "fail")])
def test_exactly_one_percent_passes(lost, verdict):
    rate, completeness = judged(per_second(range(1000, 1000 + lost)), SECOND)

    assert (rate.verdict, completeness.verdict) == ("pass", verdict)
    assert completeness.measured["missing_pct"] == pytest.approx(lost / 36, abs=0.001)


def test_one_lost_minute_is_explained():
    _, completeness = judged([record(OPENED + 60 * n + 5, OPENED + 60 * n + 5) for n in range(62) if n != 30])

    assert completeness.measured["missing_pct"] == 1.667
    assert "1.67%" in completeness.details[0].en


@pytest.mark.parametrize(("lost", "verdict"), [(36, "inconclusive"), (37, "fail")])
def test_a_short_window_fails_only_once_the_hours_allowance_is_spent(lost, verdict):
    assert judged(per_second(range(100, 100 + lost)), SECOND, seconds=600, tail=0)[1].verdict == verdict


@pytest.mark.parametrize(
    ("away_s", "verdict", "unobserved"), [(20, "pass", 0), (130, "inconclusive", 2), (3400, "inconclusive", 56)]
)
def test_time_away_is_neither_the_traders_loss_nor_its_record(away_s, verdict, unobserved):
    left, profile = 70, profile_for("spinning", "iec61850")
    records = [record(t, t) for t in range(60, 3700, 60) if not left < t < left + away_s]
    coverage = cover(stream_of(records), Window(0, 3600, 3642, [(left, left + away_s)]), profile)

    result = judge_completeness("spinning", coverage, Text.plain("x"))

    assert (result.verdict, result.measured["unobserved"], result.measured["received"]) == (
        verdict,
        unobserved,
        60 - unobserved,
    )


def test_a_dropped_link_costs_exactly_the_records_of_its_time(tmp_path):
    results = simulated_run(tmp_path, faults=["dropped-link"], only=("1.2",))

    # The server is away from 10:27:17 to 10:29:47, and the record that is read afterwards fills no slot.
    assert finding(results, "1.2").measured["gaps"] == [{"from": "2026-03-10T10:28:00+08:00", "records": 2}]
