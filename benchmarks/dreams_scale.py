"""Many DREAMS plants on one connection, and a full backlog: whole runs against the simulator, report included.

python benchmarks/dreams_scale.py [PLANTS]
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from measuring import MTKIT, cost_of, free_port, row, tally

# The demo's clock, with a site file of one's own. The checker and the simulator share the process.
SIMULATED = """
import sys
from pathlib import Path
from mtkit.base.text import Language
from mtkit.judge.verdicts import judge_folder
from mtkit.record.entries import Options
from mtkit.report.outputs import write_outputs
from mtkit.sim.demo import run_demo
from mtkit.suite.installed import load_site
from mtkit.suite.simulator import Scenario
loaded = load_site(Path("site.toml"))
folder = run_demo(loaded.suite, loaded.site, Scenario(), Options(), Path(sys.argv[1]))
write_outputs(folder, judge_folder(folder), Language.EN)
"""


def write_site(folder: Path, plants: int, test_plant: str) -> None:
    head = f'suite = "dreams"\nwith_scans = false\n[endpoint]\nhost = "127.0.0.1"\nport = {free_port()}\n'
    tables = [f'[[plant]]\naddress = {4 + number}\nkind = "renewable"\n' for number in range(plants)]
    (folder / "site.toml").write_text(head + tables[0] + test_plant + "".join(tables[1:]), encoding="utf-8")


def measure(what: str, command: list[object], folder: Path, run: str) -> None:
    cost = cost_of(command, folder)
    results = json.loads((folder / run / "results.json").read_bytes())["results"]
    depths = [each["measured"]["depth"] for each in results if each["id"] == "buffer"]
    backlog = f"; {max(depths):,} records drained from one plant" if depths else ""
    size = (folder / run / "journal.jsonl").stat().st_size / 2**20
    spent = f"{cost.seconds:.0f} s, {cost.cpu_seconds:.0f} s of CPU, {cost.peak_mb:.0f} MB"
    row(what, f"{spent} ({size:.0f} MB of journal; {tally(results)}{backlog})")


def main(plants: int = 200) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_site(folder, plants, "controllable = true\nrated_kw = 500\n")
        measure(
            f"{plants} plants, all checks, simulated clock", [sys.executable, "-c", SIMULATED, "all"], folder, "all"
        )
        write_site(folder, plants, 'on_request = ["buffer"]\noffline_hours = 260\n')
        with subprocess.Popen([MTKIT, "simulate", "site.toml"], cwd=folder, stdout=subprocess.PIPE) as simulator:
            try:
                simulator.stdout.readline()
                check = [MTKIT, "check", "site.toml", "--only", "1,2-2,keep-alive,buffer", "--out", "live"]
                measure(f"{plants} plants start up, one with a full backlog, real time", check, folder, "live")
            finally:
                simulator.terminate()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
