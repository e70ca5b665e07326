import gc
import os
import random
import tempfile
from collections import defaultdict
from itertools import count
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from mtkit.base.garbage import collect_seldom
from tests.support import ENVIRONMENT, ROOT, SHELF

collect_seldom()  # as the program does
pytest.register_assert_rewrite(
    "tests.checks.platform.fault_table", "tests.checks.dreams.fault_table", "tests.checks.platform.edreg.runs"
)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


_OF_THE_RULES = [ROOT / "tests" / name for name in ("checks", "mutation")]
_BETWEEN_WAITS = 8


def pytest_addoption(parser):
    parser.addoption("--cases", type=int, help="of each table of cases for the suites' rules, run only so many")
    parser.addoption("--by-file", action="store_true", help="with --cases, count each file as one table")
    parser.addoption("--share", default="0/1", help="K/N: run every Nth test, from the Kth")
    parser.addoption("--passed", type=Path, help="a file to list the tests that pass in; those in it are left out")


def pytest_configure(config):
    if hasattr(config, "workerinput"):
        return
    shelf = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    config.add_cleanup(shelf.cleanup)
    os.environ[SHELF] = shelf.name
    if path := config.getoption("passed"):
        config.pluginmanager.register(_Passed(path))


class _Passed:
    def __init__(self, path):
        self._path, self._failed = path, set()

    def pytest_runtest_logreport(self, report):
        if report.failed:
            self._failed.add(report.nodeid)
        elif report.when == "teardown" and report.nodeid not in self._failed:
            with self._path.open("a", encoding="utf-8") as file:
                print(report.nodeid, file=file)


def pytest_collection_modifyitems(config, items):
    """Tests that wait on the real clock come early, with enough others between them to keep the cores busy."""
    if most := config.getoption("cases"):
        tables = defaultdict(list)
        for item in items:
            if any(map(item.path.is_relative_to, _OF_THE_RULES)):
                tables[item.path, config.getoption("by_file") or item.originalname].append(item)
        spared = {item for rows in tables.values() for item in random.Random(0).sample(rows, len(rows))[most:]}
        items[:] = [item for item in items if item not in spared]
    waiting, working = count(0, _BETWEEN_WAITS), count()
    items.sort(key=lambda item: next(waiting if item.get_closest_marker("real_time") else working))
    first, step = map(int, config.getoption("share").split("/"))
    items[:] = items[first::step]
    if (path := config.getoption("passed")) and path.exists():
        passed = set(path.read_text(encoding="utf-8").splitlines())
        items[:] = [item for item in items if item.nodeid not in passed]
    gc.freeze()  # the modules and the tests stay to the end


@pytest.fixture(autouse=True)
def _own_state(monkeypatch):
    """What one test leaves standing at a port is nothing to another that gets the same port, nor to the user."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as state:
        monkeypatch.setenv("MTKIT_STATE", state)
        monkeypatch.setitem(ENVIRONMENT, "MTKIT_STATE", state)
        yield
