"""`mtkit check --only 1.3`, which is all connecting, against `mtkit simulate` in another process.

python benchmarks/connecting_scale.py [BIDS [PROTOCOL]]
"""

import json
import sys
import tempfile
from pathlib import Path

from measuring import MTKIT, cost_of, row, simulating, snapshot, tally


def main(bids: int = 1000, protocol: str = "iec61850") -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        with simulating(folder, bids, protocol) as simulator:
            ready = snapshot(simulator)
            cost = cost_of([MTKIT, "check", "site.toml", "--only", "1.3", "--out", "run"], folder)
            served_s = snapshot(simulator).cpu_seconds - ready.cpu_seconds
        results = json.loads((folder / "run" / "results.json").read_bytes())["results"]
    row(
        f"Check 1.3 of {bids:,} dReg bid codes over {protocol}",
        f"{cost.seconds:.0f} s, {cost.peak_mb:.0f} MB; {tally(results)}; processor time {cost.cpu_seconds:.1f} s "
        f"(the simulator {served_s:.1f} s, after {ready.cpu_seconds:.1f} s to start)",
        "about 60 s" if bids == 1000 else "",
    )


if __name__ == "__main__":
    main(*(int(word) if word.isdigit() else word for word in sys.argv[1:]))
