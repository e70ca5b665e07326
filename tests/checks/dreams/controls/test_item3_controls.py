"""Items 3-1 to 3-8: success bits, and set-points out of range."""

from mtkit.checks.dreams.sim import logger
from tests.checks.dreams.fault_table import ADVISORY
from tests.checks.dreams.recorded import live
from tests.checks.dreams.runs import finding, run, site, told


def test_a_set_point_taken_out_of_range_is_an_advisory_and_is_put_back(tmp_path):
    results = run(tmp_path, site(on_request=["out-of-range"]), only="out-of-range", faults=[ADVISORY])

    assert results.verdict == "pass" and not results.alarms
    assert len(finding(results, "out-of-range").advisories) == 3


def test_success_bits_that_are_never_cleared_earn_no_pass(tmp_path):
    results = run(tmp_path, only="3-1 3-6", faults=["success-never-cleared"])

    assert [result.verdict for result in results.results] == ["pass", "inconclusive"]


def test_no_item_passes_without_change_of_state_events(tmp_path):
    results = run(tmp_path, site(others=0), only="3", faults=["no-state-events"])

    assert [result.verdict for result in results.results] == ["fail"] * 8


def test_an_event_later_than_taipowers_tester_waits_is_an_advisory(tmp_path):
    results = live(tmp_path, "renewable", [(logger, "_INVERTERS_S", 15)], only="3-7")

    assert results.verdict == "pass" and "waits 10 s" in told(finding(results, "3-7"))
