"""Import and export are judged apart."""

import pytest

from tests.checks.platform.meter.energies import DAY, energy, judged, scaled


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
