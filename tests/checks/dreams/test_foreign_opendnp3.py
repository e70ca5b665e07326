"""Both ends against a stack that we did not write, in real time."""

import json
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

from tests.checks.dreams.runs import MINIMAL, assert_decodes_cleanly
from tests.faults.runs import posix_only
from tests.peers.processes import peer
from tests.support import MTKIT, by_id, free_port, mtkit, running

pytestmark = pytest.mark.real_time

TOUCH = json.dumps([sys.executable, "-c", "import sys; open(sys.argv[1], 'w').close()", "{action}"])


def gateway_site(folder, port):
    times = (datetime.fromtimestamp(time.time() + 10 * n, UTC).isoformat(timespec="seconds") for n in range(30))
    (folder / "meter.csv").write_text("time,power (kW)\n" + "".join(f"{each},100\n" for each in times), "utf-8")
    text = MINIMAL.format(port=port).replace("address = 3", "address = 1").replace("address = 4", "address = 10")
    text += 'rated_kw = 100\ninverters = 3\nreference = "meter.csv"\n[triggers]\n'
    text += "".join(
        f"{name} = {{ run = {TOUCH} }}\n" for name in ("system_off", "system_on", "output_change", "output_back")
    )
    (folder / "site.toml").write_text(text, "utf-8")
    return "site.toml"


def check(folder, only):
    folder.mkdir()
    with peer("opendnp3_plant", "--trigger-dir", folder) as plant:
        flags = ["--only", only, "--window", "12s", "--allow-commands", "--json", "--out", "run"]
        done = mtkit("check", gateway_site(folder, plant.port), *flags, cwd=folder)
        controls = plant.controls()
    assert_decodes_cleanly(folder / "run", plant.port)
    return by_id(done), controls


def test_a_stock_opendnp3_outstation_gets_the_findings_that_it_deserves(tmp_path):
    selections = [
        "1,2-2,2-3,2-4,4,objects,flag-bit-7,keep-alive,sizes,dead-band",
        "3",
        "5,restart,control-modes",
        "2-1,retry,event-classes",
    ]
    with ThreadPoolExecutor() as pool:
        runs = list(pool.map(check, (tmp_path / str(number) for number in range(4)), selections))

    results = {check_id: result for own, _ in runs for check_id, result in own.items()}
    assert len(results) == 25
    assert {check_id: result["verdict"] for check_id, result in results.items() if result["verdict"] != "pass"} == {
        "2-3": "fail",  # g32v1 has no time
        "objects": "fail",  # the default variations
        "flag-bit-7": "fail",
        "event-classes": "fail",  # one class for each point
        "keep-alive": "fail",
        "dead-band": "fail",  # the default dead band is 0
        "2-4": "inconclusive",  # these two need their time
        "4-1": "inconclusive",
    }
    assert results["2-3"]["observed"].startswith("g32v1")
    assert "OBJECT_UNKNOWN" in results["keep-alive"]["observed"]
    assert results["event-classes"]["summary"] == "A dead-band event is in class 1."
    assert "voltage" in results["dead-band"]["summary"]
    # The items in their order; then what was read first (Vpset 107, power factor 97, a band of 200) is put back.
    items = [("AO 4", 0), ("AO 0", 90), ("AO 0", 100), ("AO 1", 80), ("AO 1", 100), ("AO 4", 1), ("AO 3", 105)]
    assert runs[1][1] == [*items, ("AO 3", 107), ("AO 0", 97), ("AO 12", 250), ("AO 12", 200)]
    assert runs[2][1] == [("AO 0", 99), ("AO 0", 98), ("AO 0", 97)]
    assert runs[0][1] == runs[3][1] == []


@posix_only
def test_ctrl_c_puts_back_what_was_sent(tmp_path):
    with peer("opendnp3_plant", "--trigger-dir", tmp_path) as plant:
        command = [*MTKIT, "check", gateway_site(tmp_path, plant.port), "--only", "3", "--allow-commands"]
        with running(command, cwd=tmp_path) as process:
            plant.wait_for(point="AO 0", value=90)
            process.send_signal(signal.SIGINT)
            shown, _ = process.communicate(timeout=120)

        assert plant.controls() == [("AO 4", 0), ("AO 0", 90), ("AO 0", 97), ("AO 4", 1)]
    assert process.returncode == 3
    assert "NOT RESTORED" not in shown


def test_an_opendnp3_master_reads_the_simulator(tmp_path):
    port = free_port()
    (tmp_path / "site.toml").write_text(
        MINIMAL.format(port=port) + '[[plant]]\naddress = 5\nkind = "storage"\n', "utf-8"
    )
    with running([*MTKIT, "simulate", "site.toml"], cwd=tmp_path) as simulator:
        assert str(port) in simulator.stdout.readline()
        with peer("opendnp3_dreams", port=port) as master:
            master.wait_for(plant=4, index=14, value=95)
            master.wait_for(plant=4, index=19, value=0b11111)  # inverters 26 to 30
            said = master.finish()

    assert {result for each in said if each["event"] == "started" for result in each["tasks"].values()} == {"SUCCESS"}
    assert [each["status"] for each in said if each["event"] == "operated"] == ["SUCCESS"]
    # By plant: the table's indexes, those in variation 6, the time stamp, the first dead band, and the power.
    tables = {4: ([*range(31), 32], {11}, 32, 20, 500_000), 5: (list(range(28)), {11, 12, 15}, 27, 16, 300)}
    for plant, (indexes, floats, stamp, first_band, power) in tables.items():
        objects = [each for each in said if each["event"] == "object" and each["plant"] == plant]
        static = {each["index"]: each for each in objects if each["sent_as"].startswith("Group30")}
        assert list(static) == indexes
        assert [static[first_band + n]["value"] for n in range(11)] == [500] * 4 + [100] * 3 + [200, 500, 100, 50]
        assert (static[7]["value"], static[10]["value"]) == (pytest.approx(power, rel=0.01), 600)
        assert all(each["sent_as"].endswith("Var6" if each["index"] in floats else "Var3") for each in objects)
        periodic = [each for each in objects if each["sent_as"].startswith("Group32") and each["flags"] == 0x81]
        stamps = [each for each in periodic if each["index"] == stamp]
        assert len(stamps) >= 12
        assert [each["index"] for each in periodic] == indexes * len(stamps)
        assert all(each["value"] % 900 == 0 and each["time_ms"] == each["value"] * 1000 for each in stamps)
    (read_back,) = (each for each in said if each.get("value") == 95 and each["index"] == 14)
    assert (read_back["sent_as"], read_back["flags"]) == ("Group32Var3", 0x01)


def test_a_master_like_taipowers_tester_gets_a_row_for_every_record_and_the_events_of_its_command(tmp_path):
    port = free_port()
    (tmp_path / "site.toml").write_text(MINIMAL.format(port=port) + "offline_hours = 6\n", "utf-8")
    with running([*MTKIT, "simulate", "site.toml"], cwd=tmp_path) as simulator:
        assert str(port) in simulator.stdout.readline()
        with peer("opendnp3_tester", port=port) as tester:
            tester.wait_for(unasked=True, complete=False, ai_14=90)
            tester.wait_for(unasked=True, complete=False, ai_18=2**25 - 1)
            said = tester.finish()

    assert {each["result"] for each in said if each["event"] == "task"} == {"SUCCESS"}
    stamps = sorted({row["ai_32"] for row in said if row.get("complete") and row["ai_32"] % 900 == 0})
    assert len(stamps) >= 24  # more than one answer holds
    assert stamps == [stamps[0] + 900 * number for number in range(len(stamps))]
    assert all(row["complete"] for row in said if "ai_32" in row)
