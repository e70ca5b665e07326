"""Values that cannot be true, whatever a reference says. Part of criterion (4)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from mtkit.base.catalog import Wording
from mtkit.base.text import Text, sentences
from mtkit.base.times import HOUR_S, time_of_day
from mtkit.site.profiles import Profile

from ..base import amount, label
from .records import Record

say = Wording(__file__)

# What no grid or battery can do, with the usual value where a wrong scale can be told from it.
_RANGES = {
    "resource.frequency": (55, 65, 60),
    "resource.power_factor": (-1, 1, 1),
    "resource.soc": (0, math.inf, None),
}
_USUAL_FACTORS = (1, 10, 100, 1000, 10_000, 100_000, 0.1, 0.01, 0.001, 0.0001, 0.00001)
_FACTOR_SLACK = 0.2
_STRAY_SHARE = 0.05  # of the records; fewer are glitches and no wrong value
_COUNTER_SLACK = 0.1
_SUM_SLACK = 0.02
_APPARENT_RANGE = (0.85, 3.0)  # V x I over power: wide enough for line voltages and a poor power factor


@dataclass(frozen=True)
class Impossible:
    text: Text
    seq: int


def impossibilities(
    resource: Sequence[Record], bid: Sequence[Record], profile: Profile, capacity_kw: float
) -> list[Impossible]:
    return [
        *_out_of_range(resource, profile),
        *_against_counters(resource, "resource", profile),
        *_against_counters(bid, "bid", profile),
        *_against_voltage_and_current(resource, capacity_kw),
        *_sum_against_resource(resource, bid, profile),
    ]


def likely_cause(ratio: float) -> Text | None:
    """What makes a value `ratio` times the true one."""
    factor = next((factor for factor in _USUAL_FACTORS if abs(abs(ratio) / factor - 1) <= _FACTOR_SLACK), None)
    if factor is None:
        return None
    scale = (
        None if factor == 1 else say("too_large" if factor > 1 else "too_small", factor=round(max(factor, 1 / factor)))
    )
    return sentences(say("wrong_sign"), scale) if ratio < 0 else scale


def _out_of_range(records: Sequence[Record], profile: Profile) -> Iterator[Impossible]:
    for signal, (lowest, highest, usual) in _RANGES.items():
        having = [record for record in records if signal in record.values]
        outside = [record for record in having if not lowest <= record.values[signal] <= highest]
        if len(outside) > _STRAY_SHARE * len(having):
            value = outside[0].values[signal]
            text = say("out_of_range", name=label(signal), value=amount(profile, signal, value), count=len(outside))
            yield Impossible(sentences(text, likely_cause(value / usual) if usual else None), outside[0].seq)


def _against_counters(records: Sequence[Record], stream: str, profile: Profile) -> Iterator[Impossible]:
    counters = exported, imported = f"{stream}.export_energy", f"{stream}.import_energy"
    readings = [i for i, r in enumerate(records) if r.newest and exported in r.values and imported in r.values]
    for counter in counters:
        for before, after in pairwise(records[index] for index in readings):
            if after.values[counter] < before.values[counter]:
                ends = [amount(profile, counter, record.values[counter]) for record in (before, after)]
                text = say("backwards", name=label(counter), time=time_of_day(after.stamp), old=ends[0], new=ends[1])
                yield Impossible(text, after.seq)
                return
    if readings:
        spans = [records[first : last + 1] for first, last in pairwise(readings)]
        yield from _energy_balance(spans, stream, profile)


def _energy_balance(spans: list[Sequence[Record]], stream: str, profile: Profile) -> Iterator[Impossible]:
    """Each span runs from one counter reading to the next. One with a gap in it is left out."""
    power, exported, imported = (f"{stream}.{name}" for name in ("power", "export_energy", "import_energy"))
    longest_step = 1.5 * profile.setting("record_s")
    whole = [span for span in spans if all(b.stamp - a.stamp <= longest_step for a, b in pairwise(span))]
    counted = [sum(span[-1].values[name] - span[0].values[name] for span in whole) for name in (exported, imported)]
    integrated, between_samples = [0.0, 0.0], 0.0
    for before, after in (pair for span in whole for pair in pairwise(span)):
        hours = (after.stamp - before.stamp) / HOUR_S
        energy = (before.values[power] + after.values[power]) / 2 * hours
        integrated[energy < 0] += abs(energy)
        between_samples += abs(after.values[power] - before.values[power]) * hours / 2
    rounding = 2 * abs(profile.signals[exported].scale) * (1 + len(spans) - len(whole))
    slack = _COUNTER_SLACK * sum(integrated) + between_samples + rounding
    if any(abs(by_power - by_counter) > slack for by_power, by_counter in zip(integrated, counted, strict=True)):
        opposed = (integrated[0] - integrated[1]) * (counted[0] - counted[1]) < 0
        ratio = sum(integrated) / sum(counted) * (-1 if opposed else 1) if sum(counted) else 0
        text = say("balance", name=label(power), by_power=integrated, by_counter=counted)
        yield Impossible(sentences(text, likely_cause(ratio)), whole[-1][-1].seq)


def _against_voltage_and_current(records: Sequence[Record], capacity_kw: float) -> Iterator[Impossible]:
    phases = [(f"resource.voltage_{phase}", f"resource.current_{phase}") for phase in "abc"]
    needed = {name for phase in phases for name in phase}
    ratios = []
    for record in records:
        values = record.values
        if abs(values["resource.power"]) > 0.05 * capacity_kw and needed <= values.keys():
            apparent = math.hypot(values["resource.power"], values.get("resource.reactive_power", 0))
            ratios.append(sum(abs(values[voltage] * values[current]) for voltage, current in phases) / apparent)
    if ratios and not _APPARENT_RANGE[0] <= median(ratios) <= _APPARENT_RANGE[1]:
        text = say("apparent", ratio=median(ratios))
        yield Impossible(sentences(text, likely_cause(median(ratios))), records[-1].seq)


def _sum_against_resource(resource: Sequence[Record], bid: Sequence[Record], profile: Profile) -> Iterator[Impossible]:
    powers = {record.stamp: record.values["resource.power"] for record in resource}
    rounding = abs(profile.signals["bid.power"].scale) + abs(profile.signals["resource.power"].scale)
    period = profile.setting("record_s")
    # The two need not be stamped in the same second.
    offsets = sorted(range(-int(period / 2), int(period / 2) + 1), key=abs)
    pairs = [
        (record, own)
        for record in bid
        if (own := next((powers[record.stamp + by] for by in offsets if record.stamp + by in powers), None)) is not None
    ]
    apart = [(r, own) for r, own in pairs if abs(r.values["bid.power"] - own) > _SUM_SLACK * abs(own) + rounding]
    if len(apart) > len(pairs) / 2:
        record, own = max(apart, key=lambda pair: abs(pair[1]))
        total = record.values["bid.power"]
        shown = {"total": amount(profile, "bid.power", total), "own": amount(profile, "resource.power", own)}
        text = say("sum", time=time_of_day(record.stamp), **shown)
        yield Impossible(sentences(text, likely_cause(total / own) if own else None), record.seq)
