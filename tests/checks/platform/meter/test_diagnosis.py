"""The cause of a disagreement is named, and has no say in the verdict."""

import random

import pytest

from tests.checks.platform.meter.energies import DAY, energy, judged, scaled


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
    assert (
        verdicts == [judged(meter, energy(DAY)).verdict for meter in meters] == ["fail", "inconclusive", "inconclusive"]
    )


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
