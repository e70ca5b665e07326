"""Criteria (1) and (2) on made-up arrivals, whose right counts are known from how they were made."""

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from mtkit.base.text import Text
from mtkit.checks.platform.subjects import profile_for
from mtkit.checks.platform.telemetry.coverage import Window, cover
from mtkit.checks.platform.telemetry.records import Record, Stream, halves, joined, streams
from mtkit.checks.platform.telemetry.table4_1_rate import judge_rate
from mtkit.checks.platform.telemetry.table4_2_completeness import judge_completeness
from mtkit.record.entries import Entries, Report
from mtkit.suite.evidence import Evidence

OPENED = 1_773_108_000
MINUTE, SECOND = profile_for("spinning", "iec61850"), profile_for("sreg", "iec61850")


def record(stamp, arrived, *, valid=True, asked=False):
    return Record(stamp, arrived, 1, {}, valid, asked, True)


def judged(records, profile=MINUTE, seconds=3600, tail=42):
    arrived = sorted((each for each in records if each.arrived >= OPENED), key=lambda each: each.arrived)
    coverage = cover(Stream("resource", arrived), Window(OPENED, seconds, OPENED + seconds + tail), profile)
    return judge_rate(profile, coverage, Text.plain("x")), judge_completeness("spinning", coverage, Text.plain("x"))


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


def test_a_report_still_in_flight_is_not_missing():
    records = [record(OPENED + 60 * n + 10, OPENED + 60 * n + 10) for n in range(4)]

    rate, completeness = judged(records, seconds=255, tail=0)  # the fifth was due 5 s ago

    assert (rate.verdict, completeness.verdict, completeness.measured["expected"]) == ("pass", "inconclusive", 4)


@given(st.lists(st.floats(0, 7), min_size=7, max_size=7))
@example([0, 0, 5.5, 0, 1, 1, 0])
@example([0, 7, 0, 7, 0, 7, 0])
def test_reports_that_are_each_held_up_by_some_seconds_still_come_every_ten(delays):
    records = [record(OPENED + n, OPENED + n - n % 10 + 9.1 + delays[n // 10]) for n in range(70)]

    assert judged(records, SECOND, seconds=60, tail=7)[0].verdict == "pass"


def test_reports_that_are_sent_two_at_a_time_do_not():
    records = [record(OPENED + n, OPENED + n - n % 20 + 19.1 + n % 20 // 10 * 0.5) for n in range(200)]

    assert "only every 20 s" in judged(records, SECOND, seconds=180, tail=0)[0].summary.en


def test_an_hour_delivered_in_one_burst_is_not_live():
    rate, completeness = judged([record(OPENED + 60 * n + 10, OPENED + 3615) for n in range(61)])

    assert (rate.verdict, completeness.verdict) == ("fail", "inconclusive")


@pytest.mark.parametrize("flaw", [{"valid": False}, {"asked": True}])
def test_invalid_records_and_answers_to_our_own_question_fill_nothing(flaw):
    rate, completeness = judged([record(OPENED + 60 * n, OPENED + 60 * n, **flaw) for n in range(62)])

    assert (rate.verdict, completeness.verdict, completeness.measured["received"]) == ("fail", "fail", 0)


@given(st.integers(0, 4000))
def test_no_data_is_never_a_pass(seconds):
    assert "pass" not in [finding.verdict for finding in judged([], seconds=seconds)]


def test_a_clock_four_seconds_off_is_only_an_advisory():
    rate, _ = judged([record(OPENED + 60 * n + 4, OPENED + 60 * n) for n in range(62)])

    assert rate.verdict == "pass"
    assert "4 s ahead" in rate.advisories[0].en


@given(st.permutations(["resource.time", "resource.power", "resource.soc"]))
def test_a_record_that_comes_in_several_reports_is_put_together(order):
    reports = [
        Report(values={name: 100 + n}, invalid=[], asked=False, seq=1, time=at, mono=at)
        for n in range(3)
        for step, name in enumerate(order)
        for at in [60 * n + step * 0.01]
    ]

    records = streams(Evidence(None, "1", MINUTE, Entries(reports)))["resource"].records

    assert [(each.stamp, each.values["resource.power"]) for each in records] == [(100, 100), (101, 101), (102, 102)]


def test_times_are_split_into_two_signed_halves():
    assert halves(1_773_108_000) == (0, 1_773_108_000)
    assert halves(2**31 + 5) == (0, -(2**31) + 5)  # after January 2038
    assert joined(1, -1) == 2**33 - 1
