"""An endpoint that reports without end, or connects and says nothing."""

import asyncio
import select
import socket
import sys
from contextlib import ExitStack, closing

import pytest
from fastapi import FastAPI

from mtkit.base.clock import Clock
from mtkit.links.http import hosting
from mtkit.record.entries import Blind, Report
from mtkit.record.journal import Journal, Moment
from mtkit.runner import watchdog


@pytest.mark.parametrize(("a_second", "subjects", "stops"), [(1000, 1, True), (90, 1, False), (1000, 20, False)])
def test_a_flood_of_reports_stops_the_run(a_second, subjects, stops, tmp_path, monkeypatch):
    monkeypatch.setattr(watchdog, "_SPARE_REPORTS", 100)
    monkeypatch.setattr(watchdog, "_TICK_S", 0)
    stopped, entries = [], []

    async def run(journal):
        journal.listeners.append(entries.append)
        watch = asyncio.create_task(watchdog.keep_watch(journal, lambda: stopped.append(True)))
        await asyncio.sleep(0)
        for number in range(300):
            journal.append(
                Report(values={}, invalid=(), asked=False, subject=str(number % subjects)), Moment(0, number / a_second)
            )
        for _ in range(5):
            await asyncio.sleep(0)
        watch.cancel()

    with closing(Journal(tmp_path / "journal", Clock())) as journal:
        asyncio.run(run(journal))

    assert bool(stopped) == stops
    assert sum(isinstance(entry, Blind) and entry.cause == "flood" for entry in entries) == stops


@pytest.mark.parametrize("limits", [{"_HEAD_S": 0.2}, {"_HEAD_S": 600, "_IDLE_AFTER_S": 0.2, "_MOST_IDLE": 0}])
def test_idle_connections_are_closed(limits, monkeypatch):
    for name, value in limits.items():
        monkeypatch.setattr(hosting, name, value)
    with closing(hosting.Hosting(FastAPI(), "127.0.0.1", 0)) as server, ExitStack() as stack:
        silent, unfinished = (
            stack.enter_context(socket.create_connection(("127.0.0.1", server.port), timeout=30)) for _ in range(2)
        )
        unfinished.sendall(b"GET / HT")

        assert silent.recv(1) == unfinished.recv(1) == b""


def test_a_crowd_of_idle_connections_only_delays_a_request(monkeypatch):
    crowd = 600 if sys.platform == "win32" else 20  # Linux may allow a process no more than 1,024 sockets
    monkeypatch.setattr(hosting, "_MOST_OPEN", min(hosting._MOST_OPEN, crowd - 1))
    monkeypatch.setattr(hosting, "_IDLE_AFTER_S", 600)
    monkeypatch.setattr(hosting, "_HEAD_S", 600)
    with closing(hosting.Hosting(FastAPI(), "127.0.0.1", 0)) as server, ExitStack() as stack:
        *idle, asking = (
            stack.enter_context(socket.create_connection(("127.0.0.1", server.port), timeout=30)) for _ in range(crowd)
        )
        asking.sendall(b"GET /absent HTTP/1.1\r\nHost: a\r\n\r\n")
        assert select.select([asking], [], [], 1)[0] == []

        for each in idle:
            each.close()

        assert asking.recv(12) == b"HTTP/1.1 404"
