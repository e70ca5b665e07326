"""The pairing of quarter-hours, and the statistics on their difference."""

import pytest
from scipy import stats

from benchmarks.meter_error_rates import INDEPENDENT, pass_rate_pct
from mtkit.checks.platform.meter.equivalence import paired
from tests.checks.platform.meter.energies import DAY, energy, judged


def test_at_equal_loads_the_interval_is_students():
    differences = [0.5, 1.5, -0.25, 1.0, 0.75]
    finding = judged(energy([100 + each for each in differences]), energy([100] * 5))
    expected = stats.ttest_1samp(differences, 0).confidence_interval(0.9)
    assert finding.measured["interval_pct"] == pytest.approx(list(expected), abs=1e-4)
    assert finding.measured["worst"][0] == {
        "end": "2026-03-09T16:30:00.000Z",
        "meter_kwh": 101.5,
        "ami_kwh": 100,
        "difference_pct": 1.5,
    }


def test_no_significant_difference_is_not_agreement():
    finding = judged(energy([90, 110, 92, 108]), energy([100] * 4))
    assert (finding.verdict, finding.measured["difference_pct"]) == ("inconclusive", 0)


def test_near_zero_quarter_hours_and_gaps_are_left_out():
    meter, ami = energy([0, 0, None, *DAY[:4]]), energy([0.3, 0.2, 500, *DAY[:4]])
    assert [pair.near_zero for pair in paired(meter, ami)] == [True] * 2 + [False] * 4
    finding = judged(meter, ami)
    assert (finding.verdict, finding.measured["pairs"], finding.measured["difference_pct"]) == ("pass", 4, 0)


@pytest.mark.parametrize("count", [4, 16])
def test_error_rates_with_counter_rounding(count):
    assert pass_rate_pct(INDEPENDENT[1], count, 2.2, runs=200) <= 5
    assert pass_rate_pct(INDEPENDENT[1], count, 0, runs=100) >= 95
