"""Runs of the DREAMS suite against its simulator, in this process."""

import struct

from mtkit.checks.dreams.site import DreamsSite
from mtkit.checks.dreams.suite import SUITE
from mtkit.judge.verdicts import judge_folder
from mtkit.record.entries import Options
from mtkit.runner.runner import Runner
from mtkit.sim.demo import run_demo
from mtkit.suite.simulator import Scenario
from tests.support import START, journal_of, tshark

MINIMAL = """\
suite = "dreams"

[endpoint]
host = "127.0.0.1"
port = {port}
master_address = 3

[[plant]]
address = 4
kind = "renewable"
controllable = true
"""


def site(kind="renewable", *, others=1, top=None, **test_plant):
    """A test plant at address 4, and others that get no command."""
    first = {"address": 4, "kind": kind, "controllable": True, "rated_kw": 500, "inverters": 30} | test_plant
    plants = [first, *({"address": 5 + number, "kind": kind} for number in range(others))]
    head = {"suite": "dreams", "with_scans": False, "endpoint": {"host": "127.0.0.1"}}
    return DreamsSite.model_validate(head | (top or {}) | {"plant": plants})


def run(out, described=None, *, faults=(), only=None, drive=Runner.carry_out, start=START, **options):
    options = Options(only=only and tuple(only.split()), **options)
    scenario = Scenario(frozenset(faults))
    return judge_folder(run_demo(SUITE, described or site(), scenario, options, out / "run", drive=drive, start=start))


def verdicts(results, plant="4"):
    return {result.id: result.verdict for result in results.results if result.subject == plant}


def finding(results, check_id, plant="4"):
    return next(each.finding for each in results.results if (each.id, each.subject) == (check_id, plant))


def told(found):
    texts = (found.summary, found.expected, found.observed, found.fix, *found.details, *found.advisories)
    return " ".join(text.en for text in texts if text)


def requests_on_the_wire(folder):
    """(time, address, function, objects) of all that the master sent, decoded here from the capture by IEEE 1815."""
    capture, offset, requests = (folder / "dnp3.pcap").read_bytes(), 24, []
    while offset < len(capture):
        seconds, microseconds, size, _ = struct.unpack_from("<IIII", capture, offset)
        stream = capture[offset + 16 + 40 : offset + 16 + size]
        offset += 16 + size
        while stream[:2] == b"\x05\x64" and stream[3] & 0x80 and stream[4:6] != b"\x03\x00":
            length = stream[2] - 5
            blocks, stream_after = stream[10:], 10 + length + 2 * -(-length // 16)
            data = b"".join(blocks[start : start + 16] for start in range(0, len(blocks), 18))[:length]
            requests.append((seconds + microseconds / 1e6, int.from_bytes(stream[4:6], "little"), data[2], data[3:]))
            stream = stream[stream_after:]
    return requests


def commands_on_the_wire(folder):
    """(address, function, index, value) of each g41v2."""
    return [
        (address, function, *struct.unpack("<Hh", objects[5:9]))
        for _, address, function, objects in requests_on_the_wire(folder)
        if function in (3, 4, 5, 6) and objects[:5] == bytes([41, 2, 0x28, 1, 0])
    ]


def assert_decodes_cleanly(folder, port):
    broken = "tcp.analysis.flags || (tcp.len > 0 && !dnp3) || dnp.hdr.CRC.status == 0 || dnp.data_chunk.CRC.status == 0"
    capture, decode_as = folder / "dnp3.pcap", f"tcp.port=={port},dnp3"
    # Wireshark 4.0 mixes up segments once their sequence number has wrapped in the middle of a fragment.
    wraps = tshark(capture, decode_as, "-Y", "dnp3.tr.ctl in {0x00, 0x80}", "-Tfields", "-e", "frame.number")
    malformed = "(_ws.malformed || _ws.expert.severity >= error)" + (f" && frame.number < {wraps[0]}" if wraps else "")
    assert tshark(capture, decode_as, "-Y", f"{broken} || ({malformed})") == []


def port_of(folder):
    return journal_of(folder)[0]["site"]["endpoint"]["port"]


def write(folder, more="", port=20000):
    (folder / "site.toml").write_text(MINIMAL.format(port=port) + more, "utf-8")
    return folder / "site.toml"


def entries(folder, kind):
    return [entry for entry in journal_of(folder / "run") if entry["kind"] == kind]
