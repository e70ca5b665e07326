"""`mtkit telemetry` on a month's one-second log, report included, against a bare pandas.read_csv that parses the dates.

Then the memory that logs of several shapes take at the size limit: `log_reading.py 100` tries 100 MB instead.
"""

import sys
import tempfile
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from measuring import MTKIT, Cost, cost_of, row

TURNS = 15
DAY_S = 86_400
LIMIT_MB, LIMIT_DAYS = 1024, 399
# Where pandas finds pyarrow it imports that too, and is slower.
BARE = "import sys; sys.modules['pyarrow'] = None; import pandas; pandas.read_csv(sys.argv[1], parse_dates=['time'])"


@dataclass(frozen=True)
class Shape:
    header: str
    second: str  # its rows, with @ for the date
    roc_dates: bool = False
    encoding: str = "utf-8"
    step_s: int = 1


THREE = Shape("time,power (kW),frequency (Hz)", "@ {clock},{kw:.2f},{hz:.3f}\n")
ROC = Shape("時間,功率(kW),頻率(Hz)", THREE.second, roc_dates=True, encoding="cp950")
SHAPES = {
    "time and power": Shape("time,power (kW)", "@ {clock},{kw:.2f}\n"),
    "three columns": THREE,
    "twelve columns, one of quality words": Shape(
        THREE.header + ",SOC (%),reactive power (kvar),Va (V),Vb (V),Vc (V),Ia (A),Ib (A),Ic (A),quality",
        "@ {clock},{kw:.2f},{hz:.3f},{soc:.1f},{soc:.2f}" + ",{volts:.0f}" * 3 + ",{soc:.1f}" * 3 + ",{quality}\n",
    ),
    "a row for each tag": Shape(
        "time,tag,value,quality", "@ {clock},P_kW,{kw:.2f},{quality}\n@ {clock},F_Hz,{hz:.3f},Good\n"
    ),
    "ROC dates in Big5": ROC,
    "a gap after every row": Shape(THREE.header, THREE.second, step_s=2),
    "date and time apart": Shape("date," + THREE.header, THREE.second.replace(" ", ",")),
}


def write_log(path: Path, shape: Shape, days: int = LIMIT_DAYS, most_mb: int = LIMIT_MB) -> Path:
    """Each day has the same values."""
    random = np.random.default_rng(1)
    kw, hz = random.normal(1000, 200, DAY_S).tolist(), random.normal(60, 0.02, DAY_S).tolist()
    rows = "".join(
        shape.second.format(
            clock=f"{n // 3600:02}:{n // 60 % 60:02}:{n % 60:02}",
            kw=kw[n],
            hz=hz[n],
            soc=kw[n] / 20,
            volts=hz[n] * 190,
            quality="Good" if n % 5000 else "Bad",
        )
        for n in range(0, DAY_S, shape.step_s)
    ).encode(shape.encoding)
    with path.open("wb") as file:
        file.write(f"{shape.header}\n".encode(shape.encoding))
        for day in (date(2026, 3, 1) + timedelta(days=n) for n in range(days)):
            written = f"{day.year - 1911}/{day:%m/%d}" if shape.roc_dates else str(day)
            if file.tell() + len(dated := rows.replace(b"@", written.encode())) > most_mb * 2**20:
                break
            file.write(dated)
    return path


def judging(log: Path) -> Cost:
    return _cost(["telemetry", log, "--product", "dreg"], log)


def scoring(log: Path) -> Cost:
    return _cost(["execution", log, "--product", "dreg", "--award-mw", "5"], log)


def bare(log: Path) -> Cost:
    return cost_of([sys.executable, "-c", BARE, log], log.parent)


def _cost(arguments: list[object], log: Path) -> Cost:
    with tempfile.TemporaryDirectory() as folder:  # a run keeps a copy of its log
        cost = cost_of([MTKIT, *arguments], Path(folder))
        assert any(Path(folder).glob("runs/*/report.pdf")), f"{log} was not judged"
    return cost


def speed(log: Path) -> None:
    """In turns, so that a machine whose speed drifts slows all alike."""
    iso, big5 = write_log(log, THREE, 30), write_log(log.with_stem("roc"), ROC, 30)
    turns = [(bare(iso), judging(iso), judging(big5), scoring(iso)) for _ in range(TURNS)]
    pandas, month, roc, scored = np.array([[cost.seconds for cost in turn] for turn in turns]).T
    for what, own, other, name, aim in (
        ("`mtkit telemetry`, 30 days (2,592,000 rows)", month, pandas, "bare pandas", "1.3 times"),
        ("The same with ROC dates in Big5", roc, month, "the month", "2 times"),
        ("`mtkit execution`, the same month", scored, month, "`mtkit telemetry`", "2 times"),
    ):
        low, ratio, high = np.percentile(own / other, [25, 50, 75])
        row(what, f"{np.median(own):.2f} s, {ratio:.2f} times {name} (middle half {low:.2f} to {high:.2f})", aim)


def memory(log: Path, size_mb: int) -> None:
    for name, shape in SHAPES.items():
        costs = {"telemetry": judging(write_log(log, shape, most_mb=size_mb))}
        if "{hz" in shape.second:
            costs["execution"] = scoring(log)
        measured = (f"`mtkit {key}` {cost.seconds:.0f} s, {cost.peak_mb:,.0f} MB" for key, cost in costs.items())
        row(f"A log of {size_mb:,} MB: {name}", "; ".join(measured), "1,024 MB")


def main(size_mb: int = LIMIT_MB) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        speed(Path(scratch, "log.csv"))
        memory(Path(scratch, "log.csv"), size_mb)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
