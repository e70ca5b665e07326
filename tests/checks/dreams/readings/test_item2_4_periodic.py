"""Item 2-4: the periodic records."""

import pytest

from tests.checks.dreams.fault_table import assert_caught_alone, cases
from tests.checks.dreams.recorded import RECORDS, frames_of, judged, rewritten, sort_of
from tests.checks.dreams.runs import verdicts


@pytest.mark.parametrize(("fault", "kind"), cases(__file__))
def test_a_fault_fails_its_own_check_alone(fault, kind, tmp_path):
    assert_caught_alone(fault, kind, tmp_path)


@pytest.mark.parametrize("spoilt", [{"value": 0, "flags": 0x80}, {"value": 0}, {"flags": 0x80}], ids=str)
def test_a_record_that_the_polls_do_not_bear_out_counts_nowhere(spoilt):
    def spoil(_, sent):
        return sent._replace(**spoilt) if sort_of(sent) == RECORDS and sent.index != 32 else sent

    found = verdicts(judged("renewable", rewritten(frames_of("renewable"), spoil)))

    assert {check for check, verdict in found.items() if verdict != "pass"} == {"2-4", "4-1", "5-2", "restart"}
    assert found["2-4"] == "fail"
