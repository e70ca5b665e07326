"""Table 4, criterion (3): every parameter is uploaded."""

import pytest

from mtkit.checks.platform.sim.uploads import Uploader
from mtkit.links.iec61850.reports import Subscription
from mtkit.links.iec61850.server import Iec61850Server
from tests.checks.platform.odd_traders import wrap
from tests.support import finding, simulated_run, verdicts


def test_a_parameter_that_turns_invalid_for_the_hour_fails(monkeypatch, tmp_path):
    def invalid_once_running(publish, server, subject, values, invalid=()):
        publish(server, subject, values, ["resource.soc"] if server._server.connections else invalid)

    wrap(monkeypatch, Iec61850Server, "publish", invalid_once_running)

    results = simulated_run(tmp_path, only=("1.1", "1.3"))

    assert verdicts(results) == {"1.1": "pass", "1.3": "fail"}


def _with_triggers(monkeypatch, triggers, data_sets="AI"):
    def settings(read, subscription):
        own = read(subscription)
        return own | {"triggers": triggers} if data_sets in own["data_set"] else own

    wrap(monkeypatch, Subscription, "_read_settings", settings)
    monkeypatch.setattr(Uploader, "report", lambda *_: None)


@pytest.mark.parametrize("window", [{"only": ("1.3",)}, {"only": ("1.1", "1.3")}])
def test_blocks_that_only_answer_interrogations_fail(window, monkeypatch, tmp_path):
    _with_triggers(monkeypatch, ["general_interrogation"])

    found = finding(simulated_run(tmp_path, **window), "1.3")

    assert (found.verdict, "never sent" in found.observed.en) == ("fail", True)


def test_alone_it_goes_by_the_triggers_of_the_parameters_blocks(monkeypatch, tmp_path):
    _with_triggers(monkeypatch, ["general_interrogation"], data_sets="DI")

    results = simulated_run(tmp_path, only=("1.3",))

    assert (verdicts(results), results.ended - results.started < 10) == ({"1.3": "pass"}, True)


def test_sound_triggers_earn_no_pass_where_reports_were_awaited_in_vain(monkeypatch, tmp_path):
    _with_triggers(monkeypatch, ["data_change"])

    assert verdicts(simulated_run(tmp_path, only=("1.1", "1.3")))["1.3"] == "inconclusive"
