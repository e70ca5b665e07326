"""Judging an hour of many per-second bid codes, report included. The journal is the dReg demo's, copied to each.

python benchmarks/judging_scale.py [BIDS]
"""

import json
import sys
import tempfile
from pathlib import Path

from measuring import MTKIT, cost_of, row


def write_run(folder: Path, bids: int) -> Path:
    cost_of([MTKIT, "demo", "--product", "dreg", "--out", "demo"], folder)
    lines = (folder / "demo" / "journal.jsonl").read_text(encoding="utf-8").splitlines()
    head, *entries = map(json.loads, lines)
    codes = [90001 + number for number in range(bids)]
    head["site"]["bid"] = [head["site"]["bid"][0] | {"code": code, "resource": code - 90000} for code in codes]
    head["subjects"][1:] = [head["subjects"][1] | {"id": str(code)} for code in codes]
    numbers: dict[tuple[int, int], int] = {}  # an entry's old number and a bid code -> its new number
    run = folder / f"run-{bids}"
    run.mkdir()
    with (run / "journal.jsonl").open("w", encoding="utf-8") as journal:
        for entry in (head, *entries):
            for code in codes if entry.get("subject") == "90001" else [0]:
                numbers[entry["seq"], code] = len(numbers) + 1
                copy = entry | {key: numbers[entry[key], code] for key in ("seq", "command", "change") if key in entry}
                if code:
                    copy["subject"] = str(code)
                if code and "bid.code" in copy.get("values", ()):
                    copy["values"] = copy["values"] | {"bid.code": code}
                journal.write(json.dumps(copy, separators=(",", ":")) + "\n")
    return run


def main(bids: int = 200) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        run = write_run(Path(scratch), bids)
        cost = cost_of([MTKIT, "judge", run], Path(scratch))
        verdict = json.loads((run / "results.json").read_bytes())["verdict"]
        size = (run / "journal.jsonl").stat().st_size / 2**20
    measured = f"{cost.seconds:.1f} s, {cost.cpu_seconds:.1f} s of processor time, {cost.peak_mb:.0f} MB a process "
    measured += f"({size:.0f} MB of journal; verdict {verdict})"
    row(f"Judging {bids} dReg bid codes' hour", measured, "10 s, 1 GB" if bids == 200 else "")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
