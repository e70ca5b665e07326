"""Every fault of the simulator is caught by the check that it targets, and fails no unrelated one."""

import pytest

from mtkit.checks.platform.suite import SUITE
from tests.support import finding, simulated_run, verdicts


def cases():
    """Each fault on a reserve and on a per-second product, as far as it applies."""
    for fault in SUITE.faults:
        products = [each for each in ("supplemental", "sreg") if each in (fault.products or [each])]
        for product in products or fault.products:
            yield pytest.param(fault, product, id=f"{fault.name}-{product}")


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
    "stuck-reply": "on all along",
    "swapped-replies": "swapped",
    "order-sensitive": "rehearsal",
}


@pytest.mark.parametrize(("fault", "product"), list(cases()))
def test_a_fault_fails_its_own_check_alone(fault, product, tmp_path):
    # An hour of per-second records is slow to make, and only item 1's faults show in it.
    hour = product == "supplemental" or fault.targets[0].startswith("1.")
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


def test_every_check_has_a_fault():
    assert {check for fault in SUITE.faults for check in fault.targets} == {check.id for check in SUITE.checks}
