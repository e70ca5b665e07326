"""`mtkit capture` on many dReg bid codes in one IEC 61850 session, beside tshark decoding the same file.

python benchmarks/capture_scale.py [BIDS [MINUTES]]

The session is the dReg demo's, browsing included, with each bid code's names put in.
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from measuring import MTKIT, cost_of, row, site_with, tally

from mtkit.links.captures import packets
from mtkit.links.captures.files import CaptureFile
from mtkit.links.iec61850.overheard.framing import Framer
from mtkit.links.pcap import Capture

PORT = 102
SEGMENT = 1460


def demo_turns(folder: Path) -> list[tuple[float, bool, bytes]]:
    cost_of([MTKIT, "demo", "--product", "dreg", "--out", "demo"], folder)
    segments = list(map(packets.decoded, CaptureFile(folder / "demo" / "iec61850.pcap")))
    client = segments[0].source
    whole: list[bytes] = []
    framers, turns = {side: Framer(whole.append, print, in_step=True) for side in (True, False)}, []
    for each in (each for each in segments if client in (each.source, each.target)):
        side = each.source == client
        # Each message goes in one TPKT, so that no name is cut in two.
        data = [b"\3\0" + (len(m) + 7).to_bytes(2) + b"\2\xf0\x80" + m for m in framers[side].messages(each.data)]
        turns += [(each.time, side, message) for message in data or whole]
        whole.clear()
    return turns


def exchanges(turns: list[tuple[float, bool, bytes]]) -> Iterator[list[tuple[float, bool, bytes]]]:
    """A request with its answer, or the reports of one moment: what can be repeated whole."""
    exchange: list[tuple[float, bool, bytes]] = []
    for turn in turns:
        if exchange and not exchange[-1][1] and (turn[1] or turn[0] > exchange[-1][0] + 0.5):
            yield exchange
            exchange = []
        exchange.append(turn)


def renamed(data: bytes, number: int) -> bytes:
    code = 90001 + number
    data = data.replace(b"ASG90001", b"ASG%05d" % code).replace(b"ASR00001", b"ASR%05d" % (number + 1))
    return data.replace(b"\x85\x03" + (90001).to_bytes(3), b"\x85\x03" + code.to_bytes(3))


def write_capture(path: Path, turns: list[tuple[float, bool, bytes]], bids: int, seconds: float) -> None:
    now = turns[0][0]
    capture = Capture(path, lambda: now)
    tap = capture.between(("127.0.0.2", 40000), ("127.0.0.1", PORT))
    for exchange in exchanges([turn for turn in turns if turn[0] < turns[0][0] + seconds]):
        now, first = exchange[0][0], exchange[0][2]
        if b"ASG" not in first and b"ASR" not in first and b"ASG" in exchange[-1][2]:
            continue  # the list of devices, which would name only the first bid code's
        for number in range(bids if b"ASG" in first or b"ASR" in first else 1):
            for _, from_client, data in exchange:
                own = renamed(data, number)
                for start in range(0, len(own), SEGMENT):
                    (tap.sent if from_client else tap.received)(own[start : start + SEGMENT])
    capture.close()


def main(bids: int = 200, minutes: int = 4) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        turns = demo_turns(folder)
        (folder / "site.toml").write_text(site_with(bids, PORT), encoding="utf-8")
        for length in (minutes / 4, minutes):
            path, run = folder / f"{length}.pcap", folder / f"run-{length}"
            write_capture(path, turns, bids, 60 * length)
            ours = cost_of([MTKIT, "capture", "site.toml", path, "--out", run], folder)
            theirs = cost_of(["tshark", "-n", "-r", path, "-Y", "mms"], folder)
            results = json.loads((run / "results.json").read_bytes())["results"]
            row(
                f"`mtkit capture`, {bids} dReg bid codes for {length:g} min ({path.stat().st_size / 2**20:.0f} MB)",
                f"{ours.cpu_seconds:.0f} s of CPU, {ours.peak_mb:.0f} MB ({tally(results)})",
                f"tshark: {theirs.cpu_seconds:.0f} s, {theirs.peak_mb:.0f} MB",
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
