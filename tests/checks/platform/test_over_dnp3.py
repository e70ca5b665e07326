"""The platform's checks over DNP3 against the simulator: each way of fetching, faults, and several bid codes."""

import json
import socket
import threading
from contextlib import contextmanager
from dataclasses import replace

import pytest

from mtkit.checks.platform.site import PlatformSite
from mtkit.checks.platform.subjects import profile_for
from mtkit.checks.platform.suite import SUITE
from mtkit.checks.products import Product, Protocol
from mtkit.links.dnp3 import server
from mtkit.links.dnp3.points import addresses_of
from tests.commands.in_process import mtkit
from tests.support import finding, free_port, simulated_run, tshark, verdicts, write_site

BY_POLLING = "[settings]\nunsolicited.value = 0\npoll_static.value = 1\nselect_first.value = 1\n"
BY_CLASS_POLLS = "[settings]\nunsolicited.value = 0\npoll_s.value = 5\n"
FEW_POLLS = "[settings]\npoll_s.value = 0\n"


def site_with(folder, *bids, timeout_s=5):
    """Each bid is its product, its own profile's text, and further keys."""
    tables = []
    for number, (product, profile, more) in enumerate(bids, start=1):
        path = folder / f"own-{number}.toml"
        path.write_text(profile, "utf-8")
        bid = {"code": 90000 + number, "product": product, "resource": number, "capacity_mw": 2, "profile": str(path)}
        tables.append(bid | more)
    endpoint = {"host": "127.0.0.1", "protocol": "dnp3", "timeout_s": timeout_s}
    return PlatformSite.model_validate({"trader": {"name": "-", "id": "12345678"}, "endpoint": endpoint, "bid": tables})


def not_passed(results):
    return {(r.subject, r.id): r.verdict for r in results.results if r.verdict != "pass"}


@pytest.mark.parametrize("product", list(Product))
def test_a_bundled_map_is_assumed_throughout_and_gives_each_point_its_own_index(product):
    profile = profile_for(product, Protocol.DNP3)

    keys = [address.key for address in addresses_of(profile.points(address="10")).values()]
    assert None not in keys and len(set(keys)) == len(keys)
    assert {signal.basis for signal in profile.signals.values()} == {"assumed"}
    assert profile.signals.keys() == profile_for(product, Protocol.IEC61850).signals.keys()


@pytest.mark.parametrize("profile", [BY_POLLING, BY_CLASS_POLLS, FEW_POLLS])
def test_a_conforming_trader_passes_however_it_is_read(profile, tmp_path):
    results = simulated_run(tmp_path, site_with(tmp_path, ("supplemental", profile, {})))

    assert len(results.results) == 14 and not_passed(results) == {}


@pytest.mark.parametrize(
    ("name", "product", "profile", "words"),
    [
        ("frozen-records", "spinning", BY_POLLING, "stands still"),
        ("duplicated-records", "spinning", FEW_POLLS, "repeated time"),
        ("invalid-quality", "spinning", BY_CLASS_POLLS, ""),
        ("dropped-link", "spinning", FEW_POLLS, "link dropped"),
        ("burst-records", "sreg", FEW_POLLS, ""),
        ("wrong-type", "spinning", FEW_POLLS, "10/AI 11 is float32 (g30v5)"),
        ("missing-parameter", "spinning", FEW_POLLS, "10/AI 11 does not exist"),
        ("refuses-end", "supplemental", BY_CLASS_POLLS, "BLOCKED"),
        ("stuck-reply", "spinning", BY_POLLING, "on already"),
    ],
)
def test_a_fault_fails_its_own_check_alone(name, product, profile, words, tmp_path):
    fault = next(fault for fault in SUITE.faults if fault.name == name)

    results = simulated_run(tmp_path, site_with(tmp_path, (product, profile, {})), faults=[name])

    seen = verdicts(results)
    targets = set(fault.targets) & seen.keys()
    assert targets <= {check for check, verdict in seen.items() if verdict == "fail"} <= targets | set(fault.also)
    caught = finding(results, min(targets))
    assert words in " ".join(text.en for text in (caught.summary, caught.observed, caught.fix, *caught.details))


def test_bid_codes_at_their_own_addresses_and_at_a_shared_one(tmp_path):
    signals = profile_for(Product.SPINNING, Protocol.DNP3).signals
    moved = (f'"{name}".address = "{each.kind} {300 + n}"' for n, (name, each) in enumerate(signals.items()))
    bids = [("supplemental", "", {}), ("dreg", "", {}), ("spinning", "\n".join(["[signals]", *moved]), {"address": 10})]

    results = simulated_run(tmp_path, site_with(tmp_path, *bids), skip=("1.2", "1.5"))

    assert {result.subject for result in results.results} >= {"90001", "90002", "90003"}
    assert not_passed(results) == {}
    capture, decode_as = tmp_path / "run" / "dnp3.pcap", "tcp.port==1-65535,dnp3"
    assert set(tshark(capture, decode_as, "-Y", "dnp3.al.func == 5", "-Tfields", "-e", "dnp3.dst")) == {"10", "11"}
    assert tshark(capture, decode_as, "-Y", "_ws.malformed || tcp.stream > 0 || (tcp.len > 0 && !dnp3)") == []


@pytest.mark.parametrize("absent", ["90001", "90002"])
def test_an_outstation_that_does_not_answer_costs_only_its_bid_code(absent, monkeypatch, tmp_path):
    def without_it(served):
        elsewhere = [replace(p, place=replace(p.place, devices=("77",))) for p in served.points[absent]]
        return server.Dnp3Server(replace(served, points={**served.points, absent: elsewhere}))

    monkeypatch.setattr(server, "new_server", without_it)
    site = site_with(tmp_path, ("spinning", "", {}), ("spinning", "", {}), timeout_s=1)

    results = simulated_run(tmp_path, site, only=("1.3", "3.1"))

    assert not_passed(results) == {(absent, "1.3"): "fail", (absent, "3.1"): "inconclusive"}
    assert "although others there do" in next(r.finding for r in results.results if r.verdict == "fail").summary.en


def test_a_signal_without_an_index_is_absent_and_its_command_is_never_sent(tmp_path):
    profile = '[signals]\n"resource.soc".address = "AI ?"\n"notice.shortage".address = "?"'

    results = simulated_run(tmp_path, site_with(tmp_path, ("spinning", profile, {})), only=("1.3", "3.1"))

    assert verdicts(results) == {"1.3": "fail", "3.1": "fail"}
    assert tshark(tmp_path / "run" / "dnp3.pcap", "tcp.port==1-65535,dnp3", "-Y", "dnp3.al.func in {3,4,5}") == []


@contextmanager
def stranger(greeting):
    with socket.create_server(("127.0.0.1", 0)) as listener:

        def serve():
            with listener.accept()[0] as client:
                client.sendall(greeting or b"")
                while greeting is not None and client.recv(1024):
                    pass

        threading.Thread(target=serve, daemon=True).start()
        yield listener.getsockname()[1]


def causes(folder, port):
    site = write_site(folder, port, endpoint='protocol = "dnp3"\ntimeout_s = 1')
    done = mtkit("check", site, "--skip", "vpn", "--allow-commands", "--json", cwd=folder)
    return {(result["cause"], result["verdict"]) for result in json.loads(done.stdout)["results"]}


@pytest.mark.parametrize(
    ("greeting", "cause"), [(b"", "silent"), (b"SSH-2.0-OpenSSH_9.2\r\n", "other_protocol"), (None, "hung_up")]
)
def test_a_peer_that_is_no_outstation_gives_one_cause(greeting, cause, tmp_path):
    with stranger(greeting) as port:
        assert causes(tmp_path, port) == {(cause, "inconclusive")}


def test_a_closed_port_gives_one_cause(tmp_path):
    assert causes(tmp_path, free_port()) == {("closed_port", "inconclusive")}
