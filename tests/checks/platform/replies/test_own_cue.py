"""A reply counts only if it answers its own cue."""

import pytest

from mtkit.checks.platform.sim.ems import Ems
from tests.mutation import of_commands as odd
from tests.support import finding, journal_of, verdicts

START, END, BASELINE = "reply.start_received", "reply.end_received", "reply.baseline_received"


def run(folder, only, patches, product="supplemental", **options):
    return odd.run(product, "iec61850", only, patches, folder, **options)


@pytest.mark.parametrize("phase", [0.1, 0.5, 1])
@pytest.mark.parametrize(("on_s", "off_s"), [(0.5, 0.5), (2.5, 2.5), (1, 4), (2.5, 7), (5, 5), (9, 9)])
def test_a_point_that_toggles_is_no_reply(on_s, off_s, phase, tmp_path):
    results = run(tmp_path, ("4.3",), odd.toggling(START, on_s, off_s, off_s * phase))

    assert verdicts(results) == {"4.3": "inconclusive"}


@pytest.mark.parametrize("half_s", [11, 20])
def test_a_slow_toggle_shows_while_the_run_listens_on(half_s, tmp_path):
    results = run(tmp_path, ("1.1", "4.3"), odd.toggling(START, half_s, half_s), window_s=300)

    assert verdicts(results) == {"1.1": "pass", "4.3": "inconclusive"}


def test_a_point_that_is_found_on_is_watched_from_its_fall(tmp_path):
    results = run(tmp_path, ("4.3",), odd.toggling(START, 8, 8, first_s=0))

    assert verdicts(results) == {"4.3": "inconclusive"}


def test_points_that_rise_on_either_command_answer_neither(tmp_path):
    results = run(tmp_path, ("4.3", "4.5"), odd.on_any_command(START, END))

    assert verdicts(results) == {"4.3": "inconclusive", "4.5": "inconclusive"}
    assert "another command" in finding(results, "4.3").summary.en


def test_an_inverted_point_is_no_reply(tmp_path):
    assert verdicts(run(tmp_path, ("4.3",), odd.inverted(START))) == {"4.3": "inconclusive"}


def test_a_replayed_reply_neither_passes_nor_shows_a_baseline_restored(tmp_path):
    echoes_nothing = odd.taking("baseline.frequency", lambda *_: None)

    results = run(tmp_path, ("4.6",), [*odd.replayed(BASELINE), echoes_nothing], "dreg")

    assert any(each.get("replayed") and each["values"].get(BASELINE) for each in journal_of(tmp_path / "run"))
    assert verdicts(results) == {"4.6": "inconclusive"}
    assert results.alarms


def test_an_operator_may_press_twice(tmp_path):
    twice = odd.around(
        Ems, "press", lambda press, ems, name: press(ems, name) or ems._loop.call_later(4, press, ems, name)
    )

    assert set(verdicts(run(tmp_path, ("1.1", "4.4"), [twice], window_s=125)).values()) == {"pass"}


def test_the_quiet_time_is_kept_once_and_is_in_the_plan(tmp_path):
    def seconds(name, *only):
        results = run(tmp_path / name, only, [])
        steps = (each for each in journal_of(tmp_path / name / "run") if each["kind"] == "step")
        return sum(each["seconds"] for each in steps), results.ended - results.started

    (planned, taken), (planned_without, taken_without) = seconds("a", "2", "4.3", "4.5"), seconds("b", "2")

    assert planned - planned_without == 10 == pytest.approx(taken - taken_without, abs=1)
    assert seconds("c", "2", "4")[1] < taken + 10


def test_a_sound_trader_leaves_no_value_unconfirmed(tmp_path):
    assert not any("parameters" in result.measured for result in run(tmp_path, ("2",), [], rehearse_order=True).results)
