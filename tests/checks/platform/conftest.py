import pytest

from mtkit.checks.platform.sim.ems import Ems


@pytest.fixture
def ems(monkeypatch):
    """The simulated EMS, once the run has started."""
    started, begin = [], Ems.begin
    monkeypatch.setattr(Ems, "begin", lambda self: started.append(self) or begin(self))
    return lambda: started[0]
