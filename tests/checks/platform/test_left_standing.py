"""Traders on libiec61850 with one ordinary quirk each. Every test looks at what the EMS itself is left holding."""

import json
import os
import subprocess
import sys
import time

import pytest

from tests.faults.proxy import Proxy
from tests.faults.runs import posix_only
from tests.peers.processes import file_triggers, libiec61850_trader
from tests.support import MTKIT, by_id, journal_of, mtkit, running, write_site
from tests.web.visitor import visiting

pytestmark = pytest.mark.real_time

AS_IT_BEGAN = {"dispatch": False, "baseline_hz": 60, "notice": False, "service": False}
SHOW_STATE = [sys.executable, "-c", "print(open('state.json').read())"]
PROBE = f"[probe]\nrun = {json.dumps(SHOW_STATE)}\n"
APPLY = "DREGAPC2.SPCSO1"


def held(folder):
    return json.loads((folder / "state.json").read_bytes())


def check(folder, only, *flags):
    return mtkit("check", "site.toml", "--only", only, "--json", *flags, cwd=folder)


def commanding(folder, only, **keywords):
    command = [*MTKIT, "check", "site.toml", "--only", only, "--allow-commands", "--out", "run"]
    return running(command, cwd=folder, **{"stderr": subprocess.DEVNULL} | keywords)


def alarms(done):
    return [alarm.partition(" at ")[0] for alarm in json.loads(done.stdout)["alarms"]]


def until(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_an_echoed_end_is_no_restoring_and_stays_on_record_until_the_operators_word(tmp_path):
    with libiec61850_trader("spinning", "echoes-end", triggers=tmp_path) as trader:
        write_site(tmp_path, trader.port, "spinning")
        done = check(tmp_path, "2.1", "--allow-commands")
        later = check(tmp_path, "1.3")

    assert held(tmp_path)["dispatch"]
    assert (by_id(done)["2.1"]["verdict"], alarms(done), done.returncode) == ("pass", ["NOT CONFIRMED"], 3)
    assert (by_id(later)["1.3"]["verdict"], alarms(later), later.returncode) == ("pass", ["NOT CONFIRMED"], 3)
    listed = mtkit("restore", "site.toml", cwd=tmp_path)
    assert (listed.returncode, "a test dispatch" in listed.stdout) == (3, True)
    assert (
        mtkit("restore", "site.toml", "--by-hand", "--operator", "Lin", "--out", "word", cwd=tmp_path).returncode == 0
    )
    assert [(e["by"], e["operator"]) for e in journal_of(tmp_path / "word") if e["kind"] == "restored"] == [
        ("operator", "Lin")
    ]
    assert "No change is on record" in mtkit("restore", "site.toml", cwd=tmp_path).stdout


def test_a_baseline_that_is_ignored_for_a_minute_is_sent_again_after_it(tmp_path):
    with libiec61850_trader("dreg", "one-baseline-a-minute", triggers=tmp_path) as trader:
        write_site(tmp_path, trader.port, "dreg")
        done = check(tmp_path, "2.3", "--allow-commands")

    assert held(tmp_path) == AS_IT_BEGAN
    assert done.stderr.index("NOT RESTORED") < done.stderr.index("Restored at 90001")
    assert (alarms(done), done.returncode) == ([], 0)


def test_a_notice_that_stays_on_is_an_alarm(tmp_path):
    with libiec61850_trader("spinning", "only-true", triggers=tmp_path) as trader:
        write_site(tmp_path, trader.port, "spinning")
        done = check(tmp_path, "3.1", "--allow-commands")

    assert held(tmp_path)["notice"]
    assert (alarms(done), done.returncode) == (["NOT RESTORED"], 3)


@pytest.mark.parametrize("by", ["check", "restore", "page"])
def test_what_a_killed_run_shifted_is_put_back_first_and_no_two_runs_command_at_once(by, tmp_path):
    with libiec61850_trader("dreg", triggers=tmp_path) as trader:
        write_site(tmp_path, trader.port, "dreg")
        with commanding(tmp_path, "2.3"):
            trader.wait_for(point=APPLY, value=True)
        until(lambda: held(tmp_path)["baseline_hz"] != 60)
        if by == "check":
            assert check(tmp_path, "2.3", "--allow-commands").returncode == 0
        elif by == "restore":
            assert mtkit("restore", "site.toml", "--allow-commands", cwd=tmp_path).returncode == 0
        else:
            with visiting(tmp_path, "checklist", "site.toml", "--only", "2.3") as visitor:
                second = check(tmp_path, "2.3", "--allow-commands")
                assert (second.returncode, "Another mtkit process" in second.stderr) == (2, True)
                visitor.do("put_back", id=visitor.wait_for(r'action="do/put_back".*?value="(\d+)"')[1])
                visitor.wait_for("put back as it was")

    assert held(tmp_path) == AS_IT_BEGAN


def test_the_end_goes_out_while_the_server_holds_the_old_associations_report_blocks(tmp_path):
    with libiec61850_trader("supplemental", triggers=tmp_path) as trader:
        proxy = Proxy(trader.port, None, 0, among=0, count=0)
        write_site(tmp_path, proxy.port)
        with commanding(tmp_path, "2.1") as process:
            trader.wait_for(point="SUPGAPC02.SPCSO1", value=True)
            proxy.strike("half-open")
            process.communicate(timeout=200)
        proxy.close()

    kinds = [entry["kind"] for entry in journal_of(tmp_path / "run")]
    assert held(tmp_path) == AS_IT_BEGAN
    assert (kinds.count("attached"), kinds.count("dropped"), kinds.count("restored")) == (1, 1, 1)


@posix_only
@pytest.mark.parametrize("mishap", ["paused", "closed"])
def test_the_terminal_holds_up_neither_the_end_nor_the_report(mishap, tmp_path):
    import pty
    import signal

    keyboard, terminal = pty.openpty()
    with libiec61850_trader("supplemental", triggers=tmp_path) as trader:
        write_site(tmp_path, trader.port)
        with commanding(tmp_path, "2.1,3.1", stdin=terminal, stdout=terminal, stderr=terminal) as process:
            trader.wait_for(point="SUPGAPC02.SPCSO1", value=True)
            if mishap == "paused":
                os.write(keyboard, b"\x13")  # Ctrl-S
                process.send_signal(signal.SIGTSTP)
            else:
                os.close(keyboard)
                process.send_signal(signal.SIGHUP)
            until((tmp_path / "run" / "report.pdf").exists)
            assert mishap == "paused" or process.wait(timeout=120) == 3

    assert held(tmp_path) == AS_IT_BEGAN


def test_no_trigger_is_run_for_a_device_that_is_another_bid_codes(tmp_path):
    with libiec61850_trader("supplemental", "other-bid-code", triggers=tmp_path) as trader:
        write_site(tmp_path, trader.port, more=file_triggers())
        done = check(tmp_path, "4.1,4.2,4.4", "--allow-commands", "--out", "run")

    assert held(tmp_path) == AS_IT_BEGAN
    assert "trigger" not in {entry["kind"] for entry in journal_of(tmp_path / "run")}
    assert all("90002 and not 90001" in result["summary"] for result in by_id(done).values())


@pytest.mark.parametrize(
    ("triggers", "in_service"), [(("service_start", "service_end"), False), (("service_start",), True)]
)
def test_a_service_that_was_started_is_ended_or_is_an_alarm(triggers, in_service, tmp_path):
    with libiec61850_trader("supplemental", triggers=tmp_path) as trader:
        write_site(tmp_path, trader.port, more=file_triggers(triggers))
        done = check(tmp_path, "4.1", "--allow-commands")

    assert held(tmp_path)["service"] is in_service
    assert (alarms(done), done.returncode) == ((["NOT RESTORED"], 3) if in_service else ([], 0))


def test_a_negative_command_termination_is_a_refusal(tmp_path):
    with libiec61850_trader("dreg", "negative-termination", triggers=tmp_path) as trader:
        write_site(tmp_path, trader.port, "dreg")
        done = check(tmp_path, "2.3", "--allow-commands")

    assert held(tmp_path) == AS_IT_BEGAN
    assert "negative CommandTermination" in by_id(done)["2.3"]["observed"]
    assert (alarms(done), done.returncode) == ([], 1)


@pytest.mark.parametrize(("flaws", "verdict"), [((), "pass"), (("echoes-end",), "fail")])
def test_a_probe_shows_what_a_trader_with_no_read_back_holds(flaws, verdict, tmp_path):
    with libiec61850_trader("supplemental", "no-readback", *flaws, triggers=tmp_path) as trader:
        write_site(tmp_path, trader.port, more=PROBE)
        done = check(tmp_path, "2.2,3.1", "--allow-commands")

    results = by_id(done)
    assert (results["2.2"]["verdict"], results["3.1"]["verdict"]) == (verdict, "pass")
    assert "probe was used" in results["3.1"]["summary"]
    assert held(tmp_path)["dispatch"] is bool(flaws)
    assert alarms(done) == ["NOT RESTORED"] * len(flaws)
