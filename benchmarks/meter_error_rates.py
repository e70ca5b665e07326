"""How often criterion 1.5 passes a meter that is wrong, or fails one that is exact. Seeded; prints the docs' tables.

python benchmarks/meter_error_rates.py [RUNS]
"""

import sys
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.signal import lfilter

from mtkit.base.findings import Finding, Verdict
from mtkit.checks.platform.meter.comparison import Accuracy, compare
from mtkit.tables.energy import Direction, Energy
from mtkit.tables.series.doubts import quarters_of
from mtkit.tables.series.quarters import Spans

ACCURACY = Accuracy(meter=(0.5, 0.3, 0.3), ami=(0.5, 0.3, 0.3), ami_assumed=True)
JUST_OUTSIDE_PCT = 2.2  # the tolerance is 2.1922
COUNTS = (4, 16, 96)
AMI_STEP_KWH = 0.01
SIGNS = {Direction.IMPORT: 1, Direction.EXPORT: -1}
SPARE_S = 60  # of the battery's power before and after the period, for a clock that is off
LONGEST_RETRY_H = 24


def drifting(random: np.random.Generator, count: int, correlation: float) -> np.ndarray:
    """First-order autoregressive noise with a standard deviation of 1."""
    noise = random.normal(size=count)
    noise[1:] *= (1 - correlation**2) ** 0.5
    return lfilter([1], [1, -correlation], noise)


def by_end(kwh: np.ndarray, interval_s: int = 900) -> dict[int, float]:
    return {interval_s * number: value for number, value in enumerate(kwh.tolist(), 1)}


@dataclass(frozen=True)
class Load:
    name: str
    kwh: float = 200.0  # in a typical quarter-hour
    spread: float = 0.2  # of the logarithm of the load
    noise_pct: float = 0.3
    correlation: float = 0.0
    counter_step_kwh: float = 0.01
    fault: Callable[[np.ndarray], np.ndarray] | None = None

    def run(self, count: int, bias_pct: float, random: np.random.Generator) -> Finding:
        load = self.kwh * random.uniform(0.9, 1.1) * random.lognormal(0, self.spread, count)
        error = bias_pct + self.noise_pct * drifting(random, count, self.correlation)
        metered = (self.fault(load) if self.fault else load) * (1 + error / 100)
        step = self.counter_step_kwh
        counter = np.floor(np.cumsum([random.uniform(0, 1000), *metered]) / step) * step
        meter = Energy({Direction.IMPORT: by_end(np.diff(counter))}, step, from_counters=True)
        return compare(meter, Energy({Direction.IMPORT: by_end(load.round(2))}, AMI_STEP_KWH), ACCURACY)


def frozen(load: np.ndarray) -> np.ndarray:
    return np.full(len(load), load.mean())


def low_then_high(load: np.ndarray) -> np.ndarray:
    return load * np.repeat([0.9, 1.1], len(load) // 2)


@dataclass(frozen=True)
class Battery:
    """1 MW that follows the frequency, as a logger would export it."""

    name: str
    signed: bool = False  # one column of power, else two counters
    row_s: int = 60
    samples: bool = False  # each row is its last second's power, not its mean
    lost_share: float = 0.0
    clock_s: int = 0
    counter_step_kwh: float = 0.01
    ami_s: int = 900

    def run(self, count: int, bias_pct: float, random: np.random.Generator) -> Finding:
        seconds = 900 * count
        kwh = np.clip(400 * drifting(random, seconds + 2 * SPARE_S, 1 - 1 / 60), -1000, 1000) / 3600
        true = kwh[SPARE_S:][:seconds].reshape(-1, self.ami_s)
        ami = {way: by_end(np.maximum(sign * true, 0).sum(axis=1).round(2), self.ami_s) for way, sign in SIGNS.items()}
        seen = kwh[SPARE_S - self.clock_s :][:seconds].reshape(-1, self.row_s) * (1 + bias_pct / 100)
        return compare(self._exported(seen, random), Energy(ami, AMI_STEP_KWH, interval_s=self.ami_s), ACCURACY)

    def _exported(self, seen: np.ndarray, random: np.random.Generator) -> Energy:
        ends, step = self.row_s * np.arange(1.0, len(seen) + 1), self.counter_step_kwh
        lost = random.random(len(seen)) < self.lost_share
        quarters, doubts = {}, {}
        for way, sign in SIGNS.items():
            if self.signed:
                rows = np.maximum(sign * (seen[:, -1] * self.row_s if self.samples else seen.sum(axis=1)), 0)
            else:
                counter = np.cumsum([random.uniform(0, 1000), *np.maximum(sign * seen, 0).sum(axis=1)])
                rows = np.diff(np.floor(counter / step) * step)
            spans = Spans(ends - self.row_s, ends, np.where(lost, np.nan, rows))
            quarters[way], doubts[way] = quarters_of(spans, ends, self.row_s, counter=not self.signed)
        return Energy(quarters, step, from_counters=not self.signed, netted=self.signed, doubts=doubts)


LOADS = (
    Load("0.3% noise"),
    Load("Very uneven load", spread=1),
    Load("1 kWh counters, 20 kWh a quarter", kwh=20, counter_step_kwh=1),
    Load("Correlation 0.5", correlation=0.5),
    Load("Correlation 0.5, 1 kWh counters", correlation=0.5, counter_step_kwh=1),
    Load("Correlation 0.9", correlation=0.9),
)
FAULTY = (Load("Frozen at the mean", fault=frozen), Load("10% low, then 10% high", fault=low_then_high))
BATTERIES = (
    Battery("Battery, counters"),
    Battery("Battery, whole-kWh counters", counter_step_kwh=1),
    Battery("Battery, clock 20 s off", clock_s=20),
    Battery("Battery, signed 1-minute means", signed=True),
    Battery("Battery, signed 1-minute samples", signed=True, samples=True),
    Battery("Battery, signed 5 s means, 0.5% lost", signed=True, row_s=5, lost_share=0.005),
    Battery("Battery, hourly AMI", ami_s=3600),
)


def findings(scenario: Load | Battery, count: int, bias_pct: float, runs: int) -> list[Finding]:
    """Every other run has the bias the other way."""
    random = np.random.default_rng(count)
    return [scenario.run(count, bias_pct * (-1) ** run, random) for run in range(runs)]


def share_pct(found: list[Finding], verdict: Verdict) -> float:
    return 100 * sum(each.verdict is verdict for each in found) / len(found)


def row(runs: int, scenario: Load | Battery) -> tuple[str, str]:
    shares = (0.5, 0.25, 0.1) if isinstance(scenario, Battery) else (1, 1, 0.5)  # the longer, the dearer
    sizes = {count: round(runs * share) for count, share in zip(COUNTS, shares, strict=True)}
    unbiased = [findings(scenario, count, 0, size) for count, size in sizes.items()]
    biased = [findings(scenario, n, JUST_OUTSIDE_PCT, size) for n, size in sizes.items() if scenario not in FAULTY]
    columns = ((biased, Verdict.PASS), (unbiased, Verdict.PASS), (unbiased, Verdict.FAIL))
    cells = (" / ".join(f"{share_pct(found, verdict):.1f}" for found in each) for each, verdict in columns)
    return f"| {scenario.name} | {' | '.join(cells)} |", _followed_up(scenario, unbiased[0][: runs // 10])


def _followed_up(scenario: Load | Battery, hours: list[Finding]) -> str:
    """What an inconclusive hour advises, and how often a new period of that length decides."""
    undecided = [each.measured for each in hours if each.verdict is Verdict.INCONCLUSIVE]
    advised = [each["hours_needed"] for each in undecided if each.get("hours_needed", np.inf) <= LONGEST_RETRY_H]
    random = np.random.default_rng(0)
    again = Counter(scenario.run(4 * length, 0, random).verdict for length in advised)
    clocks = sum("clock" in each.get("diagnosis", {}).get("causes", ()) for each in undecided)
    return (
        f"{scenario.name}: {len(undecided)} of {len(hours)} hours inconclusive; {clocks} name the clock; "
        f"{len(advised)} advise a day or less, which then passes in {again[Verdict.PASS]}"
    )


def main(runs: int) -> None:
    print(f"| Scenario | Bias ±{JUST_OUTSIDE_PCT}%: pass | No bias: pass | No bias: fail |\n|---|---|---|---|")
    notes = []
    with ProcessPoolExecutor() as pool:
        for line, note in pool.map(partial(row, runs), (*LOADS, *BATTERIES, *FAULTY)):
            print(line, flush=True)
            notes.append(note)
    print("", *notes, sep="\n")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
