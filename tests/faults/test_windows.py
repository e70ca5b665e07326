"""What goes wrong on a Windows laptop. Where Linux can be made to do the same, the test runs there too."""

import asyncio
import ctypes
import errno
import json
import socket
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import httpx
import pytest
from fastapi import FastAPI

from mtkit.base.clock import Clock, until
from mtkit.base.errors import InputError
from mtkit.base.text import Language
from mtkit.judge.verdicts import judge_folder
from mtkit.links.dnp3.outstation.host import Host
from mtkit.links.http.hosting import Hosting
from mtkit.record.folder import RunFolder
from mtkit.report.outputs import write_outputs
from tests.commands import in_process
from tests.faults.runs import stricken
from tests.report.runs import contents
from tests.support import ENVIRONMENT, MTKIT, free_port, journal_of, mtkit, running, simulated_run, write_site

windows_only = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")
WESTERN = {"PYTHONIOENCODING": "", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "LC_ALL": "C"}


def warned(warning, moment, folder, *flags):
    """A check against a trader that does not reply, so that a dispatch is left to stand. Returns status and journal."""
    site = write_site(folder, free_port())
    with running([*MTKIT, "simulate", site, "--fault", "silent-reply"], cwd=folder) as simulator:
        assert any(line.startswith("Ready") for line in simulator.stdout)
        with running(stricken(warning, moment, "check", site, *flags, "--out", "run"), cwd=folder) as process:
            process.communicate(timeout=200)
    return process.returncode, journal_of(folder / "run")


@pytest.mark.real_time
@pytest.mark.parametrize(
    "warning", ["close", *(pytest.param(each, marks=windows_only) for each in ("log off", "shut down", "sleep"))]
)
def test_a_dispatch_is_ended_before_windows_goes_ahead(warning, tmp_path):
    status, journal = warned(warning, "kind:read_back", tmp_path, "--only", "4.3", "--allow-commands")

    kinds = [entry["kind"] for entry in journal]
    undoing = [(each["point"], each["value"]) for each in journal[kinds.index("stopping") :] if "restoring" in each]
    assert undoing[:2] == [("dispatch.start", False), ("dispatch.capacity", 0)] and ("dispatch.end", True) in undoing
    # The start was never answered, and there was no time to wait for that: the one reply may be to either.
    assert (status, "restored" in kinds, "unrestored" in kinds) == (3, False, True)


@windows_only
@pytest.mark.real_time
@pytest.mark.parametrize("warning", ["sleep", "shutdown called off"])
def test_a_run_that_only_listens_goes_on(warning, tmp_path):
    _, journal = warned(warning, "kind:window", tmp_path, "--only", "1.1", "--window", "3s")

    assert {"done", "stopping"} & {entry["kind"] for entry in journal} == {"done"}


@windows_only
def test_the_machine_is_kept_awake_for_as_long_as_the_run_lasts(tmp_path):
    def required():
        state = ctypes.windll.kernel32.SetThreadExecutionState(ctypes.c_uint(0x80000000))
        ctypes.windll.kernel32.SetThreadExecutionState(state)
        return state & 3  # the system and the display

    async def drive(run):
        run.journal.listeners.append(lambda entry: seen.update({entry.kind: required()}))
        await run.carry_out()

    seen = {}
    ctypes.windll.kernel32.SetThreadExecutionState(ctypes.c_uint(0x80000000))  # Wine starts with all required
    simulated_run(tmp_path, only=("1.3",), drive=drive)

    assert (seen["done"], required()) == (3, 0)


@pytest.fixture
def failed_accept(monkeypatch):
    """The first accept fails as it does on Windows when the client has gone, whichever loop makes it."""
    errors = [OSError(errno.EINVAL, "The specified network name is no longer available")]

    def failing_once(accept):
        def wrapper(*arguments):
            if errors:
                raise errors.pop()
            return accept(*arguments)

        return wrapper

    for kind in filter(None, (socket.socket, getattr(asyncio, "IocpProactor", None))):
        monkeypatch.setattr(kind, "accept", failing_once(kind.accept))
    # Windows makes each loop's own socket pair with an accept.
    pair = socket.socketpair

    def spared():
        held = errors[:]
        errors.clear()
        try:
            return pair()
        finally:
            errors.extend(held)

    monkeypatch.setattr(socket, "socketpair", spared)
    yield
    assert not errors


def test_a_web_server_listens_on_after_a_failed_accept(failed_accept):
    with closing(Hosting(FastAPI(), "127.0.0.1", 0)) as hosting:
        assert httpx.get(hosting.url, trust_env=False, timeout=30).status_code == 404


def test_an_outstation_listens_on_after_a_failed_accept(failed_accept):
    async def is_reached():
        host = Host(Clock())
        with socket.create_connection(("127.0.0.1", host.start("127.0.0.1", 0))):
            try:
                return await until(lambda: host.has_master, 10)
            finally:
                host.stop()

    assert Clock().run(is_reached())


@pytest.fixture
def viewed(tmp_path, monkeypatch):
    """A run that passed, with its PDF open in a viewer."""
    results = simulated_run(tmp_path, only=("1.3",))
    folder = RunFolder(tmp_path / "run")
    write_outputs(folder, results, Language.EN)

    def as_on_windows(change):
        def refusing(*paths, **options):
            if folder.report.resolve() in map(Path.resolve, map(Path, paths)):
                raise PermissionError(errno.EACCES, "It is being used by another process")
            return change(*paths, **options)

        return refusing

    with folder.report.open("rb"):
        if sys.platform != "win32":
            for name in ("replace", "unlink"):
                monkeypatch.setattr(Path, name, as_on_windows(getattr(Path, name)))
        yield folder


def test_a_report_that_is_held_open_never_stands_beside_other_results(viewed, tmp_path):
    other = simulated_run(tmp_path / "other", only=("vpn",), faults=["lost-ping"])
    before = contents(viewed)
    assert other.exit_status != judge_folder(viewed).exit_status

    with pytest.raises(InputError) as refusal:
        write_outputs(viewed, other, Language.EN)

    assert contents(viewed) == before
    assert "report.pdf" in refusal.value.text.en and "Close the program" in refusal.value.text.en


@windows_only
def test_judging_again_asks_first_for_the_report_to_be_closed(viewed, tmp_path):
    done = mtkit("judge", "run", cwd=tmp_path)

    assert (done.returncode, done.stdout, "Close the program" in done.stderr) == (2, "", True)


def test_a_checklist_is_not_resumed_while_its_report_is_held_open(viewed, tmp_path):
    """Else a day's work would end beside the old PDF."""
    before = contents(viewed)

    done = in_process.mtkit("checklist", "--resume", "run", cwd=tmp_path)

    assert (done.returncode, done.stdout, contents(viewed)) == (2, "", before)
    assert "report.pdf" in done.stderr and "Close the program" in " ".join(done.stderr.split())


def redirected(*arguments, cwd):
    command = [*MTKIT, *arguments, "--lang", "zh-TW"]
    return subprocess.run(command, cwd=cwd, env=ENVIRONMENT | WESTERN, stdin=subprocess.DEVNULL, capture_output=True)


def test_chinese_that_is_redirected_under_a_western_code_page_stays_chinese(tmp_path):
    if sys.platform == "win32" and ctypes.windll.kernel32.GetACP() != 1252:
        pytest.skip("needs a Western code page")

    assert "不是執行結果資料夾" in redirected("judge", ".", cwd=tmp_path).stderr.decode("utf-8")
    assert "回覆" in redirected("list", cwd=tmp_path).stdout.decode("utf-8")


def test_json_that_is_redirected_reads_the_same_in_any_code_page(tmp_path):
    site = write_site(tmp_path, free_port())

    printed = redirected("check", site, "--only", "1.3", "--json", cwd=tmp_path).stdout

    assert json.loads(printed.decode("ascii"))["owner"].startswith("範例能源")
