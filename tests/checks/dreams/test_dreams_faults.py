"""Every fault of the simulator is caught by the check that it targets, and fails no unrelated one."""

import pytest

from mtkit.checks.dreams.suite import SUITE
from tests.checks.dreams.runs import finding, run, site, told

ADVISORY = "takes-out-of-range"
ON_BOTH_TABLES = ("power-x1000", "timestamp-index")
NEED_THEIR_TIME = ("half-hourly", "records-lost", "newest-first")
HINTS = {
    "wrong-master": "master_address = 100",
    "power-x1000": "1,000 times too large",
    "timestamp-index": "holds the present time",
    "wrong-defaults": "dead band of active power) is 100",
    "partial-records": "lacks AI 10",
    "clock-8h": "8 h",
    "one-inverter-fails": "0x1fffffe",
    "band-rounded": "= 200",
    "newest-first": "The oldest first",
    "logger-takes-all": "Also 5",
    "wrong-variation": "comes as g32v3",
    "bit-7-never-set": "flags 0x01",
    "bit-7-always-set": "flags 0x81",
    "all-class-2": "record is in class 2",
    "all-class-1": "event is in class 1",
    "static-first": "after the static",
    "no-retry": "lost",
    "no-ack-ignored": "without acknowledgement",
    "success-never-cleared": "did not return to zero",
    "band-from-last-sample": "made no event",
    "silent-from-zero": "changed from zero",
    "small-buffer": "latest 96 records",
    "drops-newest": "1,024 records, without",
}


def cases():
    """Storage where a fault fits both tables, since its run is the quicker."""
    for fault in (fault for fault in SUITE.faults if fault.name != ADVISORY):
        for kind in ("renewable", "storage") if fault.name in ON_BOTH_TABLES else fault.products or ["storage"]:
            yield pytest.param(fault, kind, id=f"{fault.name}-{kind}")


@pytest.mark.parametrize(("fault", "kind"), list(cases()))
def test_a_fault_fails_its_own_check_alone(fault, kind, tmp_path):
    others = int(bool({"1-2", "6-1", "6-2"} & {*fault.targets, *fault.also}))  # a gateway is enough for the rest
    described = site(kind, others=others, on_request=["buffer"], offline_hours=260 if "buffer" in fault.targets else 3)
    window_s = None if fault.name in NEED_THEIR_TIME else 900 if "dead-band" in fault.targets else 540
    results = run(tmp_path, described, faults=[fault.name], window_s=window_s)

    failed = [result for result in results.results if result.verdict == "fail"]
    assert set(fault.targets) <= {result.id for result in failed} <= {*fault.targets, *fault.also}
    assert "error" not in results.counts
    caught = next(result.finding for result in failed if result.id == fault.targets[0])
    assert caught.expected and caught.observed and caught.fix and caught.entries
    assert HINTS.get(fault.name, "") in told(caught)


def test_a_set_point_taken_out_of_range_is_an_advisory_and_is_put_back(tmp_path):
    results = run(tmp_path, site(on_request=["out-of-range"]), only="out-of-range", faults=[ADVISORY])

    assert results.verdict == "pass" and not results.alarms
    assert len(finding(results, "out-of-range").advisories) == 3


def test_success_bits_that_are_never_cleared_earn_no_pass(tmp_path):
    results = run(tmp_path, only="3-1 3-6", faults=["success-never-cleared"])

    assert [result.verdict for result in results.results] == ["pass", "inconclusive"]


def test_every_check_but_the_attested_has_a_fault():
    targets = {check for fault in SUITE.faults for check in fault.targets}
    assert targets == {check.id for check in SUITE.checks} - {"7-1", "7-2"}
