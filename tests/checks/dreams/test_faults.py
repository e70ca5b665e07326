"""Every fault of the simulator is caught by the check that it targets, and fails no unrelated one."""

import pytest

from mtkit.checks.dreams.suite import SUITE
from tests.checks.dreams.fault_table import assert_caught_alone, cases, file_of


@pytest.mark.parametrize(("fault", "kind"), cases(__file__))
def test_a_fault_fails_its_own_check_alone(fault, kind, tmp_path):
    assert_caught_alone(fault, kind, tmp_path)


def test_every_check_but_the_attested_has_a_fault_and_every_fault_is_tested():
    targets = {check for fault in SUITE.faults for check in fault.targets}
    assert targets == {check.id for check in SUITE.checks} - {"7-1", "7-2"}
    for file in {file_of(fault) for fault in SUITE.faults}:
        assert "cases(__file__)" in file.read_text(encoding="utf-8"), file
