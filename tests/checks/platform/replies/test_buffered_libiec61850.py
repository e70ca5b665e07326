"""Buffered report blocks on libiec61850, which sends its buffer again to each new client. In real time."""

import json
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from tests.faults.proxy import Proxy
from tests.peers.processes import libiec61850_trader
from tests.support import by_id, journal_of, mtkit, write_site

pytestmark = pytest.mark.real_time

REPLY = "reply.baseline_received"


class Tunnel(Proxy):
    """It can be cut while nothing crosses it."""

    def __init__(self, target):
        self._ends = []
        super().__init__(target, "cut", 0, among=0, count=0)

    def cut(self):
        self._ends[0].shutdown(socket.SHUT_RDWR)

    def _tapped(self, sock):
        self._ends.append(super()._tapped(sock))
        return self._ends[-1]


def check(folder, port, out):
    (folder / "brief.toml").write_text("[settings]\nreply_s = { value = 6 }\nquiet_s = { value = 1 }\n", "utf-8")
    site = write_site(folder, port, "dreg", bid='profile = "brief.toml"')
    done = mtkit("check", site, "--only", "4.6", "--allow-commands", "--json", "--out", out, cwd=folder)
    replayed = [each for each in journal_of(folder / out) if each.get("replayed") and each["values"].get(REPLY)]
    return by_id(done)["4.6"]["verdict"], len(replayed), json.loads(done.stdout)["alarms"]


def test_a_sound_server_passes_run_after_run_and_keeps_its_buffer(tmp_path):
    with libiec61850_trader("dreg", "buffered") as trader:
        runs = [check(tmp_path, trader.port, f"run{number}") for number in range(3)]

    assert runs == [("pass", 0, []), ("pass", 2, []), ("pass", 4, [])]


def test_an_old_reply_that_is_replayed_after_a_reconnection_is_no_reply(tmp_path):
    with (
        libiec61850_trader("dreg", "buffered", "old-reply", "silent-reply") as trader,
        closing(Tunnel(trader.port)) as tunnel,
        ThreadPoolExecutor() as pool,
    ):
        running = pool.submit(check, tmp_path, tunnel.port, "run")
        trader.wait_for(event="control", value=True)
        time.sleep(1)
        tunnel.cut()
        verdict, replayed, _ = running.result()

    assert (verdict, replayed) == ("inconclusive", 2)
