"""Peers that never finish what they are saying."""

import itertools
import socket
import threading
import time
from contextlib import closing, contextmanager, suppress

import pytest
from fastapi import FastAPI
from py1815 import link

from mtkit.links.dnp3.app.messages import Ask, Request
from mtkit.links.dnp3.master.channel import Handlers
from mtkit.links.dnp3.master.master import Master, background_loop
from mtkit.links.http.client import send
from mtkit.links.http.hosting import Hosting
from mtkit.links.iec61850 import session
from mtkit.links.iec61850.survey import survey_server
from mtkit.links.interface import LinkError
from mtkit.links.tcp import Peer
from tests.support import simulated_run

HOST = "127.0.0.1"
AMPLE_S = 60
COTP_CONFIRM = bytes.fromhex("0300000b 06d0 0001 0001 00")
UNFINISHED_SEGMENT = bytes.fromhex("03000407 02f000") + bytes(1024)


@contextmanager
def talker(first, rest, pause_s=0):
    def serve():
        with suppress(OSError), server.accept()[0] as sock:
            sock.recv(65_536)
            for data in itertools.chain([first], rest):
                sock.sendall(data)
                time.sleep(pause_s)

    with socket.create_server((HOST, 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        yield server.getsockname()[1]


def test_an_mms_message_without_an_end():
    with (
        talker(COTP_CONFIRM, itertools.repeat(UNFINISHED_SEGMENT * 32)) as port,
        pytest.raises(LinkError, match="4 MB"),
    ):
        survey_server(Peer(HOST, port, AMPLE_S))


def test_an_association_that_is_answered_a_byte_at_a_time():
    first = COTP_CONFIRM + bytes.fromhex("0300ffff")
    with talker(first, itertools.repeat(b"\0"), 0.05) as port, pytest.raises(LinkError, match="did not answer"):
        survey_server(Peer(HOST, port, 0.5))


def test_the_limit_is_on_each_message_and_not_on_their_sum(monkeypatch, tmp_path):
    monkeypatch.setattr(session, "_LARGEST_MESSAGE_MB", 1 / 16)

    assert simulated_run(tmp_path, "sreg", only=("1.1",), window_s=600).verdict == "pass"
    assert (tmp_path / "run" / "iec61850.pcap").stat().st_size > 2 * 65_536
    assert b'"dropped"' not in (tmp_path / "run" / "journal.jsonl").read_bytes()


@pytest.mark.parametrize(("fresh", "pages"), [(False, 2), (True, 101)], ids=["the same page", "ever new names"])
def test_a_list_of_names_without_an_end(fresh, pages, monkeypatch, tmp_path):
    sent = []

    def endless(_content):
        sent.append(len(sent) * fresh)
        return [f"LD{sent[-1]}x{number}" for number in range(5000)], True

    monkeypatch.setattr(session.pdu, "get_name_list_response", endless)

    (result,) = simulated_run(tmp_path, only=("1.3",)).results

    assert (result.verdict, result.cause, len(sent)) == ("inconclusive", "endless_names", pages)


def test_a_dnp3_response_without_a_last_fragment():
    def fragment(number):
        control = (0 if number else 0x80) | number % 16  # FIR on the first, FIN on none
        return link.build(0x44, 1, 10, bytes([0xC0 | number % 64, control, 0x81, 0, 0]))

    with (
        talker(b"", map(fragment, itertools.count()), 0.0001) as port,
        closing(Master(Peer(HOST, port, AMPLE_S), 1, Handlers(), background_loop())) as master,
    ):
        master.connect()
        with pytest.raises(LinkError):
            master.run(master.request(10, Request(Ask.POLL, (0,))))


def test_an_http_body_without_an_end_is_cut_off():
    with talker(b"HTTP/1.1 200 OK\r\n\r\n", itertools.repeat(bytes(4096))) as port:
        reply = send("POST", f"http://{HOST}:{port}/", {}, b"", AMPLE_S)

    assert reply.status == 200 and 65_536 < len(reply.body) <= 2 * 65_536


@pytest.mark.parametrize(
    ("piece", "pause_s", "timeout_s", "trouble"),
    [(b"a" * 4096, 0, AMPLE_S, "broken"), (b"a", 0.05, 0.5, "timeout")],
    ids=["fast", "slow"],
)
def test_an_http_head_without_an_end(piece, pause_s, timeout_s, trouble):
    with talker(b"HTTP/1.1 200 OK\r\nX: ", itertools.repeat(piece), pause_s) as port:
        reply = send("POST", f"http://{HOST}:{port}/", {}, b"", timeout_s)

    assert reply.trouble in (trouble, "unreachable" if pause_s else trouble)  # a slow machine may not connect in time


def test_a_request_whose_head_is_too_long_is_turned_away():
    with closing(Hosting(FastAPI(), HOST, 0)) as hosting, socket.create_connection((HOST, hosting.port)) as sock:
        sock.settimeout(AMPLE_S)
        sock.sendall(b"GET / HTTP/1.1\r\nX: ".ljust(65_537, b"a"))

        assert sock.recv(4096).startswith(b"HTTP/1.1 400")
