"""A meter's file as energy by the quarter-hour."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from mtkit.base.catalog import Wording
from mtkit.base.text import Text
from mtkit.base.times import HOUR_S, QUARTER_S, duration, shown
from mtkit.tables.cells.rows import Floats, Mask, quoted_list
from mtkit.tables.columns.own_export import is_own_export
from mtkit.tables.columns.readings import Readings
from mtkit.tables.energy import Direction, Doubts, Energy
from mtkit.tables.options import NO_OPTIONS, Kind, ReadOptions
from mtkit.tables.series.channels import Channel, kind_of, label_of, read_channels
from mtkit.tables.series.doubts import quarters_of
from mtkit.tables.series.quarters import Spans, counter_spans, labelled_intervals, snapped, usual_step

say = Wording(__file__)

_SAME_TIME_S = 0.001
_PARTED_S = 1.5  # rows of a second part import from export as a meter does
_COARSE_S = (HOUR_S // 2, HOUR_S)
_STEP_SLACK_S = 10


@dataclass(frozen=True)
class EnergyFile:
    energy: Energy
    direction_known: bool  # False where neither header nor flag names one; positive values are then import
    only_direction: Direction | None  # of the positive values, in a file with one channel
    notes: tuple[Text, ...]
    assumptions: tuple[Text, ...]
    own_export: bool = False


def read_energy(path: Path, options: ReadOptions = NO_OPTIONS) -> EnergyFile:
    readings = Readings(path, options)
    account = readings.account
    if is_own_export(readings.header):  # it mixes both meters and names no direction, so any comparison would mislead
        return EnergyFile(Energy({}, 0, from_counters=False), True, None, (), (), own_export=True)
    channels = read_channels(readings)
    kept = _without_repeats(readings, channels)
    channels = [replace(channel, parts=channel.parts[:, kept]) for channel in channels]
    step_s = usual_step(readings.times[kept])
    interval_s = next((each for each in _COARSE_S if abs(step_s - each) <= _STEP_SLACK_S), QUARTER_S)
    kind = kind_of(readings, channels, step_s)
    quarters: dict[Direction, dict[int, float]] = {}
    doubts: dict[Direction, Doubts] = {}
    for channel in channels:
        direction = channel.direction or Direction.IMPORT
        values = {"names": quoted_list(channel.names), "unit": channel.unit.name, "step": duration(step_s)}
        account.note(say("channel", kind=say(f"kind.{kind}"), direction=direction.text, **values))
        spans = _spans(readings, kept, _series(readings, kept, channel, kind, len(channels) > 1), kind, step_s)
        quartered = partial(
            quarters_of, times=readings.times[kept], step_s=step_s, counter=kind is Kind.COUNTER, interval_s=interval_s
        )
        quarters[direction], doubts[direction] = quartered(replace(spans, kwh=np.maximum(spans.kwh, 0)))
        if (spans.kwh < 0).any():
            opposite = quartered(replace(spans, kwh=np.maximum(-spans.kwh, 0)))
            quarters[direction.opposite], doubts[direction.opposite] = opposite
            account.note(say("signed", direction=direction.opposite.text))
    _note_coverage(readings, quarters, step_s, interval_s)
    known = all(channel.direction for channel in channels)
    if not known:
        account.note(say("no_direction", flag=options.flag("direction")), assumed=True)
    energy = Energy(quarters, _resolution_kwh(channels, kind, step_s, interval_s), kind is Kind.COUNTER, interval_s)
    signed = len(channels) == 1 and kind is not Kind.COUNTER and (len(quarters) > 1 or not known)
    energy = replace(energy, netted=signed and step_s > _PARTED_S, doubts=doubts)
    only = next(iter(quarters)) if len(channels) == 1 else None
    return EnergyFile(energy, known, only, tuple(account.notes), tuple(account.assumptions))


def as_they_stand(first: EnergyFile, second: EnergyFile) -> tuple[Energy, Energy]:
    """Two files to compare. Where each has one channel, one that names no direction takes the other's."""

    def facing(file: EnergyFile, other: EnergyFile) -> Energy:
        if file.direction_known or other.only_direction is not Direction.EXPORT:
            return file.energy
        return file.energy.swapped()

    return facing(first, second), facing(second, first)


def _without_repeats(readings: Readings, channels: list[Channel]) -> Mask:
    """Overlapping exports repeat rows. Two different values for one time cannot both be right."""
    values = np.concatenate([channel.parts for channel in channels])
    repeats = np.flatnonzero(np.diff(readings.times) < _SAME_TIME_S) + 1
    differing = ~np.isclose(values[:, repeats], values[:, repeats - 1], rtol=1e-12, equal_nan=True).all(axis=0)
    if differing.any():
        row = repeats[differing.argmax()]
        problem = say("conflict", time=shown(readings.times[row]), other=readings.lines[row - 1])
        raise readings.error(problem, readings.lines[row])
    readings.account.note_rows(say("repeats"), readings.lines[repeats])
    kept = np.ones(len(readings.times), dtype=bool)
    kept[repeats] = False
    if readings.pivoted:  # the rows of other tags
        kept &= ~np.isnan(values).all(axis=0)
    return kept


def _series(readings: Readings, kept: Mask, channel: Channel, kind: Kind, two_channels: bool) -> Floats:
    values = _summed(channel.parts, kind)
    lines = readings.lines[kept]
    readings.account.note_rows(say("empty"), lines[np.isnan(values) & ~readings.flagged[kept]])
    negative = values < 0
    if negative.any() and (two_channels or kind is Kind.COUNTER):
        if (values > 0).any():
            raise readings.error(say("negative", names=quoted_list(channel.names)), lines[negative][0])
        readings.account.note(say("all_negative", names=quoted_list(channel.names)))
        return -values
    return values


def _summed(parts: Floats, kind: Kind) -> Floats:
    """Tariff periods as one series. A period that is not in force holds nothing, or 0, or its counter's last value."""
    empty = np.isnan(parts)
    total: Floats = np.nansum(parts, axis=0)
    in_use = empty[~empty.all(axis=1)]
    if kind is Kind.COUNTER:
        total[in_use.any(axis=0)] = np.nan
    elif in_use.any(axis=0).mean() < 0.5:  # idle periods hold 0, so an empty cell is the missing reading
        total[in_use.any(axis=0) & (total == 0)] = np.nan
    total[empty.all(axis=0)] = np.nan
    return total


def _spans(readings: Readings, kept: Mask, values: Floats, kind: Kind, step_s: float) -> Spans:
    times = snapped(readings.times[kept], step_s)
    if kind is Kind.COUNTER:
        spans = counter_spans(times, values)
        readings.account.note_rows(say("resets"), readings.lines[kept][~np.isnan(values)][1:][np.isnan(spans.kwh)])
        return spans
    starts, ends = labelled_intervals(times, step_s, label_of(readings, times, step_s))
    return Spans(starts, ends, values * (ends - starts) / HOUR_S if kind is Kind.POWER else values)


def _resolution_kwh(channels: list[Channel], kind: Kind, step_s: float, interval_s: int) -> float:
    # An idle channel, all zeros, shows no decimals although its meter has them.
    moving = [channel for channel in channels if np.nan_to_num(np.diff(channel.parts)).any()]
    step = max(channel.step for channel in moving) if moving else min(channel.step for channel in channels)
    return step * {Kind.COUNTER: 1, Kind.POWER: interval_s / HOUR_S, Kind.INTERVAL: interval_s / step_s}[kind]


def _note_coverage(
    readings: Readings, quarters: dict[Direction, dict[int, float]], step_s: float, interval_s: int
) -> None:
    ends = {end for each in quarters.values() for end in each}
    if not ends:
        raise readings.error(say("too_coarse" if step_s > QUARTER_S else "no_quarter", step=duration(step_s)))
    first, last = (shown(time, "%Y-%m-%d %H:%M") for time in (min(ends) - interval_s, max(ends)))
    key = "coverage" if interval_s == QUARTER_S else "coarse_coverage"
    readings.account.note(say(key, count=len(ends), first=first, last=last, step=duration(interval_s)))
    if gaps := (max(ends) - min(ends)) // interval_s + 1 - len(ends):
        readings.account.note(say("gaps", count=gaps))
