import json
import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from benchmarks.meter_error_rates import INDEPENDENT, pass_rate_pct
from mtkit.checks.platform.meter.comparison import Accuracy, compare
from mtkit.checks.platform.meter.equivalence import paired
from mtkit.tables.energy import Direction, Energy

ACCURACY = Accuracy((0.5, 0.3, 0.3), (0.5, 0.3, 0.3), ami_assumed=True)
SEEDED = settings(derandomize=True, deadline=None, database=None)
DAY = [400 + 100 * math.sin(number / 15) + 30 * math.sin(number / 2.3) for number in range(96)]


def energy(imported=None, exported=None, *, step=0.0, shift_s=0, counters=False):
    given = {Direction.IMPORT: imported, Direction.EXPORT: exported}
    quarters = {
        direction: {1773072900 + shift_s + 900 * number: kwh for number, kwh in enumerate(values) if kwh is not None}
        for direction, values in given.items()
        if values is not None
    }
    return Energy(quarters, step, counters)


def scaled(factor, values=DAY):
    return [factor * kwh for kwh in values]


def judged(meter, ami):
    finding = compare(meter, ami, ACCURACY)
    json.dumps(finding.measured, allow_nan=False)
    return finding


def test_the_tolerance_follows_the_notice():
    assert ACCURACY.tolerance_pct == pytest.approx(2 * 1.0961045)
    assert Accuracy((1, 0, 0), (10, 10, 0), ami_assumed=False).tolerance_pct == pytest.approx(1 + 19)


@pytest.mark.parametrize(("bias", "verdict"), [(2.19, "pass"), (-2.19, "pass"), (2.2, "fail"), (-2.2, "fail")])
def test_a_steady_bias_is_judged_against_the_tolerance(bias, verdict):
    finding = judged(energy(scaled(1 + bias / 100)), energy(DAY))
    assert (finding.verdict, finding.measured["difference_pct"]) == (verdict, bias)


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


@pytest.mark.parametrize(
    ("meter", "ami", "words"),
    [
        (energy(DAY), energy(DAY, shift_s=86400 * 2), "AMI 2026-03-12 00:00 to 2026-03-13 00:00"),
        (Energy({}, 1), energy(DAY), "no whole quarter-hour"),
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


def test_errors_that_cancel_between_the_directions_still_fail():
    finding = judged(energy(scaled(1.05), scaled(1.05)), energy(DAY, DAY))
    assert [each["verdict"] for each in finding.measured["directions"].values()] == ["fail", "fail"]


@pytest.mark.parametrize("flipped", [False, True])
def test_real_energy_against_none_fails(flipped):
    sides = [energy(DAY, [0] * 96), energy(DAY, [0] * 94 + [60, 70])]
    finding = judged(*(sides[::-1] if flipped else sides))
    assert (finding.verdict, finding.measured["direction"]) == ("fail", "export")


def test_an_idle_direction_is_no_obstacle():
    assert judged(energy(DAY, [0] * 95 + [1], step=1, counters=True), energy(DAY)).verdict == "pass"


def test_a_trickle_too_small_to_test_is_set_aside_openly():
    meter = energy([1, 2, 1, 2], [200, 201, 200, 200], step=1, counters=True)
    finding = judged(meter, energy([1.4] * 4, [200.2] * 4, step=0.01))
    assert finding.verdict == "pass"
    assert "too little import" in finding.advisories[0].en


def test_near_zero_quarter_hours_and_gaps_are_left_out():
    meter, ami = energy([0, 0, None, *DAY[:4]]), energy([0.3, 0.2, 500, *DAY[:4]])
    assert [pair.near_zero for pair in paired(meter, ami)] == [True] * 2 + [False] * 4
    finding = judged(meter, ami)
    assert (finding.verdict, finding.measured["pairs"], finding.measured["difference_pct"]) == ("pass", 4, 0)


def test_a_pass_that_rests_on_drifting_errors_carries_an_advisory():
    drifting = [kwh * (1.018 + 0.01 * math.cos(math.pi * number / 95)) for number, kwh in enumerate([400] * 96)]
    finding = judged(energy(drifting), energy([400] * 96))
    assert finding.verdict == "pass"
    assert "drift together" in finding.advisories[0].en


@SEEDED
@given(loads=st.lists(st.floats(180, 220), min_size=3, max_size=4), start=st.floats(0, 1))
def test_a_clean_meter_passes_a_live_hour_on_whole_kwh_counters(loads, start):
    counter = [math.floor(start + sum(loads[:count])) for count in range(len(loads) + 1)]
    meter = energy([counter[n + 1] - counter[n] for n in range(len(loads))], step=1, counters=True)
    assert judged(meter, energy([round(kwh, 2) for kwh in loads], step=0.01)).verdict == "pass"


SIDES = st.lists(st.sampled_from([None, 0, 0, 1, 5, 99, 100, 101, -3, 1e6]), max_size=6) | st.none()


@settings(SEEDED, max_examples=300)
@given(sides=st.tuples(SIDES, SIDES, SIDES, SIDES), step=st.sampled_from([0, 0.01, 1]))
def test_a_pass_always_has_its_interval_inside_the_tolerance(sides, step):
    finding = judged(energy(*sides[:2], step=step), energy(*sides[2:], step=step))
    if finding.verdict == "pass":
        assert max(map(abs, finding.measured["interval_pct"])) <= 2.1922
    else:
        assert finding.fix


@pytest.mark.parametrize("count", [4, 16])
def test_error_rates_with_counter_rounding(count):
    assert pass_rate_pct(INDEPENDENT[1], count, 2.2, runs=200) <= 5
    assert pass_rate_pct(INDEPENDENT[1], count, 0, runs=100) >= 95


@pytest.mark.parametrize(
    ("meter", "causes"),
    [
        (energy(scaled(4.032)), ["kw_for_kwh"]),
        (energy(scaled(0.252)), ["kw_for_kwh"]),
        (energy(scaled(100.8)), ["scale"]),
        (energy(scaled(0.001008)), ["scale"]),
        (energy(scaled(0.672)), ["phase_missing"]),
        (energy(scaled(2.016)), ["ct_pt"]),
        (energy([0] * 96, scaled(1.008)), ["reversed"]),
        (energy(None, scaled(1.008)), ["reversed"]),
        (energy(scaled(1.008), shift_s=-900), ["shift_interval"]),
        (energy(scaled(1.008), shift_s=28800), ["shift_8_hours"]),
        (energy([0] * 96, scaled(1008), shift_s=-28800), ["reversed", "shift_8_hours", "scale"]),
    ],
)
def test_the_cause_is_named_with_the_difference_that_would_remain(meter, causes):
    finding = judged(meter, energy(DAY))
    assert finding.measured["diagnosis"]["causes"] == causes
    assert finding.measured["diagnosis"]["remaining_pct"] == pytest.approx(0.8)
    assert "would be +0.80%" in (finding.fix or finding.advisories[0]).en


def test_a_diagnosis_changes_no_verdict(monkeypatch):
    meters = [energy(scaled(4)), energy(DAY, shift_s=900), energy(DAY[:4], shift_s=-28800)]
    verdicts = [judged(meter, energy(DAY)).verdict for meter in meters]
    monkeypatch.setattr("mtkit.checks.platform.meter.comparison.diagnose", lambda *_: None)
    assert verdicts == [judged(meter, energy(DAY)).verdict for meter in meters] == ["fail", "pass", "inconclusive"]


def test_an_unusual_ratio_is_given_as_it_is():
    assert judged(energy(scaled(1.07)), energy(DAY)).measured["diagnosis"]["ratio"] == 1.07


def test_an_unrelated_load_gets_no_cause():
    unrelated = random.Random(1).choices(range(100, 2000), k=96)
    finding = judged(energy(unrelated), energy(DAY))
    assert (finding.verdict, "diagnosis" in finding.measured) == ("fail", False)


def test_an_error_in_one_direction_is_not_called_a_constant_ratio():
    charged, discharged = DAY[:48] + [0] * 48, [0] * 48 + DAY[48:]
    ami = energy(charged, discharged)

    one = judged(energy(charged, scaled(1.1, discharged)), ami)
    both = judged(energy(scaled(1.1, charged), scaled(1.1, discharged)), ami)

    assert (one.verdict, "diagnosis" in one.measured) == ("fail", False)
    assert both.measured["diagnosis"]["ratio"] == pytest.approx(1.1)
