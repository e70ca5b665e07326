"""Records that wait in mtkit's own socket are not the trader's lateness."""

import asyncio
import json
import socket
import sys

import pytest

from mtkit.base.taps import TappedSocket
from mtkit.record.journal import Journal
from mtkit.runner.watchdog import Backlog
from tests.peers.processes import libiec61850_trader
from tests.support import journal_of, running, write_site

SLOW_READER = """
import time
from mtkit.commands.main import main
from mtkit.runner.connection import LinkConnection

updated = LinkConnection._updated
LinkConnection._updated = lambda self, update: (update.asked or time.sleep(7), updated(self, update))
main()
"""


class HandClock:
    seconds = 0

    def now(self):
        return self.seconds

    monotonic = now


@pytest.mark.parametrize(
    ("sizes", "work_s", "quiet_s", "spells"),
    [
        ([100] * 20, 1, 0, []),  # always busy, but each read empties the socket
        ([100] * 3, 0, 60, []),  # a quiet endpoint
        ([40_000] * 3, 2, 60, []),  # bursts of two reads
        ([100], 6, 0, [6]),
        ([70_000], 2, 0, [6]),  # three reads in a row, none of them long
    ],
)
def test_only_time_with_data_left_waiting_counts(sizes, work_s, quiet_s, spells, tmp_path):
    clock = HandClock()
    journal = Journal(tmp_path / "journal.jsonl", clock)

    async def read_all():
        far, near = socket.socketpair()
        with far, TappedSocket(near, [Backlog(journal, asyncio.get_running_loop())]) as sock:
            for size in sizes:
                far.sendall(bytes(size))
                while size:
                    size -= len(sock.recv(size))
                    clock.seconds += work_s
                sock.setblocking(False)
                with pytest.raises(BlockingIOError):
                    sock.recv(1)
                sock.setblocking(True)
                clock.seconds += quiet_s
        await asyncio.sleep(0)

    asyncio.run(read_all())
    journal.close()

    assert [entry["seconds"] for entry in journal_of(tmp_path)] == spells


@pytest.mark.real_time
def test_a_checker_that_reads_too_slowly_says_error_and_does_not_blame_a_sound_trader(tmp_path):
    (tmp_path / "own.toml").write_text("settings.late_s.value = 4", encoding="utf-8")
    with libiec61850_trader("dreg") as trader:
        site = write_site(tmp_path, trader.port, "dreg", bid='profile = "own.toml"')
        flags = ("--only", "1.1", "--window", "25s", "--json", "--out", "run")
        with running([sys.executable, "-c", SLOW_READER, "check", site, *flags], cwd=tmp_path) as process:
            (result,) = json.loads(process.communicate(timeout=300)[0])["results"]

    assert (result["verdict"], process.returncode) == ("error", 3)
    assert "could not keep up" in result["summary"]
