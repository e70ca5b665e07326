"""dumpcap's captures of libiec61850's client with libiec61850's server: no byte in them is ours."""

import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.peers.processes import libiec61850_trader
from tests.support import ROOT, by_id, dumpcap, mtkit, tshark, write_site

pytestmark = pytest.mark.real_time

PASSWORD = b"open-sesame-4711"


def baseline(device):
    return {f"{device}GGIO1.AnOut1": 5995, f"{device}GGIO2.AnOut2": int(time.time()), f"{device}GAPC2.SPCSO1": True}


def dispatch(device):
    now = int(time.time())
    values = {"GGIO01.AnOut2": now, "GGIO02.AnOut2": now + 600, "GGIO03.AnOut1": 100, "GAPC02.SPCSO1": True}
    return {device + name: value for name, value in values.items()}


def record(folder, port, seconds, controls):
    with dumpcap(folder / "day.pcapng", port):
        client = ["-m", "tests.peers.libiec61850_platform", port, seconds, json.dumps([*controls.items()])]
        subprocess.run([sys.executable, *map(str, client)], cwd=ROOT, check=True, timeout=120)


def verdicts(folder, *arguments):
    return {check: result["verdict"] for check, result in by_id(mtkit(*arguments, "--json", cwd=folder)).items()}


def those(verdict, results):
    return {check for check in results if results[check] == verdict}


def session(folder, product, flaws, controls):
    folder.mkdir()
    with libiec61850_trader(product, *flaws) as trader:
        write_site(folder, trader.port, product)
        record(folder, trader.port, 33, controls)
    return trader.port, verdicts(folder, "capture", "site.toml", "day.pcapng", "--out", "run")


def test_a_sound_and_a_faulty_trader_are_told_apart_and_the_password_is_not_kept(tmp_path):
    flaws = ["no-soc", "frequency-scale", "negative-termination", "buffered"]
    with ThreadPoolExecutor() as pool:
        sound = pool.submit(session, tmp_path / "a", "dreg", ["password"], baseline("BESSG90001/DRE"))
        faulty = pool.submit(session, tmp_path / "b", "sreg", flaws, baseline("BESSG90001/SRE"))
    (port, good), (_, bad) = sound.result(), faulty.result()

    assert (those("pass", good), those("fail", good)) == ({"1.1", "1.3", "2.3", "4.6"}, set())
    assert those("fail", bad) == {"1.3", "1.4", "2.3"}
    assert PASSWORD in (tmp_path / "a" / "day.pcapng").read_bytes()
    assert not any(PASSWORD in path.read_bytes() for path in (tmp_path / "a" / "run").rglob("*") if path.is_file())
    kept, decode_as = tmp_path / "a" / "run" / "iec61850.pcap", f"tcp.port=={port},tpkt"
    assert tshark(kept, decode_as, "-Y", "_ws.malformed") == []
    assert tshark(kept, decode_as, "-Y", "mms.initiate_RequestPDU_element")


def test_a_trader_with_other_names_is_judged_and_rehearsed_from_a_learned_profile(tmp_path):
    with libiec61850_trader("supplemental", "other-names") as trader:
        site = write_site(tmp_path, trader.port)
        record(tmp_path, trader.port, 2, dispatch("ASOffer/EMS"))
        unlearned = verdicts(tmp_path, "capture", site, "day.pcapng", "--learn", "learned.toml")
        write_site(tmp_path, trader.port, bid='profile = "learned.toml"')
        again = verdicts(tmp_path, "capture", site, "day.pcapng")
        rehearsed = verdicts(tmp_path, "check", site, "--only", "1.3,2,4.3,4.5", "--allow-commands")

    assert set(unlearned.values()) == {"inconclusive"}
    assert (those("pass", again), those("fail", again)) == ({"1.3", "2.1", "4.3"}, set())
    assert rehearsed == dict.fromkeys(["1.3", "2.1", "2.2", "4.3", "4.5"], "pass")
