"""dumpcap's capture of a master that we did not write, which never polls after its command."""

import hashlib
import json
import time
from contextlib import ExitStack

import pytest
from pypdf import PdfReader

from tests.checks.dreams.runs import MINIMAL
from tests.peers.processes import peer
from tests.support import MTKIT, by_id, dumpcap, free_port, mtkit, running

pytestmark = pytest.mark.real_time

FAULTS = {"sound": [], "faulty": ["--fault", "wrong-defaults", "--fault", "bit-7-never-set"]}


def test_it_is_judged_rightly_and_every_output_says_where_it_is_from(tmp_path):
    ports, file = {name: free_port() for name in FAULTS}, tmp_path / "day.pcapng"
    with ExitStack() as stack:
        simulators = []
        for name, flags in FAULTS.items():
            text = MINIMAL.format(port=ports[name]) + "offline_hours = 1\ninverters = 30\n"
            (tmp_path / f"{name}.toml").write_text(text, "utf-8")
            simulators.append(stack.enter_context(running([*MTKIT, "simulate", f"{name}.toml", *flags], cwd=tmp_path)))
        assert all(each.stdout.readline() for each in simulators)
        capturing = stack.enter_context(ExitStack())
        capturing.enter_context(dumpcap(file, *ports.values()))
        for tester in [stack.enter_context(peer("opendnp3_tester", port=port)) for port in ports.values()]:
            tester.wait_for(unasked=True, complete=False, ai_18=2**25 - 1)
        time.sleep(4)  # for the meter
        capturing.close()  # while the sessions are still open

    sound = mtkit("capture", "sound.toml", file, "--out", "sound", "--json", cwd=tmp_path)
    faulty = mtkit("capture", "faulty.toml", file, "--out", "faulty", "--json", cwd=tmp_path)

    def having(verdict, done):
        return {check for check, result in by_id(done).items() if result["verdict"] == verdict}

    assert (sound.returncode, having("fail", sound), having("error", sound)) == (3, set(), set())
    assert having("pass", sound) - {"dead-band"} == {"1-1", "2-2", "3-2", "objects", "flag-bit-7", "sizes"}
    assert (faulty.returncode, having("fail", faulty)) == (1, {"2-2", "flag-bit-7"})
    digest, stored = hashlib.sha256(file.read_bytes()).hexdigest(), json.loads(sound.stdout)
    assert stored["captured"] and [(each["name"], each["sha256"]) for each in stored["captures"]] == [
        (file.name, digest)
    ]
    pdf = " ".join(page.extract_text() for page in PdfReader(tmp_path / "sound" / "report.pdf").pages)
    for said in (pdf, sound.stderr + mtkit("judge", "sound", cwd=tmp_path).stdout):
        assert "FROM A CAPTURE" in said and file.name in said and digest in said
    assert "direct operate, g41v2" in pdf
