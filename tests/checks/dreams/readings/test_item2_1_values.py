"""Item 2-1: the values read."""

import pytest

from mtkit.checks.dreams.readings.item2_1_values import CHECK
from mtkit.checks.dreams.suite import SUITE
from tests.checks.dreams.fault_table import assert_caught_alone, cases
from tests.checks.dreams.recorded import frames_of, judged, mutated, recorded
from tests.checks.dreams.runs import finding
from tests.mutation.operators import OPERATORS


@pytest.mark.parametrize(("fault", "kind"), cases(__file__))
def test_a_fault_fails_its_own_check_alone(fault, kind, tmp_path):
    assert_caught_alone(fault, kind, tmp_path)


def changed(kind, index, operator, metered=("power",)):
    frames = mutated(kind, index, OPERATORS.get(operator, operator))
    return finding(judged(kind, frames, metered=metered), "2-1")


def test_with_power_alone_it_passes_and_names_what_is_not_confirmed():
    found = finding(judged("renewable", frames_of("renewable"), metered=["power"]), "2-1")

    parameters = found.measured["parameters"]
    assert found.verdict == "pass" and len(parameters) == 32
    assert (parameters["power"], parameters["energy"]) == ("reference", "physics")
    assert {parameters[name] for name in ("frequency", "reactive_power", "current_a")} == {"not_confirmed"}
    assert "frequency" in found.summary.en.partition("Not confirmed")[2]


def test_confirmed_power_voltage_and_current_confirm_the_power_factor_and_so_the_reactive_power():
    results, evidence = recorded("renewable")

    parameters = finding(results, "2-1").measured["parameters"]
    assert parameters["power_factor"] == parameters["reactive_power"] == "physics"
    assert parameters["current_b"] == "not_confirmed"  # it might be a copy of phase A
    assert len(SUITE.figures(CHECK, evidence)[0].rows) == 32


@pytest.mark.parametrize(
    ("kind", "index", "name", "operator"),
    [
        ("renewable", 10, "frequency", lambda series, _: [each._replace(value=60) for each in series]),  # 6.0 Hz
        ("renewable", 8, "reactive_power", "scale by 0.001"),
        ("renewable", 11, "energy", "freeze"),
        ("storage", 14, "soc", "freeze"),
        ("storage", 13, "status", "zero"),
    ],
)
def test_a_value_that_physics_rules_out_fails_with_power_alone(kind, index, name, operator):
    found = changed(kind, index, operator)

    assert found.verdict == "fail"
    assert [each for each, support in found.measured["parameters"].items() if support == "wrong"] == [name]


def test_power_that_drops_out_part_of_the_time_is_no_pass():
    assert changed("renewable", 7, "drop part of the time").verdict == "inconclusive"
