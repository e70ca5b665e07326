"""`mtkit telemetry` on a long one-second log, report included, against a bare pandas.read_csv that parses the dates."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import MTKIT, Cost, cost_of, row

REPEATS = 3
BARE = "import pandas, sys; pandas.read_csv(sys.argv[1], parse_dates=['time'])"


def write_log(path: Path, days: int, *, roc_dates: bool = False) -> Path:
    rows = days * 86_400
    times = np.datetime_as_string(np.datetime64("2026-03-01T00:00:00") + np.arange(rows)).tolist()
    cells = (f"115/{text[5:7]}/{text[8:10]} {text[11:]}" if roc_dates else text.replace("T", " ") for text in times)
    random = np.random.default_rng(1)
    power, frequency = random.normal(1000, 200, rows).tolist(), random.normal(60, 0.02, rows).tolist()
    lines = (f"{cell},{kw:.2f},{hz:.3f}\n" for cell, kw, hz in zip(cells, power, frequency, strict=True))
    path.write_text("time,power (kW),frequency (Hz)\n" + "".join(lines), encoding="utf-8")
    return path


def judging(log: Path) -> Cost:
    return cost_of([MTKIT, "telemetry", log, "--product", "dreg"], log.parent, REPEATS)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch, "log.csv")
        tenth = judging(write_log(log, 3))
        month = judging(write_log(log, 30))
        bare = cost_of([sys.executable, "-c", BARE, log], log.parent, REPEATS)
        roc = judging(write_log(log, 30, roc_dates=True))
    row(
        "`mtkit telemetry`, 30 days (2,592,000 rows)",
        f"{month.seconds:.1f} s, {month.seconds / bare.seconds:.1f} times bare pandas",
        "2 times",
    )
    growth = f"{month.seconds / tenth.seconds:.1f} times the time, {month.peak_mb / tenth.peak_mb:.1f} times the memory"
    row("The same, against 3 days", growth, "10 times")
    row("The same, with ROC dates", f"{roc.seconds:.1f} s")


if __name__ == "__main__":
    main()
