"""Buffered report blocks on libiec61850, which sends its buffer again to each new client. In real time."""

import json

import pytest

from tests.peers.processes import libiec61850_trader
from tests.support import by_id, journal_of, mtkit, write_site

pytestmark = pytest.mark.real_time

REPLY = "reply.baseline_received"


def check(folder, port, out):
    (folder / "brief.toml").write_text("[settings]\nreply_s = { value = 20 }\nquiet_s = { value = 1 }\n", "utf-8")
    site = write_site(folder, port, "dreg", bid='profile = "brief.toml"')
    done = mtkit("check", site, "--only", "4.6", "--allow-commands", "--json", "--out", out, cwd=folder)
    replayed = [each for each in journal_of(folder / out) if each.get("replayed") and each["values"].get(REPLY)]
    return by_id(done)["4.6"]["verdict"], len(replayed), json.loads(done.stdout)["alarms"]


def test_a_sound_server_passes_run_after_run_and_keeps_its_buffer(tmp_path):
    with libiec61850_trader("dreg", "buffered") as trader:
        runs = [check(tmp_path, trader.port, f"run{number}") for number in range(3)]

    assert runs == [("pass", 0, []), ("pass", 2, []), ("pass", 4, [])]


def test_an_old_reply_that_is_replayed_after_a_reconnection_is_no_reply(tmp_path):
    with libiec61850_trader("dreg", "buffered", "old-reply", "silent-reply", "hangs-up") as trader:
        verdict, replayed, _ = check(tmp_path, trader.port, "run")

    assert (verdict, replayed) == ("inconclusive", 2)
