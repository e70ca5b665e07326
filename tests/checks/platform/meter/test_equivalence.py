"""The pairing of quarter-hours, and the statistics on their difference."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.meter_error_rates import Load, findings, share_pct
from mtkit.base.findings import Verdict
from mtkit.checks.platform.meter.equivalence import paired
from tests.checks.platform.meter.energies import DAY, energy, judged


def test_at_equal_loads_the_interval_is_students_widened_for_a_correlation_of_one_half():
    differences = [0.5, 1.5, -0.25, 1.0, 0.75]
    finding = judged(energy([100 + each for each in differences]), energy([100] * 5))
    covariance = 0.5 ** np.abs(np.subtract.outer(range(5), range(5)))
    true, seen = covariance.mean(), (1 - covariance.mean()) / 4  # the mean's variance, and what the sample makes of it
    expected = stats.t.interval(0.9, 4, np.mean(differences), stats.sem(differences) * (true / seen) ** 0.5)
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
def test_error_rates_with_correlated_errors(count):
    load = Load("", correlation=0.5)
    assert share_pct(findings(load, count, 2.2, runs=200), Verdict.PASS) <= 8  # 5, and the error of 200 runs
    assert share_pct(findings(load, count, 0, runs=50), Verdict.PASS) >= 95
