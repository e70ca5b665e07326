"""Every fault of the simulator is caught by the check that it targets, and fails no unrelated one."""

import pytest

from mtkit.checks.platform.suite import SUITE
from tests.checks.platform.fault_table import assert_caught_alone, cases, file_of


@pytest.mark.parametrize(("fault", "product"), cases(__file__))
def test_a_fault_fails_its_own_check_alone(fault, product, tmp_path):
    assert_caught_alone(fault, product, tmp_path)


def test_every_check_has_a_fault_and_every_fault_is_tested():
    assert {check for fault in SUITE.faults for check in fault.targets} == {check.id for check in SUITE.checks}
    for file in {file_of(fault) for fault in SUITE.faults}:
        assert "cases(__file__)" in file.read_text(encoding="utf-8"), file
