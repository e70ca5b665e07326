"""A sound meter is judged fairly however its file was sampled, and a wrong one gains nothing by it."""

import json
import math
from dataclasses import replace
from itertools import accumulate

import numpy as np
import pytest

from benchmarks.meter_error_rates import BATTERIES, Battery, findings
from mtkit.checks.platform.meter.ami import energy_from_json, read_ami
from mtkit.checks.platform.meter.figures import meter_charts
from mtkit.tables.options import ReadOptions
from tests.checks.platform.meter.energies import DAY, energy, judged, scaled
from tests.tables.helpers import saved, series


def battery_kw(second):
    return 300 * math.sin(second / 23) + 500 * math.sin(second / 390 + 1)


def load_kw(second):
    return 900 + 40 * math.sin(second / 700)


def kwh(power, start, end, sign=1):
    return sum(max(sign * power(second), 0) for second in range(start, end)) / 3600


@pytest.fixture
def read(tmp_path):
    """As a run folder gives it back."""

    def stored(content):
        journalled = read_ami(saved(tmp_path, content), ReadOptions(), (0, math.inf))
        return energy_from_json(json.loads(json.dumps(journalled, default=str)))

    return stored


def ami_of(power, quarters=4):
    rows = [f"{kwh(power, s, s + 900):.2f},{kwh(power, s, s + 900, -1):.2f}" for s in range(0, 900 * quarters, 900)]
    return series("time,import (kWh),export (kWh)", rows)


def means(power, step_s, gain=1.0, lost=()):
    rows = (sum(map(power, range(start, start + step_s))) / step_s * gain for start in range(0, 3600, step_s))
    return series(
        "time,kW", ["" if n in lost else f"{kw:.2f}" for n, kw in enumerate(rows)], step_s=step_s, first_s=step_s
    )


def counters(power, step_s, first_s=0, seconds=3600):
    starts = range(0, seconds, step_s)
    sides = (accumulate([kwh(power, s, s + step_s, sign) for s in starts], initial=5000) for sign in (1, -1))
    rows = [f"{imported:.2f},{exported:.2f}" for imported, exported in zip(*sides, strict=True)]
    return series("time,cumulative import (kWh),cumulative export (kWh)", rows, step_s=step_s, first_s=first_s)


@pytest.mark.parametrize("step_s", [60, 900])
@pytest.mark.parametrize(("gain", "verdict"), [(1, "pass"), (1.023, "inconclusive"), (1.2, "fail"), (-1, "fail")])
def test_signed_means_are_compared_as_net_energy(read, step_s, gain, verdict):
    finding = judged(read(means(battery_kw, step_s, gain)), read(ami_of(battery_kw)))
    assert (finding.verdict, finding.measured["direction"]) == (verdict, "net")
    assert finding.measured["difference_pct"] == pytest.approx(100 * (gain - 1), abs=0.02)
    assert "Net energy is compared" in finding.advisories[0].en


def test_a_column_without_a_minus_sign_is_net_only_where_the_ami_bears_that_out():
    ami = energy([100, 120, 90, 110], [10, 20, 5, 15])
    net, one_way = (replace(energy(kwh), netted=True) for kwh in ([90, 100, 85, 95], [100, 120, 90, 110]))
    assert judged(net, ami).verdict == "pass"
    assert "meter's data has no export" in judged(one_way, ami).summary.en


@pytest.mark.parametrize("late_s", [20, -20])
def test_a_clock_that_is_seconds_off_is_measured(read, late_s):
    meter = counters(lambda second: battery_kw(second - late_s), 5, seconds=7200)
    finding = judged(read(meter), read(ami_of(battery_kw, 8)))
    assert finding.verdict != "fail" and finding.measured["diagnosis"]["causes"] == ["clock"]
    assert finding.measured["diagnosis"]["shift_s"] == pytest.approx(late_s, abs=2)


def test_a_clock_is_named_also_where_an_hour_of_minutes_cannot_measure_it():
    for finding in findings(Battery("", clock_s=20), 4, 0, runs=10):
        assert finding.verdict == "pass" or "NTP" in finding.fix.en


def test_lost_rows_widen_the_interval_by_what_they_could_hide(read):
    finding = judged(read(means(load_kw, 5, lost=(50, 230, 410, 590))), read(ami_of(load_kw)))
    assert (finding.verdict, finding.measured["pairs"]) == ("pass", 4)
    assert finding.measured["interval_pct"] == pytest.approx([-100 * 4 / 720, 100 * 4 / 720], abs=0.03)


def test_many_lost_rows_earn_no_pass_and_name_the_export_that_would(read):
    finding = judged(read(means(load_kw, 60, lost=(5, 20, 35, 50))), read(ami_of(load_kw)))
    assert finding.verdict == "inconclusive" and "counters" in finding.fix.en


@pytest.mark.parametrize(("step_s", "at_least_s"), [(900, 16), (60, 8)])
def test_counters_that_are_stamped_late_are_read(read, step_s, at_least_s):
    finding = judged(read(counters(load_kw, step_s, first_s=8)), read(ami_of(load_kw)))
    assert (finding.verdict, finding.measured["pairs"]) == ("pass", 4)
    low, high = finding.measured["interval_pct"]
    assert 100 * at_least_s / 3600 < (high - low) / 2 < 0.6


@pytest.mark.parametrize(("gain", "verdict"), [(1.01, "pass"), (1.03, "fail")])
def test_the_meter_is_summed_to_the_amis_interval(gain, verdict):
    hours = [sum(DAY[n : n + 4]) if part == 3 else None for n in range(0, 96, 4) for part in range(4)]
    meter, ami = energy([None, *scaled(gain)[1:]]), replace(energy(hours), interval_s=3600)
    measured = (finding := judged(meter, ami)).measured
    assert (finding.verdict, measured["pairs"], measured["interval_s"]) == (verdict, 23, 3600)
    assert measured["difference_pct"] == pytest.approx(100 * (gain - 1))
    assert "60 minutes" in meter_charts(meter, ami, 2.2)[0].title.en


def test_the_period_that_an_inconclusive_hour_advises_decides():
    def coarse(count):
        counter = np.floor(np.cumsum([0.3, *scaled(0.05)[:count]]))
        return judged(energy(np.diff(counter).tolist(), step=1, counters=True), energy(scaled(0.05)[:count]))

    hours = coarse(4).measured["hours_needed"]
    assert (coarse(4).verdict, coarse(4 * hours - 1).verdict) == ("inconclusive", "pass")
    assert hours <= 6 and f"About {hours} hours" in coarse(4).fix.en


@pytest.mark.parametrize("battery", BATTERIES, ids=lambda battery: battery.name)
def test_an_exact_battery_meter_does_not_fail(battery):
    assert not [each.summary.en for each in findings(battery, 4, 0, runs=20) if each.verdict == "fail"]
