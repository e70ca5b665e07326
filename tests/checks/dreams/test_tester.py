"""A plant that keeps the specification passes, and is told where Taipower's tester would fail it."""

import pytest

from mtkit.checks.dreams.sim.plant import Plant
from tests.checks.dreams.recorded import frames_of, judged, live, rewritten
from tests.checks.dreams.runs import finding, run, site, told, verdicts
from tests.checks.dreams.variations import UNFIT_FOR_THE_TESTER, answering_after, confirmed_link_data
from tests.support import START


def advice(results, check_id):
    assert set(verdicts(results).values()) == {"pass"}
    return " ".join(each.en for each in finding(results, check_id).advisories)


@pytest.mark.parametrize(
    ("device", "check_id", "words"),
    [
        ("answers after 3 s", "1-1", "the slowest 3.0 s"),
        ("class 3 refused", "1-1", "refused such a poll"),
        ("class 3 ignored", "1-1", "did not answer such a poll"),
        ("confirmed link data with no reset", "1-1", "with no reset"),
        ("records split over fragments", "2-4", "split over fragments"),
        ("records split over fragments", "5-2", "split over fragments"),
        ("records split over fragments", "4-1", "would have had 1"),
        ("several records in a fragment", "4-1", "counts the 2 records"),
        ("several records in a fragment", "4-1", "wants 3 complete rows within 10 minutes"),
        ("inverters that take 12 s", "3-7", "waits 10 s"),
    ],
)
def test_each_need_of_the_tester_has_its_advisory(device, check_id, words, tmp_path):
    results = live(tmp_path, "renewable", UNFIT_FOR_THE_TESTER[device], only=check_id, start=START - START % 900 + 300)

    assert words in advice(results, check_id) and "Taipower's tester" in advice(results, check_id)


@pytest.mark.parametrize("patches", [answering_after(1.5), confirmed_link_data(reset=True)])
def test_what_the_tester_bears_gets_none(patches, tmp_path):
    assert advice(live(tmp_path, "renewable", patches, only="1-1"), "1-1") == ""


def test_a_read_that_waits_for_the_confirmation_that_we_withhold_is_not_slow(tmp_path):
    results = run(tmp_path, site(others=0), only="1-1 2-4 retry event-classes")

    assert advice(results, "1-1") == ""


def test_a_change_of_power_that_leaves_the_current_within_its_band(tmp_path):
    measure = Plant.measure
    steady = Plant, "measure", lambda plant, now: measure(plant, now) | {"current_a": 700}

    assert "watches AI 0" in advice(live(tmp_path, "renewable", [steady], only="2-3"), "2-3")


def test_qualifier_0x27_breaks_the_specification_too():
    frames = rewritten(frames_of("storage"), lambda _, e: e._replace(qualifier=0x27) if e.group == 32 else e)

    found = finding(judged("storage", frames), "objects")
    assert found.verdict == "fail" and "reject qualifier 0x27" in told(found)
