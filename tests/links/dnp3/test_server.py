"""The platform simulator's outstation, as a master that we did not write sees it. The indexes are docs/dnp3.md's."""

import time

import pytest

from tests.peers.processes import peer
from tests.support import MTKIT, free_port, running, write_site

pytestmark = pytest.mark.real_time

ONLINE, SUPPLEMENTAL = 0x01, 5
SERVED = {"AI": 15, "DI": 5, "AO": 5, "DO": 3}
LOAD_KW = -2000  # the simulated factory draws twice its bid


def order(master, line, **until):
    print(line, file=master.process.stdin, flush=True)
    master.wait_for(**until)


def test_an_opendnp3_master_reads_and_operates_the_simulated_reserve(tmp_path):
    port, began = free_port(), time.time()
    site = write_site(tmp_path, port, "supplemental", endpoint='protocol = "dnp3"')
    with running([*MTKIT, "simulate", site], cwd=tmp_path) as simulator:
        assert any(line.startswith("Ready") for line in simulator.stdout)
        with peer("opendnp3_platform", port=port) as master:
            order(master, "AO 2 75", event="operated", point="AO 2")
            order(master, "DO 1 1", event="operated", point="DO 1")
            master.wait_for(event="change", point="DI 2", value=True)  # start received, and nobody polled for it
            order(master, "read", event="read", result="SUCCESS")
            heard = master.finish()

    [start_up] = [each["tasks"] for each in heard if each["event"] == "started"]
    assert set(start_up.values()) == {"SUCCESS"}
    assert [each["answer"] for each in heard if each["event"] == "operated"] == [["SUCCESS SUCCESS"]] * 2
    assert {each["flags"] for each in heard if each.get("point", "").startswith("A") and "flags" in each} == {ONLINE}

    present = [(each["point"], each["value"]) for each in heard if each["event"] == "present"]
    before, after = dict(reversed(present)), dict(present)
    assert set(before) == {f"{table} {index}" for table, count in SERVED.items() for index in range(count)}
    assert [before["AI 0"], before["AI 1"], before["AI 2"]] == [12345678, 90001, SUPPLEMENTAL]
    assert before["AI 7"] == before["AI 9"] == pytest.approx(LOAD_KW, rel=0.1)
    assert began - 60 < before["AI 8"] == before["AI 10"] <= time.time()
    outputs = [point for point in before if point.startswith(("AO", "DO"))]
    assert not any(before[point] for point in outputs)
    assert {point: after[point] for point in outputs if after[point]} == {"AO 2": 75, "DO 1": True}
