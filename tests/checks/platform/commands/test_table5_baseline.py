"""Table 5, item 2.3: the shift of the frequency baseline."""

from tests.checks.platform.odd_traders import showing_at_first
from tests.support import finding, simulated_run, verdicts


def test_a_baseline_in_another_unit_is_left_alone(arrived, monkeypatch, tmp_path):
    showing_at_first(monkeypatch, {"baseline.frequency": 600})

    results = simulated_run(tmp_path, "sreg", only=("2.3",))

    assert (verdicts(results), arrived) == ({"2.3": "inconclusive"}, [])
    assert "600 Hz" in finding(results, "2.3").summary.en
