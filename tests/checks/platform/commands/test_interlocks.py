"""What the endpoint shows can stop a command that was agreed to."""

from tests.checks.platform.odd_traders import showing_at_first, site_with
from tests.support import START, simulated_run, verdicts


def test_a_live_bid_codes_real_dispatch_and_notice_are_left_alone(arrived, monkeypatch, tmp_path):
    showing_at_first(monkeypatch, {"dispatch.service_end": START + 1800, "notice.shortage": True})

    results = simulated_run(tmp_path, site_with(code=17, live=True), only=("2.1", "3.1"))

    assert (verdicts(results), arrived) == ({"2.1": "inconclusive", "3.1": "inconclusive"}, [])
