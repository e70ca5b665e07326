"""Reports and events received per second of processor time, beside libiec61850's and opendnp3's own clients.

python benchmarks/throughput.py

A libiec61850 server or an opendnp3 outstation changes every reading in a dReg resource's ten slots, again and again.
Each receiver has its own process, which is held still while a burst piles up, so the server's pace does not count.
The figure is the median burst's. A receiver that lost, repeated or misread a value gets no figure.

The work is not the same. mtkit names and scales each value, and writes the journal and the capture. The other two only
decode, and store nothing on disk. Their time includes the way into Python: one ctypes call-back a report for
libiec61850, and one object an event for opendnp3. A program in C would be faster still. Every value is checked,
but in libiec61850's client only each report's last one: fetching the rest would measure ctypes.
"""

import os
import signal
import statistics
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from flood import BATCHES_IN_A_BURST, BURSTS, VALUES_IN_A_BATCH
from measuring import free_port, row

HERE = Path(__file__).resolve().parent


def main() -> None:
    reports = f"IEC 61850 reports of {VALUES_IN_A_BATCH['iec61850']} values"
    compare(reports, "iec61850", "libiec61850", in_a_batch=1)
    compare("DNP3 analog events", "dnp3", "opendnp3", in_a_batch=VALUES_IN_A_BATCH["dnp3"])


def compare(what: str, protocol: str, library: str, in_a_batch: int) -> None:
    ours, theirs = (batches_per_cpu_second(protocol, receiver) * in_a_batch for receiver in ("mtkit", library))
    row(
        f"{what}, per second of processor time",
        f"{ours:,.0f}, against {theirs:,.0f} for {library}'s client: 1 to {theirs / ours:.0f}; none lost",
    )


def batches_per_cpu_second(protocol: str, receiver_name: str) -> float:
    port, costs = free_port(), []
    with (
        started("flood_servers.py", protocol, port) as server,
        started("flood_receivers.py", protocol, port, receiver_name) as receiver,
    ):
        for _ in range(BURSTS):
            receiver.send_signal(signal.SIGSTOP)
            print("send", file=server.stdin, flush=True)
            next_line(server)
            receiver.send_signal(signal.SIGCONT)
            costs.append(float(next_line(receiver)))
        next_line(receiver)  # it has checked the values
    return BATCHES_IN_A_BURST / statistics.median(costs)


@contextmanager
def started(script: str, *arguments: object) -> Iterator[subprocess.Popen]:
    command = [sys.executable, str(HERE / script), *map(str, arguments)]
    with_test_peers = {**os.environ, "PYTHONPATH": str(HERE.parent)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen(command, env=with_test_peers, **pipes) as process:
        try:
            next_line(process)
            yield process
        finally:
            process.kill()


def next_line(process: subprocess.Popen) -> str:
    if line := process.stdout.readline():
        return line
    why = "ran out of time" if process.wait() == -signal.SIGALRM else "failed"
    raise SystemExit(f"No figure: {' '.join(process.args[1:])} {why}.")


if __name__ == "__main__":
    main()
