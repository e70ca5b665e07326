"""How often the test of criterion 1.5 passes a meter of known bias. Seeded; prints the table in the docs.

python benchmarks/meter_error_rates.py [RUNS]
"""

import sys
from dataclasses import dataclass

import numpy as np

from mtkit.base.findings import Verdict
from mtkit.checks.platform.meter.comparison import Accuracy, compare
from mtkit.tables.energy import Direction, Energy

ACCURACY = Accuracy(meter=(0.5, 0.3, 0.3), ami=(0.5, 0.3, 0.3), ami_assumed=True)
JUST_OUTSIDE_PCT = 2.2  # the tolerance is 2.1922
COUNTS = (4, 16, 96)
AMI_STEP_KWH = 0.01


@dataclass(frozen=True)
class Scenario:
    name: str
    kwh: float = 200.0  # in a typical quarter-hour
    spread: float = 0.2  # of the logarithm of the load
    noise_pct: float = 0.3
    correlation: float = 0.0
    counter_step_kwh: float = 0.01


INDEPENDENT = (
    Scenario("0.3% noise"),
    Scenario("1 kWh counters", counter_step_kwh=1),
    Scenario("1 kWh counters, 20 kWh a quarter", kwh=20, counter_step_kwh=1),
    Scenario("1 kWh counters, steady load, no noise", spread=0, noise_pct=0, counter_step_kwh=1),
    Scenario("Very uneven load", spread=1),
)
CORRELATED = (Scenario("Correlation 0.5", correlation=0.5), Scenario("Correlation 0.9", correlation=0.9))


def one_run(scenario: Scenario, count: int, bias_pct: float, random: np.random.Generator) -> Verdict:
    load = scenario.kwh * random.uniform(0.9, 1.1) * random.lognormal(0, scenario.spread, count)
    noise = random.normal(size=count)
    for index in range(1, count):
        noise[index] = scenario.correlation * noise[index - 1] + (1 - scenario.correlation**2) ** 0.5 * noise[index]
    metered = load * (1 + (bias_pct + scenario.noise_pct * noise) / 100)
    step = scenario.counter_step_kwh
    counter = np.floor(np.cumsum([random.uniform(0, 1000), *metered]) / step) * step
    meter = Energy(as_quarters(np.diff(counter)), step, from_counters=True)
    ami = Energy(as_quarters(np.round(load / AMI_STEP_KWH) * AMI_STEP_KWH), AMI_STEP_KWH)
    return compare(meter, ami, ACCURACY).verdict


def as_quarters(kwh: np.ndarray) -> dict[Direction, dict[int, float]]:
    return {Direction.IMPORT: {900 * number: value for number, value in enumerate(kwh.tolist(), 1)}}


def pass_rate_pct(scenario: Scenario, count: int, bias_pct: float, runs: int) -> float:
    random = np.random.default_rng(count)
    return 100 * sum(one_run(scenario, count, bias_pct, random) is Verdict.PASS for _ in range(runs)) / runs


def main(runs: int) -> None:
    biases = (JUST_OUTSIDE_PCT, -JUST_OUTSIDE_PCT, 0)
    print("| Scenario |", " | ".join(f"Bias {bias:+}%" if bias else "No bias" for bias in biases), "|")
    print("|---|---|---|---|")
    for scenario in (*INDEPENDENT, *CORRELATED):
        cells = (" / ".join(f"{pass_rate_pct(scenario, n, bias, runs):.1f}" for n in COUNTS) for bias in biases)
        print(f"| {scenario.name} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 4000)
