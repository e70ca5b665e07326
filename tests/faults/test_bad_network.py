"""Runs against a faulty trader through a harmful proxy. FAULT_SEEDS=20 in the environment tries more than CI does."""

import os
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import pytest

from mtkit.checks.platform.sim import api_client
from mtkit.checks.platform.sim.ems import Ems
from tests.faults.proxy import HARMS, HOST, Proxy
from tests.faults.runs import change_site, demo_site
from tests.support import free_port, journal_of, simulated_run, verdicts

pytestmark = [
    pytest.mark.real_time,
    pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning"),
]

SEEDS = range(int(os.environ.get("FAULT_SEEDS", "1")))
SHORT_S, AMPLE_S = 0.5, 60  # a slow machine only adds time-outs, which must be survived as well
LINK_FAULTS = {"late-records": "1.1", "capacity-scale": "2.1", "silent-reply": "4.3", "silent-service-start": "4.1"}
API_FAULTS = {"wrong-day": "4.9", "reply-other-capacity": "4.10"}
CHUNKS_TO_ATTACH = {"iec61850": 60, "dnp3": 12}


@pytest.fixture(autouse=True)
def no_traceback(capfd, caplog):
    yield
    assert "Traceback" not in capfd.readouterr().err
    assert not [record for record in caplog.get_records("call") if record.exc_info]


def assert_survived(results, folder, faults, *, as_it_was):
    assert [entry for entry in journal_of(folder / "run") if entry["kind"] == "crashed"] == []
    assert "error" not in verdicts(results).values()
    assert "pass" not in [verdicts(results)[check] for check in faults.values()]
    assert as_it_was or (results.alarms and results.exit_status)


def over_a_link(protocol, harm, seed, folder, monkeypatch, *, attaching=False):
    arrived, take, proxies = [], Ems.on_command, []
    monkeypatch.setattr(Ems, "on_command", lambda ems, *command: arrived.append(command) or take(ems, *command))

    async def drive(run):
        target, among = run.plan.loaded.site.endpoint.port, CHUNKS_TO_ATTACH[protocol] if attaching else 40
        with closing(Proxy(target, harm, seed, among=among, delay_s=1.5 * SHORT_S, clock=run.clock)) as proxy:
            proxies.append(proxy)
            change_site(run, endpoint={"port": proxy.port, "timeout_s": AMPLE_S if harm == "split" else SHORT_S})
            if attaching:
                proxy.arm()
            run.journal.listeners.append(lambda entry: entry.kind == "attached" and proxy.arm())
            await run.carry_out()

    site, only = demo_site("supplemental", protocol), ("1.1", "2", "3.1", "4.1", "4.3")
    results = simulated_run(folder, site, faults=LINK_FAULTS, drive=drive, only=only, window_s=180)

    raised = [name for name, value in arrived if value is True and name.startswith("dispatch")]
    as_it_was = raised[-1:] != ["dispatch.start"] and not any(value is True for value in dict(arrived).values())
    assert_survived(results, folder, LINK_FAULTS, as_it_was=as_it_was)
    assert proxies[0].harmed or all(result.cause for result in results.results)
    return results


def over_the_api(harm, seed, folder, monkeypatch):
    """One proxy stands before the API, and one before the trader's callback."""
    timeout_s, press, clients, proxies = AMPLE_S if harm == "split" else SHORT_S, api_client.ApiClient._press, [], []

    def proxy_to(target, **keywords):
        proxies.append(stack.enter_context(closing(Proxy(target, harm, seed, count=1, **keywords))))
        proxies[-1].arm()
        return proxies[-1].port

    def press_with_a_proxy(client, *arguments):
        if not clients:
            clients.append(client)
            client._server.url = f"http://{HOST}:{proxy_to(urlsplit(client._server.url).port, among=6)}"
        press(client, *arguments)

    async def drive(run):
        port = free_port()
        proxy_to(port, among=8, port=run.plan.loaded.site.api.port)
        change_site(run, api={"port": port}, endpoint={"timeout_s": timeout_s})
        await run.carry_out()

    monkeypatch.setattr(api_client, "_TIMEOUT_S", timeout_s)
    monkeypatch.setattr(api_client.ApiClient, "_press", press_with_a_proxy)
    with ExitStack() as stack:
        results = simulated_run(
            folder, "edreg", faults=API_FAULTS, drive=drive, only=("2.4", "4.7", "4.8", "4.9", "4.10")
        )

    dispatch = clients[0]._plants["90001"].dispatch
    assert_survived(results, folder, API_FAULTS, as_it_was=dispatch is None or not dispatch.power_kw)
    assert any(proxy.harmed for proxy in proxies) or verdicts(results)["4.7"] != "pass"
    return results


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("protocol", ["iec61850", "dnp3"])
def test_a_link_that_is_harmed_in_a_dispatch(protocol, harm, seed, tmp_path, monkeypatch):
    over_a_link(protocol, harm, seed, tmp_path, monkeypatch)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("harm", ["cut", "stall", "corrupt"])
@pytest.mark.parametrize("protocol", ["iec61850", "dnp3"])
def test_a_link_that_is_harmed_while_it_is_set_up(protocol, harm, seed, tmp_path, monkeypatch):
    over_a_link(protocol, harm, seed, tmp_path, monkeypatch, attaching=True)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("harm", ["cut", "outage", "drop", "stall", "corrupt"])
def test_an_api_that_is_harmed(harm, seed, tmp_path, monkeypatch):
    over_the_api(harm, seed, tmp_path, monkeypatch)


@pytest.mark.parametrize("protocol", ["iec61850", "dnp3"])
def test_a_link_in_pieces_changes_no_verdict(protocol, tmp_path, monkeypatch):
    results = over_a_link(protocol, "split", 0, tmp_path, monkeypatch, attaching=True)

    assert verdicts(results) == dict.fromkeys(LINK_FAULTS.values(), "fail") | {"2.2": "pass", "3.1": "pass"}


def test_an_api_in_pieces_changes_no_verdict(tmp_path, monkeypatch):
    found = verdicts(over_the_api("split", 0, tmp_path, monkeypatch))

    assert [found[check] for check in ("4.7", "4.8", "4.9", "4.10")] == ["pass", "pass", "fail", "fail"]
