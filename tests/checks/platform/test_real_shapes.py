"""The shapes that real traders' IEC 61850 servers and clients have, on libiec61850 where it can show them."""

import json
import socket
import subprocess
import sys
import time
from functools import partial

import pytest
from open61850.mms import (
    AssociationParameters,
    DataAccessError,
    MmsClient,
    MmsTimeout,
    ObjectName,
    ServiceError,
    pdu,
    rcb,
)
from open61850.server import protocol
from open61850.server.server import ServerConnection

from mtkit.checks.platform.sim import uploads
from mtkit.links.iec61850 import session
from mtkit.links.iec61850.browse import Device, matching_devices
from mtkit.links.iec61850.link import Iec61850Link
from mtkit.links.iec61850.reports import Subscription
from mtkit.links.interface import LinkError
from mtkit.links.tcp import Peer
from mtkit.suite.installed import find_suite, load_site
from tests.checks.platform.odd_traders import wrap
from tests.commands.in_process import mtkit
from tests.peers.processes import libiec61850_trader, need_linux_peers
from tests.support import (
    MTKIT,
    ROOT,
    by_id,
    finding,
    free_port,
    journal_of,
    running,
    simulated_run,
    verdicts,
    write_site,
)


def check(folder, site, only, *more):
    return by_id(mtkit("check", site, "--only", only, "--json", *more, cwd=folder))


@pytest.mark.parametrize(
    ("product", "size", "verdict"), [("sreg", 4096, "inconclusive"), ("sreg", 8192, "pass"), ("spinning", 700, "pass")]
)
def test_a_small_pdu_fails_no_sound_server(product, size, verdict, monkeypatch, tmp_path):
    # libiec61850's own limit is compiled in. It keeps to a client's smaller one in the same way.
    monkeypatch.setattr(session, "AssociationParameters", partial(AssociationParameters, max_pdu_size=size))
    with libiec61850_trader(product) as trader:
        result = check(tmp_path, write_site(tmp_path, trader.port, product), "1.3")["1.3"]

    assert result["verdict"] == verdict
    assert verdict == "pass" or "AISRE within its maximum PDU of 4,096 bytes" in result["summary"]


@pytest.mark.parametrize(("error", "verdict"), [((7, 2), "fail"), ((7, 3), "inconclusive"), ((0, 0), "inconclusive")])
def test_only_a_data_set_that_is_said_not_to_exist_is_absent(error, verdict, monkeypatch, tmp_path):
    def members(original, client, name):
        if name.endswith("AISUP"):
            raise ServiceError(*error)
        return original(client, name)

    wrap(monkeypatch, MmsClient, "get_data_set_members", members)

    assert verdicts(simulated_run(tmp_path, only=("1.3",))) == {"1.3": verdict}


@pytest.mark.parametrize(("attribute", "check_id"), [("DatSet", "1.3"), ("TrgOps", "1.3"), ("ctlModel", "3.1")])
def test_a_setting_that_cannot_be_read_just_now_is_not_absent(attribute, check_id, monkeypatch, tmp_path):
    def read(original, client, names):
        results = zip(names, original(client, names), strict=True)
        return [DataAccessError(2) if str(name).endswith(attribute) else result for name, result in results]

    wrap(monkeypatch, MmsClient, "read_many", read)

    assert verdicts(simulated_run(tmp_path, only=(check_id,))) == {check_id: "inconclusive"}


def test_device_names_of_2022_are_found_by_init_and_check(tmp_path):
    with libiec61850_trader("dreg", "names-2022") as trader:
        mtkit("init", "--browse", "--host", "127.0.0.1", "--port", trader.port, cwd=tmp_path)
        (bid,) = load_site(tmp_path / "site.toml").site.bid

        assert (bid.code, bid.product, bid.resource) == (8477, "dreg", 8623)
        assert check(tmp_path, "site.toml", "1.3")["1.3"]["verdict"] == "pass"


@pytest.mark.parametrize(
    ("served", "found"), [(["INVERTER1", "R1"], ["R1"]), (["R1", "XR00001"], ["XR00001"]), (["R10", "R101"], [])]
)
def test_an_unpadded_name_is_not_taken_for_another_device(served, found):
    assert matching_devices(served, ["ASR00001", "*R00001"]) == found


@pytest.mark.parametrize(
    ("pattern", "found"),
    [("AS*", ["ASR1", "ASG2"]), ("ASR?", ["ASR1"]), ("*[GX]2", ["ASG2"]), ("*R[12]", ["ASR1", "R2"])],
)
def test_a_device_pattern_may_end_in_anything(pattern, found):
    assert matching_devices(["ASR1", "ASG2", "R2"], [pattern]) == found


def test_a_server_that_wants_a_password(tmp_path):
    with libiec61850_trader("spinning", "password") as trader:
        result = check(tmp_path, write_site(tmp_path, trader.port, "spinning"), "1.3")["1.3"]

    assert (result["verdict"], "wants a password" in result["summary"]) == ("inconclusive", True)


def test_a_control_handler_that_is_slower_than_the_timeout(tmp_path):
    with libiec61850_trader("supplemental", "slow-control") as trader:
        site = write_site(tmp_path, trader.port, endpoint="timeout_s = 1")
        result = check(tmp_path, site, "2.1", "--allow-commands")["2.1"]

    assert (result["verdict"], "within `timeout_s`, 1 s" in result["summary"]) == ("inconclusive", True)


@pytest.mark.parametrize("error", [ConnectionRefusedError, OSError])  # on Linux, and on Windows
def test_a_host_that_is_a_listening_address(error, monkeypatch):
    def fails(*_):
        raise error

    monkeypatch.setattr(socket, "create_connection", fails)

    with pytest.raises(LinkError, match="listen on every interface"):
        Peer("0.0.0.0", 102).connect(lambda: None)


@pytest.mark.parametrize(("drops", "verdict"), [(2, "pass"), (3, "inconclusive")])
def test_a_link_that_drops_while_it_is_set_up_is_tried_three_times(drops, verdict, monkeypatch, tmp_path):
    links = []

    def attach(original, link, *arguments):
        links.append(link)
        if len(links) <= drops:
            link._client.close()
        return original(link, *arguments)

    wrap(monkeypatch, Iec61850Link, "attach", attach)

    assert verdicts(simulated_run(tmp_path, only=("1.3",))) == {"1.3": verdict}


def three_bid_codes(product="supplemental"):
    site = find_suite("platform").simulator().demo_site(product, "iec61850")
    bids = tuple(site.bid[0].model_copy(update={"code": 90001 + n, "resource": 1 + n}) for n in range(3))
    return site.model_copy(update={"bid": bids})


@pytest.mark.parametrize("mishap", ["ignores", "rejects", "hangs up"])
def test_a_server_that_agrees_to_several_requests_at_once_and_takes_one(mishap, monkeypatch, tmp_path):
    crowded = []

    def handle(original, connection, request):
        if not connection.iso._sock._unread:
            return original(connection, request)
        crowded.append(request)
        if mishap == "rejects":
            connection.send(protocol.reject(protocol.decode_request(request).invoke_id, reason=1, code=6))
        return mishap != "hangs up"

    wrap(monkeypatch, ServerConnection, "_handle", handle)

    assert [result.verdict for result in simulated_run(tmp_path, three_bid_codes(), only=("1.3",)).results] == [
        "pass"
    ] * 3
    assert crowded


@pytest.mark.parametrize("size", [700, 65_000])
def test_a_foreign_server_describes_itself_alike_when_it_is_hurried(size, monkeypatch):
    monkeypatch.setattr(session, "AssociationParameters", partial(AssociationParameters, max_pdu_size=size))
    with libiec61850_trader("sreg") as trader, session.associate(Peer("127.0.0.1", trader.port, 60), id, int) as client:
        slowly, hurried = (Device.browsed(client, "BESSR00001", hurried=each) for each in (False, True))

    assert slowly.find(["SREMMXU10.Hz.mag.i"], ["MX"])
    assert vars(hurried) == vars(slowly)


def test_a_foreign_server_gives_a_data_set_whole_as_it_gives_the_members():
    with libiec61850_trader("sreg") as trader, session.associate(Peer("127.0.0.1", trader.port, 60), id, int) as client:
        blocks = Device.browsed(client, "BESSR00001").blocks
        name = max((rcb.read_status(client, block).dat_set for block in blocks), key=lambda each: "AISRE" in each)
        members = client.get_data_set_members(name)
        whole, by_name = client.read_data_set(name), client.read_many(members)

    assert len(members) > 40
    assert list(map(type, whole)) == list(map(type, by_name))  # the values move on


@pytest.mark.parametrize("mishap", [None, "cut short", "refused", "denied", "garbled", "silent", "hangs up"])
def test_present_values_come_whether_or_not_a_data_set_can_be_read_whole(mishap, monkeypatch, tmp_path):
    tried = []

    def service(original, connection, request):
        name = request.service == pdu.SERVICE_READ and protocol.read_request(request.content)[0]
        if not (mishap and isinstance(name, ObjectName)):
            return original(connection, request)
        if mishap == "hangs up":
            raise ConnectionResetError
        if mishap == "refused":
            return protocol.confirmed_error(request.invoke_id, 3, 0)
        model = connection.server.model
        values = [model.read(member) for member in model.data_sets[name]]
        content = protocol.read_response([3] * len(values) if mishap == "denied" else values[1:])
        return protocol.confirmed_response(
            request.invoke_id, request.service, content[: -1 if mishap == "garbled" else None]
        )

    def read(original, client, name):
        tried.append(name)
        if mishap == "silent":
            raise MmsTimeout
        return original(client, name)

    wrap(monkeypatch, ServerConnection, "_service", service)
    wrap(monkeypatch, session.Client, "read_data_set", read)

    results = simulated_run(tmp_path, three_bid_codes("sreg"), only=("1.3",)).results

    asked = [entry["values"] for entry in journal_of(tmp_path / "run") if entry.get("asked")]
    assert [result.verdict for result in results] == ["pass"] * 3
    assert sum("resource.frequency[10]" in values for values in asked) == 3
    assert len(tried) == 1 if mishap else len(tried) >= 3


@pytest.mark.parametrize("drops", [False, True])
def test_all_bid_codes_are_browsed_before_any_is_asked_to_report(drops, monkeypatch, tmp_path):
    done = []

    def browse(original, link, subject, points):
        done.append(subject)
        if drops and len(done) == 2:
            link._client.close()
        return original(link, subject, points)

    wrap(monkeypatch, Iec61850Link, "browse", browse)
    wrap(monkeypatch, Subscription, "start", lambda original, each: done.append("report") or original(each))

    results = simulated_run(tmp_path, three_bid_codes(), only=("1.3",))

    assert [result.verdict for result in results.results] == ["pass"] * 3
    assert drops or sorted(done[:3]) == ["90001", "90002", "90003"]


@pytest.mark.parametrize("product", ["sreg", "spinning"])
@pytest.mark.parametrize("high_half", [True, False])
def test_times_in_milliseconds_are_named(product, high_half, monkeypatch, tmp_path):
    halves = uploads.halves
    monkeypatch.setattr(uploads, "halves", lambda s: (halves(s * 1000)[0] * high_half, halves(s * 1000)[1]))

    results = simulated_run(tmp_path, product, only=("1",), window_s=60 if product == "sreg" else 240)

    assert verdicts(results)["1.1"] == "fail"
    assert "in milliseconds" in finding(results, "1.1").summary.en
    assert "error" not in verdicts(results).values()


def test_libiec61850s_client_gets_all_its_commands_through_to_the_simulator(tmp_path):
    need_linux_peers()
    port = free_port()
    with running([*MTKIT, "simulate", write_site(tmp_path, port)], cwd=tmp_path) as simulator:
        assert any(str(port) in line for line in simulator.stdout)
        began = time.time()
        script = [sys.executable, "-m", "tests.peers.libiec61850_client", str(port)]
        seen = json.loads(subprocess.run(script, cwd=ROOT, stdout=subprocess.PIPE, check=True, timeout=80).stdout)

    assert (seen["notice"], seen["start"], seen["end"]) == (True, [True, True], [True, True])
    assert seen["replies"]["types"] == ["boolean"] * 5
    for report in (seen["bid"], seen["resource"]):
        assert report["types"][0] == "integer"
        assert "structure" not in report["types"]
        assert began - 1 <= report["time"] <= time.time()
