"""Devices that differ from the simulator are blamed for nothing but what they do wrong."""

import pytest

from mtkit.links.dnp3.outstation import outstation
from tests.checks.dreams.recorded import live
from tests.checks.dreams.runs import finding, run, site, verdicts
from tests.checks.dreams.variations import stamping_events


@pytest.mark.parametrize("kind", ["renewable", "storage"])
def test_events_that_come_with_the_time_stamp_are_no_records(kind, tmp_path):
    results = live(tmp_path, kind, stamping_events(kind), only="2-3 2-4 flag-bit-7 event-classes dead-band")

    assert set(verdicts(results).values()) == {"pass"}
    assert "time stamp" in finding(results, "event-classes").advisories[0].en  # the table gives it no class 2


@pytest.mark.parametrize(("faults", "verdict"), [((), "pass"), (["every-change"], "fail")])
def test_an_event_without_a_time_that_we_left_unconfirmed_counts_once(faults, verdict, tmp_path):
    variations = outstation.Variations
    g32v1 = outstation, "Variations", lambda static, event: variations(static, 1 if event == 3 else event)

    results = live(tmp_path, "renewable", [g32v1], only="retry event-classes dead-band", window_s=900, faults=faults)

    assert verdicts(results) == {"retry": "pass", "event-classes": "pass", "dead-band": verdict}


@pytest.mark.parametrize(
    ("rated_kw", "faults", "verdict"), [(10, (), "pass"), (10, ["power-x1000"], "fail"), (2, (), "inconclusive")]
)
def test_small_storage_is_judged_as_far_as_whole_kilowatts_allow(rated_kw, faults, verdict, tmp_path):
    found = finding(run(tmp_path, site("storage", others=0, rated_kw=rated_kw), only="2-1", faults=faults), "2-1")

    assert found.verdict == verdict
    assert any("only to within 17%" in each.en for each in found.assumptions) == (verdict == "pass")  # 1 kW in 6
