"""An endpoint that cannot be tested ends the run with one clear cause, without waiting for the hour."""

import json
import socket
import threading
from contextlib import contextmanager

import pytest
from open61850.mms import MmsClient, ObjectName, rcb

from tests.peers.processes import libiec61850_trader
from tests.support import free_port, mtkit, write_site


@contextmanager
def stranger(greeting):
    with socket.create_server(("127.0.0.1", 0)) as server:
        held = []

        def serve():
            held.append(server.accept()[0])
            if greeting is None:
                held[0].close()
            else:
                held[0].sendall(greeting)

        threading.Thread(target=serve, daemon=True).start()
        yield server.getsockname()[1]
        held[0].close()


def assert_one_cause(folder, port, cause, words, failing=(), **site):
    site_file = write_site(folder, port, endpoint="timeout_s = 2" if cause == "silent" else "", **site)
    done = mtkit("check", site_file, "--skip", "vpn", "--allow-commands", "--out", "run", cwd=folder, timeout=120)

    results = json.loads((folder / "run" / "results.json").read_text(encoding="utf-8"))["results"]
    assert {result["cause"] for result in results} == {cause}
    assert [result["id"] for result in results if result["verdict"] != "inconclusive"] == list(failing)
    assert " ".join(done.stdout.split()).count(words) == 1
    assert done.returncode == (1 if failing else 3)


def test_a_closed_port(tmp_path):
    assert_one_cause(tmp_path, free_port(), "closed_port", "Nothing is listening")


@pytest.mark.parametrize(
    ("greeting", "cause", "words"),
    [
        (b"", "silent", "did not answer IEC 61850"),
        (b"SSH-2.0-OpenSSH_9.2\r\n", "other_protocol", "not in IEC 61850"),
        (b"HTTP/1.1 400 Bad Request\r\n\r\n", "other_protocol", "not in IEC 61850"),
        (None, "hung_up", "closed the connection"),
    ],
)
def test_a_peer_that_is_no_iec61850_server(greeting, cause, words, tmp_path):
    with stranger(greeting) as port:
        assert_one_cause(tmp_path, port, cause, words)


def test_a_missing_bid_code(tmp_path):
    with libiec61850_trader("supplemental") as trader:
        words = "no logical device ASG90002. It serves: ASG90001, ASR00001"
        assert_one_cause(tmp_path, trader.port, "absent_device", words, failing=["1.3"], code=90002)


def test_a_report_block_that_another_client_holds(tmp_path):
    with libiec61850_trader("supplemental") as trader, MmsClient.connect("127.0.0.1", trader.port) as other:
        rcb.enable(other, ObjectName("LLN0$RP$urcb0501", "ASR00001"))

        assert_one_cause(tmp_path, trader.port, "block_held", "urcb0501 is held by another client")
