import pytest
from hypothesis import HealthCheck, settings

from tests.support import ENVIRONMENT, ROOT

pytest.register_assert_rewrite(
    "tests.checks.platform.fault_table", "tests.checks.dreams.fault_table", "tests.checks.platform.edreg.runs"
)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


_NEAR_THE_SYSTEM = [ROOT / "tests" / name for name in ("base", "links", "record", "runner", "site")]


def pytest_itemcollected(item):
    """CI has no time to run all under Wine as well, so it takes the stages that use clocks, sockets and files."""
    if any(map(item.path.is_relative_to, _NEAR_THE_SYSTEM)):
        item.add_marker("windows")


def pytest_collection_modifyitems(items):
    """Tests that wait on the real clock go first, so that the others run while they wait."""
    items.sort(key=lambda item: item.get_closest_marker("real_time") is None)


@pytest.fixture(autouse=True)
def _own_state(tmp_path_factory, monkeypatch):
    """What one test leaves standing at a port is nothing to another that gets the same port, nor to the user."""
    state = str(tmp_path_factory.mktemp("state"))
    monkeypatch.setenv("MTKIT_STATE", state)
    monkeypatch.setitem(ENVIRONMENT, "MTKIT_STATE", state)
