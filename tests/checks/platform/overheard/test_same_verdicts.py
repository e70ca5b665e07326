"""A live run and the capture of it agree wherever the wire can tell."""

import pytest

from mtkit.checks.platform.suite import SUITE
from tests.checks.platform.overheard.captured import judged, live
from tests.support import finding, verdicts

NEED_A_FILE, NO_CUE = {"1.4", "1.5"}, {"4.1", "4.2", "4.4"}
each_protocol = pytest.mark.parametrize("protocol", ["dnp3", "iec61850"])


def on_the_wire(results):
    return {
        check: verdict for check, verdict in verdicts(results).items() if check not in NEED_A_FILE | NO_CUE | {"vpn"}
    }


@each_protocol
@pytest.mark.parametrize("product", ["supplemental", "spinning", "sreg"])
def test_a_sound_endpoint_passes_all_but_the_replies_that_have_no_cue(protocol, product, tmp_path):
    ran = live(tmp_path, product, protocol, window_s=200, rehearse_order=True, skip=("vpn",))

    captured = judged(tmp_path)

    assert on_the_wire(captured) == on_the_wire(ran)
    assert {check for check, verdict in on_the_wire(captured).items() if verdict != "pass"} == {"1.2"}
    for check in NO_CUE & verdicts(ran).keys():
        assert verdicts(captured)[check] == "inconclusive"
        assert "went on at 2026-03-10 10:" in finding(captured, check).summary.en


@each_protocol
@pytest.mark.parametrize(
    "name",
    [
        *("slow-rate", "clock-8h", "dropped-link", "missing-parameter", "wrong-type", "wrong-identity"),
        *("start-time-8h", "capacity-scale", "refuses-end", "baseline-scale", "refuses-notice"),
        *("silent-reply", "stuck-reply", "order-sensitive", "swapped-end-replies"),
    ],
)
def test_a_fault_fails_the_same_checks(protocol, name, tmp_path):
    fault = next(each for each in SUITE.faults if each.name == name)
    product = "sreg" if name.startswith("baseline") else "supplemental"
    window_s = {"dropped-link": 1500, "slow-rate": 600}.get(name, 200)
    rehearse = name == "order-sensitive"
    ran = live(tmp_path, product, protocol, name, window_s=window_s, rehearse_order=rehearse, skip=("vpn",))

    captured = on_the_wire(judged(tmp_path))

    assert captured == on_the_wire(ran)
    assert {captured[check] for check in captured.keys() & set(fault.targets)} == {"fail"}
