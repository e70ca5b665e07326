"""Table 4, criterion (3): every parameter is uploaded."""

from mtkit.links.iec61850.server import Iec61850Server
from tests.checks.platform.odd_traders import wrap
from tests.support import simulated_run, verdicts


def test_a_parameter_that_turns_invalid_for_the_hour_fails(monkeypatch, tmp_path):
    def invalid_once_running(publish, server, subject, values, invalid=()):
        publish(server, subject, values, ["resource.soc"] if server._server.connections else invalid)

    wrap(monkeypatch, Iec61850Server, "publish", invalid_once_running)

    results = simulated_run(tmp_path, only=("1.1", "1.3"))

    assert verdicts(results) == {"1.1": "pass", "1.3": "fail"}
