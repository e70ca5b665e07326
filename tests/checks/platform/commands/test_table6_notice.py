"""Table 6, item 3.1: the shortage notice."""

import pytest

from tests.checks.platform.fault_table import assert_caught_alone, cases


@pytest.mark.parametrize(("fault", "product"), cases(__file__))
def test_a_fault_fails_its_own_check_alone(fault, product, tmp_path):
    assert_caught_alone(fault, product, tmp_path)
