"""What the benchmarks share: whole processes, measured from outside. Linux only."""

import compileall
import os
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from mtkit.links.tcp import free_port as free_port

MTKIT = str(Path(sys.executable).with_name("mtkit"))

# An installed wheel has its bytecode; a checkout has none where PYTHONDONTWRITEBYTECODE is set.
for source in ("mtkit", "checks"):
    compileall.compile_dir(Path(__file__).parent.parent / source, quiet=1)


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peak_mb: float


def cost_of(command: list[object], cwd: Path, repeats: int = 1) -> Cost:
    """The fastest of the repeats."""
    costs = []
    for _ in range(repeats):
        began = time.monotonic()
        process = subprocess.Popen(
            list(map(str, command)),
            cwd=cwd,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        costs.append(finished(process, began))
    return min(costs, key=lambda cost: cost.seconds)


def finished(process: subprocess.Popen, began: float) -> Cost:
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return Cost(time.monotonic() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def snapshot(process: subprocess.Popen) -> Cost:
    """The time, and the process's processor time and memory, right now."""
    fields = Path(f"/proc/{process.pid}/stat").read_text(encoding="ascii").rpartition(")")[2].split()
    cpu_seconds = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return Cost(time.monotonic(), cpu_seconds, int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 2**20)


def site_with(bids: int, port: int, protocol: str = "iec61850") -> str:
    head = '[trader]\nname = "x"\nid = "12345678"\n'
    head += f'[endpoint]\nhost = "127.0.0.1"\nport = {port}\nprotocol = "{protocol}"\n'
    bid = '[[bid]]\ncode = {}\nproduct = "dreg"\nresource = {}\ncapacity_mw = 5\n'
    return head + "".join(bid.format(90001 + number, number + 1) for number in range(bids))


@contextmanager
def simulating(folder: Path, bids: int, protocol: str) -> Iterator[subprocess.Popen]:
    """Serves the folder's new `site.toml`."""
    (folder / "site.toml").write_text(site_with(bids, free_port(), protocol), encoding="utf-8")
    command = [MTKIT, "simulate", "site.toml", "--lang", "en"]
    with subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as simulator:
        try:
            next(line for line in simulator.stdout if line.startswith(b"Ready"))
            yield simulator
        finally:
            simulator.kill()


def tally(results: list[dict]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in Counter(each["verdict"] for each in results).items())


def row(what: str, measured: str, target: str = "") -> None:
    print(f"| {what} | {measured} | {target} |", flush=True)
