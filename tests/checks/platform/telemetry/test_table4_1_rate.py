"""Table 4, criterion (1): records come at the product's rate, and live."""

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tests.checks.platform.telemetry.arrivals import OPENED, SECOND, judged, record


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


def test_a_clock_four_seconds_off_is_only_an_advisory():
    rate, _ = judged([record(OPENED + 60 * n + 4, OPENED + 60 * n) for n in range(62)])

    assert rate.verdict == "pass"
    assert "4 s ahead" in rate.advisories[0].en


@pytest.mark.parametrize(("age", "words"), [(30, "phase"), (59, "phase"), (90, "Synchronise")])
def test_a_report_that_is_sent_late_in_its_minute_is_not_blamed_on_the_clock(age, words):
    rate, _ = judged([record(OPENED + 60 * n - age, OPENED + 60 * n) for n in range(62)])

    assert rate.verdict == "pass"
    assert [words in advisory.en for advisory in rate.advisories] == [True]
