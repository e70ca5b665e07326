"""The simulator's faults as test cases, which file runs each, and what catching one means."""

from pathlib import Path

import pytest

from mtkit.checks.dreams.suite import SUITE
from tests.checks.dreams.runs import run, site, told

ADVISORY = "takes-out-of-range"
ON_BOTH_TABLES = ("power-x1000", "timestamp-index")
NEED_THEIR_TIME = ("half-hourly", "records-lost", "newest-first")

HINTS = {
    "wrong-master": "master_address = 100",
    "power-x1000": "1,000 times too large",
    "frequency-in-hz": "is 6 Hz",
    "reactive-in-kvar": "1,000 times too small",
    "empty-records": "while the polls around it show",
    "no-state-events": "no change-of-state event told of AI 14",
    "success-sent-again": "did not return to zero",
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

HERE = Path(__file__).parent

# The files that test the faults whose first target is one of these checks. test_faults.py tests all the others.
OWN_FILES = {
    "test_item1_communication.py": ("1-1", "1-2"),
    "readings/test_item2_1_values.py": ("2-1",),
    "readings/test_item2_2_bands.py": ("2-2",),
    "readings/test_item2_3_output.py": ("2-3",),
    "readings/test_item2_4_periodic.py": ("2-4",),
    "recovery/test_item4_backlog.py": ("4-1", "buffer"),
    "recovery/test_item5_6_outages.py": ("5-1", "5-2", "6-1", "6-2", "restart"),
    "protocol/test_dead_band.py": ("dead-band",),
    "protocol/test_keep_alive.py": ("keep-alive",),
    "protocol/test_withheld_events.py": ("event-classes", "retry"),
}


def file_of(fault):
    return HERE / next((name for name, checks in OWN_FILES.items() if fault.targets[0] in checks), "test_faults.py")


def cases(file):
    """The rows of the table that this test file runs."""
    rows = [row for row in all_cases() if file_of(row.values[0]).samefile(file)]
    assert rows, f"no fault belongs to {file}"
    return rows


def all_cases():
    """Storage where a fault fits both tables, since its run is the quicker."""
    for fault in (fault for fault in SUITE.faults if fault.name != ADVISORY):
        for kind in ("renewable", "storage") if fault.name in ON_BOTH_TABLES else fault.products or ["storage"]:
            yield pytest.param(fault, kind, id=f"{fault.name}-{kind}")


def assert_caught_alone(fault, kind, tmp_path):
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
