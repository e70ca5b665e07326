"""`mtkit telemetry` on a long one-second log, report included, against a bare pandas.read_csv that parses the dates."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import MTKIT, Cost, cost_of, row

REPEATS = 3
DAY_S = 86_400
BARE = "import pandas, sys; pandas.read_csv(sys.argv[1], parse_dates=['time'])"


def write_log(path: Path, days: int, *, roc_dates: bool = False) -> Path:
    random, first_day = np.random.default_rng(1), np.datetime64("2026-03-01T00:00:00") + np.arange(DAY_S)
    with path.open("w", encoding="utf-8") as file:
        file.write("time,power (kW),frequency (Hz)\n")
        for day in range(days):
            times = np.datetime_as_string(first_day + day * DAY_S).tolist()
            cells = (f"115/{at[5:7]}/{at[8:10]} {at[11:]}" if roc_dates else at.replace("T", " ") for at in times)
            power, frequency = random.normal(1000, 200, DAY_S).tolist(), random.normal(60, 0.02, DAY_S).tolist()
            file.writelines(f"{cell},{kw:.2f},{hz:.3f}\n" for cell, kw, hz in zip(cells, power, frequency, strict=True))
    return path


def judging(log: Path, repeats: int = REPEATS) -> Cost:
    return cost_of([MTKIT, "telemetry", log, "--product", "dreg"], log.parent, repeats)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch, "log.csv")
        month = judging(write_log(log, 30))
        bare = cost_of([sys.executable, "-c", BARE, log], log.parent, REPEATS)
        scoring = cost_of([MTKIT, "execution", log, "--product", "dreg", "--award-mw", "5"], log.parent, REPEATS)
        roc = judging(write_log(log, 30, roc_dates=True))
        ten = judging(write_log(log, 300), 1)
        ten_scored = cost_of([MTKIT, "execution", log, "--product", "dreg", "--award-mw", "5"], log.parent)
    row(
        "`mtkit telemetry`, 30 days (2,592,000 rows)",
        f"{month.seconds:.1f} s, {month.seconds / bare.seconds:.1f} times bare pandas",
        "1.3 times",
    )
    ratio = f"{scoring.seconds / month.seconds:.1f} times `mtkit telemetry`"
    row("`mtkit execution`, the same log", f"{scoring.seconds:.1f} s, {ratio}", "2 times")
    for name, cost in (("telemetry", ten), ("execution", ten_scored)):
        row(f"`mtkit {name}`, 300 days", f"{cost.seconds:.0f} s, {cost.peak_mb:,.0f} MB", "1,024 MB")
    ratio = f"{roc.seconds / month.seconds:.1f} times the month's"
    row("`mtkit telemetry`, 30 days with ROC dates", f"{roc.seconds:.1f} s, {ratio}", "2 times")


if __name__ == "__main__":
    main()
