"""A full disk, a step of the clock and a sleeping laptop are named, and are never the trader's failure."""

import asyncio
import os
import signal
import time

import pytest

from mtkit.judge.verdicts import judge_folder
from mtkit.record.folder import RunFolder
from tests.faults.runs import posix_only, stricken
from tests.peers.processes import file_triggers, libiec61850_trader
from tests.support import (
    by_id,
    finding,
    journal_of,
    mtkit,
    need_program,
    need_root,
    running,
    simulated_run,
    verdicts,
    write_site,
)

SMALL_DISK = """
mkdir disk && mount -t tmpfs -o size=1m tmpfs disk || exit 99
fill() {{ cat /dev/zero > disk/filler 2> /dev/null; }}
{filling}
"$@"; status=$?
touch over; wait; cp -r disk kept; exit $status
"""
DURING_A_DISPATCH = '(until [ -e over ] || grep -qs \'"kind":"read_back\' disk/run/*.jsonl; do sleep 0.2; done; fill) &'

# What is added to the wall clock and to the monotonic one, and how it is named.
MISHAPS = {
    "clock forward": (600, 0, "clock jumped by 10 min"),  # also a sleeping Linux, whose monotonic clock stops
    "clock back": (-600, 0, "clock jumped by 10 min"),
    "sleep": (0, 600, "held up for 10 min"),
}


def check_on_a_small_disk(folder, port, filling):
    """The disk is mounted in a namespace of its own, and copied to `kept` afterwards."""
    need_root()
    need_program("unshare")
    (folder / "own.toml").write_text("settings.reply_s.value = 30", encoding="utf-8")
    site = write_site(folder, port, bid='profile = "own.toml"', more="[vpn]\npings = 10000")  # these use up the page
    flags = ("--only", "vpn,1.2,4.3", "--allow-commands", "--json", "--out", "disk/run")
    prefix = ("unshare", "--mount", "sh", "-c", SMALL_DISK.format(filling=filling), "sh")
    return mtkit("check", site, *flags, cwd=folder, prefix=prefix)


@pytest.mark.real_time
def test_a_disk_that_fills_up_in_a_dispatch_is_named_and_the_dispatch_is_ended(tmp_path):
    with libiec61850_trader("supplemental", "silent-reply") as trader:
        done = check_on_a_small_disk(tmp_path, trader.port, DURING_A_DISPATCH)

        assert trader.controls()[-2:] == [("SUPGAPC03.SPCSO1", True), ("SUPGAPC03.SPCSO1", False)]
    assert (done.returncode, "No space left on device" in done.stderr) == (3, True)
    assert {result["verdict"] for result in by_id(done).values()} == {"inconclusive"}
    assert judge_folder(RunFolder(tmp_path / "kept" / "run")).interrupted


def test_on_a_disk_that_is_full_already_nothing_is_sent(tmp_path):
    with libiec61850_trader("supplemental") as trader:
        done = check_on_a_small_disk(tmp_path, trader.port, "fill")

        assert trader.controls() == []
    assert (done.returncode, "No space left on device" in done.stderr) == (2, True)


@posix_only
@pytest.mark.real_time
def test_a_process_that_was_really_stopped_says_so_and_blames_nobody(tmp_path):
    (tmp_path / "own.toml").write_text("settings.reply_s.value = 2", encoding="utf-8")
    with libiec61850_trader("supplemental") as trader:  # which does not watch for the trigger
        site = write_site(tmp_path, trader.port, bid='profile = "own.toml"', more=file_triggers())
        flags = ("--only", "4.1", "--allow-commands", "--out", "run")
        with running(stricken("SIGSTOP", "kind:triggered", "check", site, *flags), cwd=tmp_path) as process:
            assert os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1])
            time.sleep(6)
            process.send_signal(signal.SIGCONT)
            process.communicate(timeout=300)

    kinds = [entry["kind"] for entry in journal_of(tmp_path / "run")]
    assert "blind" in kinds[kinds.index("triggered") : kinds.index("done")]
    assert verdicts(judge_folder(RunFolder(tmp_path / "run"))) == {"4.1": "error"}


class OwnClock:
    """The checker's wall clock, apart from the simulator's."""

    def __init__(self, shared):
        self._shared, self.ahead_s = shared, 0

    def now(self):
        return self._shared.now() + self.ahead_s

    def __getattr__(self, name):
        return getattr(self._shared, name)


def run_with(mishap, after, folder, product="supplemental", **options):
    """The mishap comes right after the first journal entry of the kind `after`."""
    wall_s, both_s, _ = MISHAPS[mishap]

    async def drive(run):
        shared, kinds = run.clock, [after]
        run.clock = run.journal._clock = own = OwnClock(shared)

        def happen():
            own.ahead_s += wall_s
            shared._elapsed += both_s

        def watch(entry):
            if entry.kind in kinds:
                kinds.clear()
                asyncio.get_running_loop().call_soon(happen)

        run.journal.listeners.append(watch)
        await run.carry_out()

    return simulated_run(folder, product, drive=drive, **options)


def assert_named(mishap, results, check):
    assert verdicts(results)[check] == "error"
    assert MISHAPS[mishap][2] in finding(results, check).summary.en


@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_ping_that_is_lost_around_it_is_no_failure(mishap, tmp_path):
    assert_named(mishap, run_with(mishap, "ping", tmp_path, faults=["lost-ping"], only=("vpn",)), "vpn")


def test_a_test_that_it_leaves_open_names_it(tmp_path):
    run_with("sleep", "ping", tmp_path, only=("vpn",))
    folder = RunFolder(tmp_path / "run")
    folder.journal.write_bytes(b"".join(folder.journal.read_bytes().splitlines(keepends=True)[:10]))

    left_open = finding(judge_folder(folder), "vpn")

    assert (left_open.verdict, "held up for 10 min" in left_open.details[0].en) == ("inconclusive", True)


def test_a_ping_that_is_lost_long_before_it_still_is(tmp_path):
    results = run_with("clock forward", "alive", tmp_path, faults=["lost-ping"], only=("vpn", "1.1"), window_s=30)

    assert verdicts(results)["vpn"] == "fail"
    assert "blind" in [entry["kind"] for entry in journal_of(tmp_path / "run")]


@pytest.mark.parametrize("mishap", MISHAPS)
@pytest.mark.parametrize(
    ("product", "fault", "check", "after"),
    [
        ("supplemental", "silent-service-start", "4.1", "triggered"),
        ("supplemental", "silent-reply", "4.3", "read_back"),
        ("supplemental", "frozen-records", "1.1", "window"),
        ("edreg", "never-registers", "4.7", "triggered"),
        ("edreg", "no-api-reply", "4.10", "answered"),
    ],
)
def test_what_does_not_come_around_it_is_no_failure(mishap, product, fault, check, after, tmp_path):
    only = (check, "4.7") if product == "edreg" else (check,)

    assert_named(mishap, run_with(mishap, after, tmp_path, product, faults=[fault], only=only, window_s=1800), check)


@pytest.mark.parametrize("mishap", MISHAPS)
@pytest.mark.parametrize("after", ["order", "alive"])
def test_a_sound_trader_fails_nothing(mishap, after, tmp_path):
    assert "fail" not in verdicts(run_with(mishap, after, tmp_path, skip=("1.5",), window_s=900)).values()
