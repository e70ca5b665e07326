"""The verdict on a meter against the AMI: the tolerance, and when the data cannot settle it."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mtkit.checks.platform.meter.comparison import Accuracy
from mtkit.tables.energy import Energy
from tests.checks.platform.meter.energies import ACCURACY, DAY, energy, judged, scaled

SEEDED = settings(derandomize=True, deadline=None, database=None)
SIDES = st.lists(st.sampled_from([None, 0, 0, 1, 5, 99, 100, 101, -3, 1e6]), max_size=6) | st.none()


def test_the_tolerance_follows_the_notice():
    assert ACCURACY.tolerance_pct == pytest.approx(2 * 1.0961045)
    assert Accuracy((1, 0, 0), (10, 10, 0), ami_assumed=False).tolerance_pct == pytest.approx(1 + 19)


@pytest.mark.parametrize(("bias", "verdict"), [(2.19, "pass"), (-2.19, "pass"), (2.2, "fail"), (-2.2, "fail")])
def test_a_steady_bias_is_judged_against_the_tolerance(bias, verdict):
    finding = judged(energy(scaled(1 + bias / 100)), energy(DAY))
    assert (finding.verdict, finding.measured["difference_pct"]) == (verdict, bias)


@pytest.mark.parametrize(
    ("meter", "ami", "words"),
    [
        (energy(DAY), energy(DAY, shift_s=86400 * 2), "AMI 2026-03-12 00:00 to 2026-03-13 00:00"),
        (Energy({}, 1), energy(DAY), "The meter's data has no whole interval"),
        (energy(DAY), Energy({}, 900), "The AMI data has no whole interval"),
        (energy(DAY[:2]), energy(DAY), "Too few"),
        (energy([0] * 9), energy([0] * 9), "enough energy"),
        (energy([10] * 96, step=1), energy([10] * 96, step=1), "too coarse"),
        (energy(DAY, scaled(0.02)), energy(DAY), "AMI data has no export"),
        (energy(DAY), energy(DAY, scaled(0.02)), "meter's data has no export"),
        (energy([9, 9, 9, 9], [0, 0, 0, 50]), energy([9, 9, 9, 9], [0, 0, 0, None]), "AMI data has no export"),
    ],
)
def test_too_little_is_inconclusive_and_says_what_would_settle_it(meter, ami, words):
    finding = judged(meter, ami)
    assert finding.verdict == "inconclusive"
    assert words in finding.summary.en
    assert finding.fix and finding.measured["tolerance_pct"] == 2.1922


def test_errors_that_drift_widen_the_interval():
    # Taken as 96 independent errors, these would give 1.8% give or take 0.06.
    drifting = [400 * (1.018 + 0.005 * math.cos(math.pi * number / 95)) for number in range(96)]
    low, high = judged(energy(drifting), energy([400] * 96)).measured["interval_pct"]
    assert low < 1.5 and high > 2.1


@SEEDED
@given(loads=st.lists(st.floats(180, 220), min_size=3, max_size=4), start=st.floats(0, 1))
def test_a_clean_meter_passes_a_live_hour_on_whole_kwh_counters(loads, start):
    counter = [math.floor(start + sum(loads[:count])) for count in range(len(loads) + 1)]
    meter = energy([counter[n + 1] - counter[n] for n in range(len(loads))], step=1, counters=True)
    assert judged(meter, energy([round(kwh, 2) for kwh in loads], step=0.01)).verdict == "pass"


@settings(SEEDED, max_examples=300)
@given(sides=st.tuples(SIDES, SIDES, SIDES, SIDES), step=st.sampled_from([0, 0.01, 1]))
def test_a_pass_always_has_its_interval_inside_the_tolerance(sides, step):
    finding = judged(energy(*sides[:2], step=step), energy(*sides[2:], step=step))
    if finding.verdict == "pass":
        assert max(map(abs, finding.measured["interval_pct"])) <= 2.1922
    else:
        assert finding.fix
