"""The simulator's faults as test cases, which file runs each, and what catching one means."""

from pathlib import Path

import pytest

from mtkit.checks.platform.suite import SUITE
from tests.support import finding, simulated_run, verdicts

HERE = Path(__file__).parent

# The files that test the faults whose first target is one of these checks. test_faults.py tests all the others.
OWN_FILES = {
    "commands/test_table6_notice.py": ("3.1",),
}

# What the finding must tell the engineer, for faults with a usual cause.
HINTS = {
    "clock-8h": "8 hours",
    "frozen-records": "stands still",
    "dropped-link": "link dropped",
    "duplicated-records": "with a repeated time",
    "missing-parameter": "InBatV",
    "wrong-type": "float32",
    "scale-error": "10 times too",
    "wrong-sign": "sign looks reversed",
    "counter-backwards": "ran backwards",
    "start-time-8h": "8 hours",
    "capacity-scale": "10 times too large",
    "stuck-reply": "on already",
    "swapped-replies": "swapped",
    "order-sensitive": "rehearsal",
}


def file_of(fault):
    return HERE / next((name for name, checks in OWN_FILES.items() if fault.targets[0] in checks), "test_faults.py")


def cases(file):
    """The rows of the table that this test file runs."""
    rows = [row for row in all_cases() if file_of(row.values[0]).samefile(file)]
    assert rows, f"no fault belongs to {file}"
    return rows


def all_cases():
    """Each fault on a reserve and on a per-second product, as far as it applies."""
    for fault in SUITE.faults:
        products = [each for each in ("supplemental", "sreg") if each in (fault.products or [each])]
        for product in products or fault.products:
            yield pytest.param(fault, product, id=f"{fault.name}-{product}")


def assert_caught_alone(fault, product, tmp_path):
    # An hour of per-second records is slow to make. Only item 1's faults show in it, and those of 1.3 show at once.
    hour = product == "supplemental" or (fault.targets[0].startswith("1.") and fault.targets != ("1.3",))
    results = simulated_run(tmp_path, product, faults=[fault.name], rehearse_order=True, window_s=None if hour else 320)

    seen = verdicts(results)
    failed = {check for check, verdict in seen.items() if verdict == "fail"}
    targets = set(fault.targets) & seen.keys()
    assert targets
    assert targets <= failed <= targets | set(fault.also)
    assert "error" not in seen.values()
    caught = finding(results, min(targets))
    assert caught.expected and caught.observed and caught.fix and caught.entries
    told = " ".join(text.en for text in (caught.summary, caught.observed, caught.fix, *caught.details))
    assert HINTS.get(fault.name, "") in told
