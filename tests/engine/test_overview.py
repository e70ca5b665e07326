import pytest

from mtkit.overview import Overview, overview_of
from mtkit.registry import SUITES, offered


@pytest.mark.parametrize("name", ["platform", "dreams", "route-b", "demand-controller"])
def test_what_list_shows_is_what_the_suite_has(name):
    entry_point = offered(SUITES)[name]

    assert overview_of(entry_point) == Overview.of(entry_point.load()), "run `python -m mtkit.overview`"
