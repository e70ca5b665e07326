"""Errors that cancel in the sum earn no pass."""

import pytest

from tests.checks.platform.meter.energies import DAY, energy, judged, scaled

BY_DAY = [kwh * (0.9 if 24 <= number % 96 < 72 else 1.1) for number, kwh in enumerate([400] * 96 * 12)]


def test_a_meter_frozen_at_the_days_mean_fails():
    finding = judged(energy([sum(DAY) / 96] * 96), energy(DAY))
    assert (finding.verdict, finding.measured["difference_pct"]) == ("fail", 0)
    assert "at low load" in finding.summary.en


@pytest.mark.parametrize("days", [1, 12])
def test_low_by_day_and_high_by_night_fails(days):
    finding = judged(energy(BY_DAY[: 96 * days]), energy([400] * 96 * days))
    assert (finding.verdict, finding.measured["difference_pct"]) == ("fail", 0)


def test_errors_that_alternate_earn_no_pass():
    finding = judged(energy([360, 440] * 48), energy([400] * 96))
    assert (finding.verdict, finding.measured["interval_pct"]) == ("inconclusive", [0, 0])


def test_a_frozen_meter_earns_no_pass_from_a_load_that_stays_within_the_tolerance():
    load = [396, 404] * 8
    assert "stays near 400" in judged(energy([400] * 16), energy(load)).summary.en
    assert judged(energy(scaled(1.01, load)), energy(load)).verdict == "pass"
    assert judged(energy([400] * 16), energy([399.9, 400.1] * 8)).verdict == "pass"


def test_times_that_start_their_intervals_fail_no_meter():
    load = [100, 300, 500, 700] * 24
    finding = judged(energy(load, shift_s=-900), energy(load))
    assert (finding.verdict, finding.measured["diagnosis"]["causes"]) == ("inconclusive", ["shift_interval"])
