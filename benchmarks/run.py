"""Prints the table of docs/performance.md."""

import capture_scale
import connecting_scale
import dreams_scale
import judging_scale
import live_scale
import log_reading
import startup
import throughput
from measuring import row


def main() -> None:
    row("What", "Measured", "Aim")
    print("|---|---|---|")
    for protocol in ("iec61850", "dnp3"):
        live_scale.main(200, 40, protocol)
    for benchmark in (connecting_scale, judging_scale, capture_scale, dreams_scale, log_reading, startup, throughput):
        benchmark.main()


if __name__ == "__main__":
    main()
