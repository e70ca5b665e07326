import pytest

from mtkit.checks.platform.sim.ems import Ems
from tests.checks.platform.odd_traders import wrap


@pytest.fixture
def arrived(monkeypatch):
    commands = []
    wrap(
        monkeypatch,
        Ems,
        "_take",
        lambda take, ems, *command: commands.append((*command, ems._loop.time())) or take(ems, *command),
    )
    return commands
