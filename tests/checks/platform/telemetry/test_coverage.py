"""Which records fill a slot, as criteria (1) and (2) both see it."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.checks.platform.telemetry.arrivals import OPENED, judged, record


def test_a_report_still_in_flight_is_not_missing():
    records = [record(OPENED + 60 * n + 10, OPENED + 60 * n + 10) for n in range(4)]

    rate, completeness = judged(records, seconds=255, tail=0)  # the fifth was due 5 s ago

    assert (rate.verdict, completeness.verdict, completeness.measured["expected"]) == ("pass", "inconclusive", 4)


@pytest.mark.parametrize("flaw", [{"valid": False}, {"asked": True}])
def test_invalid_records_and_answers_to_our_own_question_fill_nothing(flaw):
    rate, completeness = judged([record(OPENED + 60 * n, OPENED + 60 * n, **flaw) for n in range(62)])

    assert (rate.verdict, completeness.verdict, completeness.measured["received"]) == ("fail", "fail", 0)


@given(st.integers(0, 4000))
def test_no_data_is_never_a_pass(seconds):
    assert "pass" not in [finding.verdict for finding in judged([], seconds=seconds)]
