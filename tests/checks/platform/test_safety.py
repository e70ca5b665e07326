"""The safety rules, each shown by what arrives at an independent endpoint."""

import json
import signal
import subprocess
import sys

import pytest

from tests.peers.processes import file_triggers, libiec61850_trader
from tests.support import MTKIT, by_id, mtkit, running, write_site

pytestmark = pytest.mark.real_time
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals or needs a pseudo-terminal")

NOTICE, START, END, CAPACITY = "SUPGAPC01.SPCSO1", "SUPGAPC02.SPCSO1", "SUPGAPC03.SPCSO1", "SUPGGIO03.AnOut1"
COMMANDS = ("--only", "2,3,4")


def outputs(controls):
    return [(point, value) for point, value in controls if "SPCSO" in point]


@pytest.mark.parametrize("flags", [(), ("--plan", "--allow-commands")])
def test_nothing_is_sent_or_triggered_without_permission(flags, tmp_path):
    with libiec61850_trader("supplemental") as trader:
        done = mtkit("check", write_site(tmp_path, trader.port, more=file_triggers()), *COMMANDS, *flags, cwd=tmp_path)

        assert trader.controls() == []
    assert not (tmp_path / "service_start").exists()
    assert done.returncode == (0 if flags else 3)
    assert ("0.1 to 0.5 MW" if flags else "--allow-commands") in done.stdout


@posix_only
@pytest.mark.parametrize(("typed", "expected"), [("y", [(NOTICE, True), (NOTICE, False)]), ("", []), ("sure", [])])
def test_at_a_terminal_only_a_yes_sends_the_listed_commands(typed, expected, tmp_path):
    import os
    import pty

    keyboard, terminal = pty.openpty()
    with libiec61850_trader("supplemental") as trader:
        command = [*MTKIT, "check", write_site(tmp_path, trader.port), "--only", "3.1"]
        with running(command, cwd=tmp_path, stdin=terminal, stderr=terminal) as process:
            shown = b""
            while b"Send these commands?" not in shown:
                shown += os.read(keyboard, 4096)
            os.write(keyboard, f"{typed}\n".encode())
            process.wait(timeout=120)

        assert b"shortage notice" in shown
        assert trader.controls() == expected


def test_a_dispatch_stays_within_the_capacity_is_ended_and_sends_no_high_half(tmp_path):
    with libiec61850_trader("supplemental") as trader:
        done = mtkit("check", write_site(tmp_path, trader.port), "--only", "2.1", "--allow-commands", cwd=tmp_path)
        controls = trader.controls()

    assert done.returncode == 0
    assert outputs(controls) == [(START, True), (START, False), (END, True), (END, False)]
    (capacity,) = (value for point, value in controls if point == CAPACITY)
    assert 0 < capacity <= 100  # 1 MW in 0.01 MW
    assert [point for point, _ in controls if point.endswith("AnOut1")] == [CAPACITY]


def test_the_baseline_is_put_back(tmp_path):
    with libiec61850_trader("dreg") as trader:
        mtkit("check", write_site(tmp_path, trader.port, "dreg"), "--only", "2.3", "--allow-commands", cwd=tmp_path)
        controls = trader.controls()

    shifted, restored = (value for point, value in controls if point == "DREGGIO1.AnOut1")
    assert 0 < abs(shifted - 6000) <= 2
    assert restored == 6000
    assert [value for _, value in outputs(controls)] == [True, False, True, False]


@pytest.mark.parametrize(("live", "reason"), [("", "not a test bid code"), ("live = true", "90001 and not 123")])
def test_a_real_bid_code_gets_no_command_nor_does_a_device_that_says_it_is_another(live, reason, tmp_path):
    groups = "".join(f'{group}.device = "ASG90001"\n' for group in ("bid", "replies", "commands"))
    (tmp_path / "own.toml").write_text(f"[groups]\n{groups}", encoding="utf-8")
    with libiec61850_trader("supplemental") as trader:
        site = write_site(tmp_path, trader.port, code=123, bid=f'profile = "own.toml"\n{live}')
        done = mtkit("check", site, "--only", "2,3", "--allow-commands", "--json", cwd=tmp_path)

        assert trader.controls() == []
    assert done.returncode == 3
    assert reason in json.dumps(by_id(done)["2.1"])


@posix_only
@pytest.mark.parametrize("signals", [("SIGINT",), ("SIGTERM",), ("SIGINT", "SIGINT", "SIGHUP")])
def test_a_signal_in_the_middle_of_a_dispatch_ends_it(signals, tmp_path):
    with libiec61850_trader("supplemental", "silent-reply") as trader:  # so that mtkit is still waiting
        command = [*MTKIT, "check", write_site(tmp_path, trader.port), "--allow-commands", "--json"]
        with running(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
            trader.wait_for(point=START, value=True)
            for name in signals:
                process.send_signal(getattr(signal, name))
            results = json.loads(process.communicate(timeout=120)[0])

        assert outputs(trader.controls()) == [(START, True), (START, False), (END, True), (END, False)]
    assert process.returncode == 3
    assert results["interrupted"] and results["alarms"] == []


def test_a_run_that_was_killed_says_what_it_left_standing(tmp_path):
    with libiec61850_trader("supplemental", "silent-reply") as trader:
        command = [*MTKIT, "check", write_site(tmp_path, trader.port), "--allow-commands", "--out", "run"]
        with running(command, cwd=tmp_path, stderr=subprocess.DEVNULL):
            trader.wait_for(point=START, value=True)

    done = mtkit("judge", "run", cwd=tmp_path)

    assert "it was killed" in done.stderr
    assert "NOT RESTORED at 90001: a test dispatch" in done.stderr
    assert done.returncode == 3


def test_a_secret_reaches_the_trigger_and_nothing_that_is_kept(tmp_path):
    script = "import sys; open('got', 'w').write(sys.argv[1]); print(sys.argv[1]); sys.exit(sys.argv[1])"
    triggers = f"[triggers]\nservice_start = {{ run = {json.dumps([sys.executable, '-c', script, '${EMS_TOKEN}'])} }}"
    with libiec61850_trader("supplemental") as trader:
        site = write_site(tmp_path, trader.port, more=triggers)
        flags = ("--only", "4.1", "--allow-commands", "--out", "run")
        done = mtkit("check", site, *flags, cwd=tmp_path, env={"EMS_TOKEN": "s3cr3t; $(x)"})

    assert (tmp_path / "got").read_text(encoding="utf-8") == "s3cr3t; $(x)"
    kept = b"".join(path.read_bytes() for path in (tmp_path / "run").rglob("*") if path.is_file())
    assert b"s3cr3t" not in kept + (done.stdout + done.stderr).encode()
    assert "The trigger failed" in done.stdout
    assert done.returncode == 3
