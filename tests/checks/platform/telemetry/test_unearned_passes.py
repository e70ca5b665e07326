"""Table 4 against devices that are broken in ordinary ways, and against resources that are truly still."""

import random

import pytest

from mtkit.checks.platform.figures import figures_of
from mtkit.checks.platform.telemetry import table4_4_values
from mtkit.suite.evidence import Evidence
from tests.mutation.of_telemetry import finding_of, mutated, power_only, recorded, series_of, with_readings
from tests.mutation.operators import OPERATORS


def with_all(evidence, signals, operator):
    for signal in signals:
        evidence = mutated(evidence, signal, operator)
    return evidence


def constant(value):
    return lambda series, _: [sample._replace(value=value) for sample in series]


def as_kind(evidence, kind):
    site = evidence.site.model_validate(
        evidence.site.model_dump() | {"bid": [evidence.site.bid[0].model_dump() | {"kind": kind}]}
    )
    return Evidence(site, evidence.subject, evidence.profile, evidence.entries)


def standing(evidence, support):
    return {name for name, own in finding_of(evidence, "1.4").measured["parameters"].items() if own == support}


@pytest.mark.parametrize(("signal", "value"), [("resource.frequency", 60), ("resource.soc", 0)])
def test_a_value_that_must_move_and_does_not_fails_without_a_reference_of_it(signal, value):
    evidence = mutated(power_only(recorded("dreg")), signal, constant(value))

    assert finding_of(evidence, "1.4").verdict == "fail"
    assert standing(evidence, "wrong") == {signal}


def test_a_pass_on_power_alone_accounts_for_every_parameter():
    evidence = power_only(recorded("supplemental"))
    found = finding_of(evidence, "1.4")

    assert found.verdict == "pass"
    assert standing(evidence, "physics") == {"bid.power", "bid.import_energy", "resource.import_energy"}
    assert standing(evidence, "not_confirmed") == {
        *("bid.export_energy", "resource.export_energy"),  # a factory exports nothing
        *("bid.execution_rate", "resource.soc", "resource.status"),
    }
    assert "state of charge" in found.summary.en.partition("Not confirmed")[2]
    [table] = figures_of(table4_4_values.CHECK, evidence)
    assert len(table.rows) == 9 + 6


def test_physics_confirms_nothing_against_unconfirmed_values():
    evidence = power_only(recorded("dreg"))

    assert {"resource.power_factor", "resource.current_a"} <= standing(evidence, "not_confirmed")


def test_one_sample_copied_into_ten_slots_is_not_one_a_second():
    evidence = with_all(recorded("dreg"), ["resource.power", "bid.power", "resource.frequency"], OPERATORS["hold"])
    found = finding_of(evidence, "1.1")

    assert (found.verdict, found.measured["sampled_s"]) == ("fail", 10)


def test_a_coarse_meter_is_not_taken_for_a_slow_one():
    def coarse(series, _):
        return [sample._replace(value=round(sample.value / 25) * 25) for sample in series]

    assert finding_of(with_all(recorded("sreg"), ["resource.power", "bid.power"], coarse), "1.1").verdict == "pass"


def test_ten_values_under_one_time_stamp_are_named():
    found = finding_of(mutated(recorded("dreg"), "resource.time", OPERATORS["hold"]), "1.1")

    assert (found.verdict, "one and the same time" in found.summary.en) == ("fail", True)


@pytest.mark.parametrize("product", ["dreg", "supplemental"])
def test_a_sum_that_is_zero_in_three_records_of_ten_fails(product):
    evidence = mutated(recorded(product), "bid.power", OPERATORS["drop part of the time"])

    assert finding_of(evidence, "1.4").verdict == "fail"
    assert "bid.power" in standing(evidence, "wrong")


@pytest.mark.parametrize("product", ["dreg", "sreg", "supplemental"])
def test_counters_eight_percent_high_fail_against_the_power_and_the_ami(product):
    counters = [name for name in recorded(product).profile.signals if name.endswith("_energy")]
    evidence = with_all(recorded(product), counters, OPERATORS["scale by 1.08"])

    assert [finding_of(evidence, check).verdict for check in ("1.4", "1.5")] == ["fail", "fail"]


@pytest.mark.parametrize(("kind", "verdict"), [("generation", "pass"), (None, "pass"), ("load", "fail")])
def test_own_generation_has_power_of_either_sign_for_its_charge(kind, verdict):
    evidence = as_kind(power_only(recorded("spinning", "simulated", "generation")), kind)

    assert series_of(evidence, "resource.soc")[0].value == -10
    assert finding_of(evidence, "1.4").verdict == verdict


@pytest.mark.parametrize(("kind", "verdict"), [("storage", "fail"), ("load", "pass"), (None, "pass")])
def test_only_storage_must_have_a_charge_that_moves(kind, verdict):
    evidence = mutated(as_kind(power_only(recorded("supplemental")), kind), "resource.soc", constant(0))

    assert finding_of(evidence, "1.4").verdict == verdict


def polled(least_s, most_s):
    def operator(series, _):
        chance, due, held = random.Random(1), 0, []
        for second, sample in enumerate(series):
            if second >= due:
                value, due = sample.value, due + chance.uniform(least_s, most_s)
            held.append(sample._replace(value=value))
        return held

    return operator


@pytest.mark.parametrize(("seconds", "verdict"), [((2.3, 2.3), "fail"), ((8, 14), "fail"), ((0.9, 1.2), "pass")])
def test_a_polling_loop_need_not_keep_a_whole_beat(seconds, verdict):
    evidence = with_all(recorded("dreg"), ["resource.power", "bid.power"], polled(*seconds))

    assert finding_of(evidence, "1.1").verdict == verdict


def each_value(change):
    return lambda series, _: [sample._replace(value=change(sample.value)) for sample in series]


@pytest.mark.parametrize(
    ("operator", "verdict"),
    [
        (each_value(lambda kwh: kwh * 1.01), "pass"),
        (each_value(lambda kwh: kwh // 100 * 100), "pass"),
        (polled(30, 30), "pass"),  # reports, so five minutes
        (each_value(lambda kwh: kwh * 1.04), "fail"),
        (each_value(lambda kwh: kwh * 1.2 // 100 * 100), "fail"),
    ],
)
def test_a_counter_from_another_instrument_is_unconfirmed_before_it_is_wrong(operator, verdict):
    evidence = mutated(recorded("sreg", "steady", "load"), "bid.import_energy", operator)

    assert finding_of(evidence, "1.4").verdict == verdict
    assert "bid.import_energy" not in standing(evidence, "physics")


@pytest.mark.parametrize(("signal", "value"), [("resource.power_factor", 0), ("resource.current_a", 0.05)])
def test_instruments_may_differ_at_no_load(signal, value):
    evidence = with_readings(
        recorded("dreg", "idle"), lambda readings: readings | {signal: [(time, value) for time, _ in readings[signal]]}
    )

    assert finding_of(evidence, "1.4").verdict == "inconclusive"
