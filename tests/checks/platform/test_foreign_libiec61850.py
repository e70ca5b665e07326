"""`mtkit check`, in real time, against a trader on a stack that we did not write."""

import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

from tests.peers.processes import file_triggers, libiec61850_trader
from tests.support import by_id, mtkit, tshark, write_site

pytestmark = pytest.mark.real_time


def check(folder, product, flaws, window, true_kw, *more):
    folder.mkdir(exist_ok=True)
    times = (datetime.fromtimestamp(time.time() + 10 * n, UTC).isoformat(timespec="seconds") for n in range(30))
    (folder / "display.csv").write_text("time,power (kW)\n" + "".join(f"{t},{true_kw}\n" for t in times), "utf-8")
    with libiec61850_trader(product, *flaws, triggers=folder) as trader:
        site = write_site(folder, trader.port, product, bid='reference = "display.csv"', more=file_triggers())
        done = mtkit("check", site, "--window", window, "--allow-commands", "--json", "--out", "run", *more, cwd=folder)
    capture, decode_as = folder / "run" / "iec61850.pcap", f"tcp.port=={trader.port},tpkt"
    assert tshark(capture, decode_as, "-Y", "_ws.malformed || _ws.expert.severity >= warning") == []
    assert len(tshark(capture, decode_as, "-Y", "mms.informationReport_element")) >= 2
    return done


def not_passed(done):
    return {check: result["verdict"] for check, result in by_id(done).items() if result["verdict"] != "pass"}


NEED_AN_HOUR = {"1.2": "inconclusive", "1.5": "inconclusive", "vpn": "inconclusive"}  # or another machine


def test_a_reserve_is_judged_when_it_conforms_and_when_it_does_not(tmp_path):
    with ThreadPoolExecutor() as pool:  # two records take two minutes, so both traders are watched at once
        good = pool.submit(check, tmp_path / "a", "supplemental", [], "125s", -1200, "--rehearse-order")
        flaws = ["no-soc", "capacity-scale", "silent-reply"]
        bad = pool.submit(check, tmp_path / "b", "spinning", flaws, "125s", -120)

    assert not_passed(good.result()) == NEED_AN_HOUR
    assert good.result().returncode == 3
    assert not_passed(bad.result()) == NEED_AN_HOUR | dict.fromkeys(["1.3", "1.4", "2.1", "4.3"], "fail")
    assert "10 times too large" in by_id(bad.result())["1.4"]["observed"]
    assert bad.result().returncode == 1


def test_a_conforming_per_second_trader_passes_whatever_its_spelling_and_control_model(tmp_path):
    done = check(tmp_path, "dreg", [], "35s", 500, "--rehearse-order")

    assert not_passed(done) == NEED_AN_HOUR


def test_a_flawed_per_second_trader_fails(tmp_path):
    done = check(tmp_path, "sreg", ["half-rate", "frequency-scale", "silent-reply"], "65s", 500)

    failed = {check for check, verdict in not_passed(done).items() if verdict == "fail"}
    assert failed - {"1.2"} == {"1.1", "1.4", "4.6"}  # whether 1.2's allowance is spent yet depends on the phase


def test_float_power_and_outputs_that_show_nothing_earn_no_pass(tmp_path):
    with libiec61850_trader("supplemental", "float-power", "no-readback") as trader:
        site = write_site(tmp_path, trader.port)
        done = mtkit("check", site, "--only", "1.3,2,3,4.3", "--allow-commands", "--json", cwd=tmp_path)

    assert not_passed(done) == {"1.3": "fail", "2.1": "inconclusive", "2.2": "inconclusive", "3.1": "inconclusive"}
    assert "TotW.mag.f is float32" in by_id(done)["1.3"]["observed"]
