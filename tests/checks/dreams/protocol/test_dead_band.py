"""The dead-band rule."""

import pytest

from tests.checks.dreams.fault_table import assert_caught_alone, cases


@pytest.mark.parametrize(("fault", "kind"), cases(__file__))
def test_a_fault_fails_its_own_check_alone(fault, kind, tmp_path):
    assert_caught_alone(fault, kind, tmp_path)
