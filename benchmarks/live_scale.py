"""Per-second bid codes live, in real time, against `mtkit simulate` in another process.

python benchmarks/live_scale.py [BIDS [SECONDS [PROTOCOL]]]
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measuring import MTKIT, Cost, finished, row, simulating, snapshot, tally


def main(bids: int = 200, seconds: int = 120, protocol: str = "iec61850") -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        options = {"cwd": folder, "stdin": subprocess.DEVNULL}
        with simulating(folder, bids, protocol) as simulator:
            began = time.monotonic()
            command = [MTKIT, "check", "site.toml", "--only", "1.1,1.2", "--window", f"{seconds}s", "--out", "run"]
            checker = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options)
            wait_for_window(folder / "run" / "journal.jsonl")
            connecting = time.monotonic() - began
            time.sleep(15)
            early, simulator_early = snapshot(checker), snapshot(simulator)
            time.sleep(seconds - 20)
            late, simulator_late = snapshot(checker), snapshot(simulator)
            finished(checker, began)
        results = json.loads((folder / "run" / "results.json").read_bytes())["results"]
    counted = [result["measured"] for result in results if result["id"] == "1.2" and result["measured"]]
    rates = [result for result in results if result["id"] == "1.1"]
    for verdict, summary in {each["verdict"]: each["summary"] for each in rates if each["verdict"] != "pass"}.items():
        print(f"{verdict}: {summary}", file=sys.stderr)
    lost = sum(each["expected"] - each["received"] for each in counted)
    row(
        f"{bids} dReg bid codes live over {protocol}, {seconds} s",
        f"1.1: {tally(rates)}; "
        f"{lost} of {sum(each['expected'] for each in counted):,} records lost; "
        f"records typically at most {max(result['measured'].get('age_s', 0) for result in rates)} s old; "
        f"{load(early, late):.0%} of a core (the simulator {load(simulator_early, simulator_late):.0%}); "
        f"memory {early.peak_mb:.0f} MB, then {late.peak_mb:.0f} MB; {connecting:.0f} s to connect",
        "none lost, under one core, memory flat" if bids == 200 else "",
    )


def load(early: Cost, late: Cost) -> float:
    return (late.cpu_seconds - early.cpu_seconds) / (late.seconds - early.seconds)


def wait_for_window(journal: Path) -> None:
    while not journal.exists():
        time.sleep(0.2)
    with journal.open("rb") as file:
        seen = b""
        while b'"kind":"window"' not in seen:
            time.sleep(0.2)
            seen = seen[-20:] + file.read()


if __name__ == "__main__":
    main(*(int(word) if word.isdigit() else word for word in sys.argv[1:]))
