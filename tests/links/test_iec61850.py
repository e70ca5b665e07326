"""The IEC 61850 link by itself, and the private names of open61850 that it leans on."""

import inspect
import queue
from contextlib import closing, contextmanager

import pytest
from open61850.data import IntData
from open61850.mms import MmsClient, MmsError, ObjectName, operate, rcb
from open61850.mms.transport import IsoConnection
from open61850.server import MmsServer
from open61850.server.reporting import ReportEngine
from open61850.server.server import ServerConnection

from mtkit.base.clock import Clock
from mtkit.links.icmp import round_trip_in
from mtkit.links.iec61850.session import associate
from mtkit.links.interface import DataType, Kind, Listener, Place, Point, UnreportedError
from mtkit.links.protocols import Served, new_link, new_server
from mtkit.links.tcp import Peer

PLACE = Place(("IEDG00007",), "Values", "urcb")
POWER = Point("power", Kind.AI, DataType.INT32, ("MMXU01.TotW.mag.i",), PLACE, 0.01)
LIMIT = Point("limit", Kind.AO, DataType.INT32, ("GGIO01.AnOut1",), PLACE, 0.01)
BLOCK = ObjectName("LLN0$RP$urcb01", "IEDG00007")


@contextmanager
def serving(**settings):
    commands = []
    server = new_server("iec61850", Served({"7": [POWER, LIMIT]}, lambda *c: not commands.append(c), Clock(), settings))
    try:
        yield server, server.start("127.0.0.1", 0), commands
    finally:
        server.stop()


@contextmanager
def attached(port):
    updates = queue.Queue()
    link = new_link("iec61850", Peer("127.0.0.1", port, 60), Listener(updates.put, lambda: None, updates.put))
    link.open()
    try:
        link.attach("7", [POWER, LIMIT])
        yield link, lambda: updates.get(timeout=60)
    finally:
        link.close()


@pytest.mark.parametrize("select_first", [0, 1])
def test_values_quality_and_both_control_models(select_first):
    with serving(select_first=select_first) as (server, port, commands), attached(port) as (link, next_update):
        server.publish("7", {"power": -12.34})
        server.publish("7", {"power": -12.34}, invalid=["power"])
        link.write("7", "limit", 0.29)

        seen = [(dict(each.values), list(each.invalid), each.asked) for each in (next_update() for _ in range(3))]
    assert seen == [({"power": 0}, [], True), ({"power": -12.34}, [], False), ({"power": -12.34}, ["power"], False)]
    assert commands == [("7", "limit", 0.29)]


def test_the_traders_report_settings_are_left_alone_and_the_block_is_given_back():
    settings = [ObjectName(f"{BLOCK.item}${name}", BLOCK.domain) for name in ("TrgOps", "OptFlds", "IntgPd", "BufTm")]
    with serving() as (_, port, _), MmsClient.connect("127.0.0.1", port) as witness:
        before = witness.read_many(settings)
        with attached(port):
            assert witness.read_many(settings) == before
            assert not rcb.read_status(witness, BLOCK).free
        assert rcb.read_status(witness, BLOCK).free


def test_a_block_that_is_taken_after_browsing_gives_way_to_the_next(monkeypatch):
    monkeypatch.setattr("mtkit.links.iec61850.scl._BLOCK_INSTANCES", "2")
    with serving() as (_, port, _), MmsClient.connect("127.0.0.1", port) as other:
        updates = queue.Queue()
        link = new_link("iec61850", Peer("127.0.0.1", port, 60), Listener(updates.put, lambda: None, updates.put))
        link.open()
        with closing(link):
            link.browse("7", [POWER, LIMIT])
            rcb.enable(other, BLOCK)

            assert [source["block"][-2:] for source in link.attach("7", [POWER, LIMIT]).sources] == ["02"]


def test_a_second_subject_on_the_same_block_leaves_the_first_its_reports():
    with serving() as (_, port, _), MmsClient.connect("127.0.0.1", port) as witness:
        link = new_link("iec61850", Peer("127.0.0.1", port, 60), Listener(id, lambda: None, id))
        link.open()
        with closing(link):
            for subject in "78":
                link.browse(subject, [POWER])
            link.attach("7", [POWER])
            with pytest.raises(UnreportedError):
                link.attach("8", [POWER])

            assert rcb.read_status(witness, BLOCK).rpt_ena


def test_the_simulator_survives_a_bare_integer_and_answers_an_interrogation():
    reports = queue.Queue()
    with (
        serving() as (_, port, commands),
        MmsClient.connect("127.0.0.1", port, on_information_report=reports.put) as client,
    ):
        with pytest.raises(MmsError):
            operate(client, "IEDG00007/GGIO01.AnOut1", IntData(5))
        rcb.enable(client, BLOCK)

        assert reports.get(timeout=60).list_name.item == "RPT"
        assert commands == []


def test_no_descriptions_are_waited_for_once_the_link_is_lost():
    with serving() as (_, port, _), associate(Peer("127.0.0.1", port, 60), id, int) as client, closing(client._conn):
        client._fail_all(MmsError())  # the socket is closed a moment later

        with pytest.raises(ConnectionError):
            client.get_types([ObjectName("LLN0", "IEDG00007")])


@pytest.mark.parametrize(
    ("owner", "name", "parameters"),
    [
        (MmsClient, "_start", ["self"]),
        (MmsClient, "_receive_loop", ["self"]),
        (IsoConnection, "_negotiated_tpdu_size", ["cc"]),
        (ServerConnection, "_service", ["self", "request"]),
        (MmsServer, "_serve", ["self", "client", "peer"]),
        (ReportEngine, "_add", ["self", "rcb", "reasons"]),
        (ReportEngine, "_on_write", ["self", "connection", "name", "value"]),
    ],
)
def test_the_private_names_in_use_are_still_there(owner, name, parameters):
    assert list(inspect.signature(getattr(owner, name)).parameters) == parameters


@pytest.mark.parametrize(
    ("output", "round_trip"),
    [
        (b"64 bytes from 127.0.0.1: icmp_seq=1 ttl=64 time=0.045 ms", 0.045),
        ("回覆自 127.0.0.1: 位元組=32 時間<1ms TTL=128".encode("cp950"), 1),
        (b"Reply from 127.0.0.1: Destination host unreachable.\r\nPackets: Sent = 1, Received = 1, Lost = 0", None),
    ],
)
def test_the_system_pings_output(output, round_trip):
    assert round_trip_in(output) == round_trip
