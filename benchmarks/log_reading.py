"""Times the reading of a month of one-second rows against a bare pandas.read_csv that parses the dates.

python benchmarks/log_reading.py
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from mtkit.tables.series import read_log

ROWS = 30 * 86_400
REPEATS = 3


def write_logs(folder: Path) -> dict[str, Path]:
    times = np.datetime_as_string(np.datetime64("2026-03-01T00:00:00") + np.arange(ROWS)).tolist()
    random = np.random.default_rng(1)
    power, frequency = random.normal(1000, 200, ROWS).tolist(), random.normal(60, 0.02, ROWS).tolist()
    forms = {
        "2026-03-01 00:00:00": [text.replace("T", " ") for text in times],
        "2026-03-01T00:00:00+08:00": [f"{text}+08:00" for text in times],
        "115/03/01 00:00:00": [f"115/03/{text[8:10]} {text[11:]}" for text in times],
    }
    paths = {}
    for number, (form, cells) in enumerate(forms.items()):
        rows = (f"{cell},{kw:.2f},{hz:.3f}\n" for cell, kw, hz in zip(cells, power, frequency, strict=True))
        paths[form] = folder / f"log{number}.csv"
        paths[form].write_text("time,power (kW),frequency (Hz)\n" + "".join(rows), encoding="utf-8")
    return paths


def best_seconds(read: Callable[[Path], object], path: Path) -> float:
    """Processor time, which other work on the machine disturbs least."""
    timings = []
    for _ in range(REPEATS):
        start = time.process_time()
        read(path)
        timings.append(time.process_time() - start)
    return min(timings)


def bare_pandas(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, parse_dates=["time"])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for form, path in write_logs(Path(folder)).items():
            ours = best_seconds(read_log, path)
            bare = f"{best_seconds(bare_pandas, path):.1f} s" if form.startswith("2026") else "cannot read it"
            print(f"| `{form}` | {ours:.1f} s | {bare} |", flush=True)


if __name__ == "__main__":
    main()
