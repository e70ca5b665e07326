"""The platform's table 4: every operator on every uploaded signal, in one recorded run of each product."""

import math
import random
import tempfile
from functools import cache, partial
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from msgspec.structs import replace

from mtkit.checks.platform.sim.plant import Plant
from mtkit.checks.platform.site import PlatformSite
from mtkit.checks.platform.suite import SUITE
from mtkit.judge.verdicts import each_evidence
from mtkit.record.entries import Entries, Input, Options, Report
from mtkit.record.journal import JournalReader
from mtkit.sim.demo import run_demo
from mtkit.site.profiles import load_profile
from mtkit.suite.evidence import Evidence
from mtkit.suite.simulator import Scenario
from tests.mutation.campaign import Case
from tests.mutation.operators import OPERATORS, Sample
from tests.support import ROOT, START, made_once

PRODUCTS = ("supplemental", "spinning", "dreg", "sreg", "edreg")
CHECKS = ("1.4", "1.3", "1.1", "1.2", "1.5")  # the likeliest to object first
PAIRS = [
    ("bid.trader_id", "bid.code"),
    ("bid.product", "bid.execution_rate"),
    ("bid.export_energy", "bid.import_energy"),
    ("resource.export_energy", "resource.import_energy"),
    ("resource.power", "resource.soc"),
    ("bid.power", "resource.soc"),
    ("resource.reactive_power", "resource.power"),
    ("resource.frequency", "resource.power_factor"),
    ("bid.time", "bid.execution_time"),
    *((f"resource.voltage_{phase}", f"resource.current_{phase}") for phase in "abc"),
]
SIBLINGS = {b: a for a, b in PAIRS} | dict(PAIRS)

UNSEEN = {
    r"telemetry / sreg / resource\.soc / delay": (
        "A battery that charges slowly and steadily is then under 1% from the reference, as two sound instruments are."
    ),
    r"telemetry / .* / bid\.execution_time / swap with a sibling": (
        "It becomes the time of another record in the same report, at which the rate may as well have been worked out."
    ),
    r"telemetry / .* / \w+\.(export|import)_energy / offset": (
        "A counter may start anywhere. Only its rise means anything, and that is right."
    ),
}

_SIMULATED = Plant._power_kw


def _working(plant, time, frequency):
    """The simulator's factory and its waiting battery hardly move, and on a flat line a delay changes nothing."""
    return _SIMULATED(plant, time, frequency) * (1 + 0.15 * math.sin(time / 170))


PLANTS = {"working": _working, "simulated": _SIMULATED, "idle": lambda *_: 0, "steady": lambda *_: -1500}


@cache
def recorded(product, plant="working", kind=None):
    site = SUITE.simulator().demo_site(product, "iec61850").model_dump(mode="json")
    site["bid"][0]["kind"] = kind

    def record(out):
        with patch.object(Plant, "_power_kw", PLANTS[plant]):
            scenario = Scenario(frozenset(), None)
            run_demo(SUITE, PlatformSite.model_validate(site), scenario, Options(only=CHECKS), out, start=START)

    with tempfile.TemporaryDirectory() as scratch:
        folder = made_once(f"telemetry {product} {plant} {kind}", Path(scratch), record)
        return next(each_evidence(JournalReader(folder / "journal.jsonl"), SUITE, ["90001"]))


def changed(evidence, change, kind=Report):
    """`change` makes a list of entries of each entry of that kind."""
    entries = (new for old in evidence.entries for new in (change(old) if isinstance(old, kind) else [old]))
    return Evidence(evidence.site, evidence.subject, evidence.profile, Entries(entries))


def with_readings(evidence, change):
    def edit(file):
        if file.name != "reference":
            return [file]
        return [replace(file, content={**file.content, "readings": change(file.content["readings"])})]

    return changed(evidence, edit, Input)


def power_only(evidence):
    return with_readings(evidence, lambda readings: {"resource.power": readings["resource.power"]})


def _carrying(evidence, signal):
    """The reports of the signal's stream, and its points."""
    profile, stream = evidence.profile, signal.partition(".")[0] + "."
    points = list(dict.fromkeys(profile.point_name(signal, slot + 1) for slot in range(profile.slots)))
    return [report for report in evidence.of(Report) if next(iter(report.values), "").startswith(stream)], points


def series_of(evidence, signal):
    reports, points = _carrying(evidence, signal)
    state, series = {}, []
    for report in reports:
        for slot, point in enumerate(points, 1 - len(points)):
            state[point] = report.values.get(point, state.get(point))
            series.append(Sample(report.time + slot, state[point]))
    return series


def mutated(evidence, signal, operator):
    """As a data-change report would carry it. The same evidence if the operator changes nothing."""
    sibling = SIBLINGS.get(signal)
    series = series_of(evidence, signal)
    others = series_of(evidence, sibling) if sibling in evidence.profile.signals else None
    scale = evidence.profile.signals[signal].scale
    samples = [
        each if isinstance(each.value, bool) else each._replace(value=round(round(each.value / scale) * scale, 9))
        for each in operator(series, others)
    ]
    if samples == series:
        return evidence
    reports, points = _carrying(evidence, signal)
    remaining, state, edited = iter(samples), {}, {}
    for report in reports:
        values, invalid = dict(report.values), list(report.invalid)
        for point, sample in zip(points, remaining, strict=False):
            values.pop(point, None)
            if state.get(point) != sample[1:]:
                values[point], state[point] = sample.value, sample[1:]
                invalid += [] if sample.valid else [point]
        edited[report.seq] = replace(report, values=values, invalid=invalid)
    return changed(evidence, lambda report: [edited.get(report.seq, report)])


def finding_of(evidence, check_id):
    return next(check for check in SUITE.checks if check.id == check_id).judge(evidence)


def _results(evidence, *, until_caught):
    findings = []
    for check_id in CHECKS:
        findings.append(finding_of(evidence, check_id))
        if until_caught and findings[-1].verdict != "pass":
            break
    return SimpleNamespace(results=findings, alarms=())


@cache
def _sound(product, reference):
    evidence = power_only(recorded(product)) if reference else recorded(product)
    # Or every mutant of it would count as caught.
    assert {each.verdict for each in _results(evidence, until_caught=False).results} == {"pass"}
    return evidence


def _mutant(product, reference, signal, operator, _):
    sound = _sound(product, reference)
    mutant = mutated(sound, signal, operator)
    return None if mutant is sound else _results(mutant, until_caught=True)


def _arriving(delay):
    def vary(evidence):
        noise = random.Random(0)

        def later(report):
            by = 0 if report.asked else delay(noise)
            return [replace(report, time=type(report.time)(report.time + by), mono=report.mono + by)]

        return changed(evidence, later)

    return vary


def _clock_off(seconds):
    def vary(evidence):
        for signal in ("resource.time", "bid.time", "bid.execution_time"):
            evidence = mutated(evidence, signal, lambda all_, _: [s._replace(value=s.value + seconds) for s in all_])
        return evidence

    return vary


def _integrity(evidence):
    states = {}

    def whole(report):
        state = states.setdefault(next(iter(report.values)).partition(".")[0], {})
        state.update(report.values)
        return [replace(report, values=dict(state))]

    return changed(evidence, whole)


def _split(report):
    items = list(report.values.items())
    return [replace(report, values=dict(items[part::3])) for part in range(3) if items[part::3]]


def _each_reading(change):
    def vary(evidence):
        noise = random.Random(0)
        return with_readings(
            evidence, lambda all_: {name: [change(name, *row, noise) for row in rows] for name, rows in all_.items()}
        )

    return vary


def _noisy(signal, time, value, noise):
    return time, value + noise.gauss(0, 0.004) if signal == "resource.frequency" else value * noise.gauss(1, 0.01)


def _in_steps(signal, step):
    return lambda evidence: mutated(
        evidence, signal, lambda series, _: [each._replace(value=round(each.value / step) * step) for each in series]
    )


VARIATIONS = {
    "as recorded": lambda evidence: evidence,
    "power-only reference": power_only,
    "jitter": _arriving(lambda noise: noise.uniform(0, 1.5)),
    "phase": _arriving(lambda _: 4.3),
    "clock 4 s behind": _clock_off(-4),
    "clock 3 s ahead": _clock_off(3),
    "integrity reports": _integrity,
    "record split over reports": lambda evidence: changed(evidence, _split),
    "noisy reference": _each_reading(_noisy),
    "reference clock 3 s off": _each_reading(lambda _, time, value, __: (time + 3, value)),
    "state of charge in steps of 100 kWh": _in_steps("resource.soc", 100),
}
RESOURCES = {
    "idle battery": [("dreg", "idle", None), ("spinning", "idle", "storage")],
    "waiting battery": [("sreg", "simulated", None), ("spinning", "simulated", "storage")],
    "steady load": [("supplemental", "steady", None)],
    "load with no storage": [("supplemental", "simulated", "load"), ("sreg", "steady", "load")],
    "own generation": [("spinning", "simulated", "generation")],
}


def _varied(run, vary, _):
    return _results(vary(recorded(*run)), until_caught=False)


def cases():
    for product in PRODUCTS:
        profile = load_profile(ROOT / "checks" / "platform" / "profiles" / f"iec61850-{product}.toml")
        signals = [name for name, signal in profile.signals.items() if signal.kind == "AI"]
        for reference in ("", ", power-only reference") if product in ("supplemental", "dreg") else ("",):
            for signal in signals:
                for name, operator in OPERATORS.items():
                    run = partial(_mutant, product, reference, signal, operator)
                    yield Case(f"telemetry / {product}{reference} / {signal} / {name}", run, (signal,))
        for name, vary in VARIATIONS.items():
            yield Case(f"telemetry / {product} / {name}", partial(_varied, (product,), vary), benign=True)
    for name, runs in RESOURCES.items():
        for run in runs:
            yield Case(f"telemetry / {run[0]} / {name}", partial(_varied, run, lambda same: same), benign=True)
