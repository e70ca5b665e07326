"""Chooses the columns that hold a meter's import and export, and tells power, intervals and counters apart."""

from dataclasses import dataclass

import numpy as np

from mtkit.base.catalog import Wording
from mtkit.base.times import HOUR_S
from mtkit.tables.cells.numbers import is_number, rounding_step, without_unit
from mtkit.tables.cells.rows import Floats, cleaned, quoted, quoted_list
from mtkit.tables.cells.time_spellings import DAY_S
from mtkit.tables.cells.units import Unit
from mtkit.tables.columns.header_words import (
    ENERGIES,
    Quantity,
    describe,
    names_counter,
    names_direction,
    names_extreme,
    names_interval,
    names_phase,
    names_tariff,
    names_trade,
)
from mtkit.tables.columns.meanings import meaning_of, named_column, unlabelled_numbers, unlabelled_rivals
from mtkit.tables.columns.readings import Readings
from mtkit.tables.energy import Direction
from mtkit.tables.options import UNITS, Kind, Label

say = Wording(__file__)

_POWER_UNIT, _ENERGY_UNIT = "kW", "kWh"
_PHASES = 3
_PHASE_SUM_SLACK = 0.02
_LARGEST_VALUE = 1e11  # in kW or kWh; above it lie only the codes that loggers write for "no value"
_LARGEST_SITE_KW = 500_000
_LONGEST_RAMP = 11  # a load can rise this many times in a row without looking like a counter
_RESET_SHARE = 0.05  # of a counter's moves, at most this many are falls
_FEW_FALLS = 2


@dataclass(frozen=True)
class Channel:
    names: list[str]  # several, where tariff periods make one series
    direction: Direction | None
    unit: Unit
    parts: Floats  # a row for each name, in kW or kWh
    step: float  # what the values were rounded to


def read_channels(readings: Readings) -> list[Channel]:
    """One channel, or one for each direction."""
    groups = _named(readings) or _recognised(readings)
    if readings.options.direction:
        wanted = Direction(readings.options.direction)
        groups = {wanted: groups[wanted] if len(groups) > 1 else next(iter(groups.values()))}
    elif None in groups:
        _refuse_directions_by_row(readings)
    used = {place for places in groups.values() for place in places}
    if unused := readings.names_besides(used):
        readings.account.note(say("unused", names=quoted_list(unused)))
    return [_channel(readings, places, direction) for direction, places in groups.items()]


def _refuse_directions_by_row(readings: Readings) -> None:
    for place in readings.value_columns:
        name = readings.header[place]
        if names_direction(name) and any(describe(cleaned(cell)).direction for cell in readings.sample(place)):
            problem = say("direction_column", name=quoted(name), flag=readings.options.flag("direction"))
            raise readings.error(problem, direction=Direction)


def _named(readings: Readings) -> dict[Direction | None, list[int]]:
    places = {direction: named_column(readings, f"{direction}_column") for direction in Direction}
    groups: dict[Direction | None, list[int]] = {d: [place] for d, place in places.items() if place is not None}
    if not groups and (place := named_column(readings, "column")) is not None:
        return {meaning_of(readings, place, chosen=True).direction: [place]}
    return groups


def _candidates(readings: Readings) -> list[int]:
    header = readings.header
    loads = [p for p in readings.value_columns if describe(header[p]).quantity in (Quantity.POWER, *ENERGIES)]
    unlabelled = unlabelled_numbers(readings)
    # 尖峰 or 逆送 beside 用電(kWh) is a candidate too, though it names no quantity.
    hinted = [place for place in unlabelled if names_tariff(header[place]) or describe(header[place]).direction]
    candidates = sorted({*loads, *hinted, *unlabelled_rivals(readings, loads)}) or unlabelled
    if not candidates:
        problem = say("no_column", names=quoted_list(readings.names), flag=readings.options.flag("column"))
        raise readings.error(problem, column=[readings.names[place] for place in readings.value_columns])
    filled = [place for place in candidates if any(map(is_number, map(without_unit, readings.cells(place))))]
    means = [place for place in filled if not names_extreme(header[place])]
    if filled and not means:
        name = quoted(readings.names[filled[0]])
        raise readings.error(
            say("extreme", name=name, flag=readings.options.flag("column")), column=[readings.names[filled[0]]]
        )
    return means or candidates[:1]


def _recognised(readings: Readings) -> dict[Direction | None, list[int]]:
    options = readings.options
    candidates = _candidates(readings)
    groups: dict[Direction | None, list[int]] = {}
    for place in candidates:
        groups.setdefault(meaning_of(readings, place, chosen=True).direction, []).append(place)
    if set(groups) == {None, Direction.IMPORT} and any(names_tariff(readings.header[place]) for place in candidates):
        groups = {Direction.IMPORT: candidates}  # 尖峰, 離峰 and 總用電
    series = {direction: _one_series(readings, places) for direction, places in groups.items()}
    if (None in series and len(series) > 1) or not all(series.values()):
        flags = {name: options.flag(name) for name in ("column", "import_column", "export_column")}
        names = [readings.names[place] for place in candidates]
        raise readings.error(
            say("which_column", names=quoted_list(names), **flags), None, **dict.fromkeys(flags, names)
        )
    if not options.direction and any(names_trade(readings.header[place]) for place in candidates):
        flags = {name: options.flag(name) for name in ("import_column", "export_column")}
        readings.account.note(say("trade", **flags), assumed=True)
    return series


def _one_series(readings: Readings, places: list[int]) -> list[int]:
    """The columns that together are the one series, or none where they are rivals."""
    if len(places) == 1:
        return places
    if total_of_phases := _total_of_phases(readings, places):
        return total_of_phases
    tariffs = [place for place in places if names_tariff(readings.header[place])]
    others = [place for place in places if place not in tariffs]
    if len(others) > 1:
        return []
    parts = _channel(readings, tariffs, None)
    if parts.unit.base == _POWER_UNIT and (np.count_nonzero(np.nan_to_num(parts.parts), axis=0) > 1).any():
        return []  # the maximum demand of each period: they do not add up
    if others:
        total = _channel(readings, others, None)
        excess = np.nansum(parts.parts, axis=0) - total.parts[0]
        return [] if (np.abs(excess) > len(places) * max(parts.step, total.step)).any() else others
    return tariffs


def _total_of_phases(readings: Readings, places: list[int]) -> list[int]:
    phases = [place for place in places if names_phase(readings.header[place])]
    others = [place for place in places if place not in phases]
    if len(phases) != _PHASES or len(others) != 1:
        return []
    summed, total = (np.nansum(np.abs(_channel(readings, each, None).parts)) for each in (phases, others))
    return others if abs(summed - total) <= _PHASE_SUM_SLACK * total else []


def _channel(readings: Readings, places: list[int], direction: Direction | None) -> Channel:
    names = [readings.names[place] for place in places]
    units = [_unit(readings, place) for place in places]
    if len({unit.base for unit in units}) > 1:
        raise readings.error(say("which_unit", name=quoted(names[0]), flag=readings.options.flag("unit")), unit=UNITS)
    factors = np.array([[unit.factor] for unit in units])
    parts = np.array([_values(readings, place, unit) for place, unit in zip(places, units, strict=True)])
    return Channel(names, direction, units[0], parts * factors, rounding_step(parts) * float(factors.max()))


def _unit(readings: Readings, place: int) -> Unit:
    unit = meaning_of(readings, place, chosen=True).unit
    if unit is None or unit.base not in (_POWER_UNIT, _ENERGY_UNIT):
        problem = say("which_unit", name=quoted(readings.names[place]), flag=readings.options.flag("unit"))
        raise readings.error(problem, unit=UNITS)
    return unit


def _values(readings: Readings, place: int, unit: Unit) -> Floats:
    numbers = readings.numbers(place, unit)
    bad = numbers.unreadable | (np.abs(numbers.values) > _LARGEST_VALUE / unit.factor)
    if bad.any():
        row = bad.argmax()
        problem = say("bad_number", text=quoted(readings.cells(place)[row]), name=quoted(readings.names[place]))
        raise readings.error(problem, readings.lines[row])
    if np.isnan(numbers.values).all():
        raise readings.error(say("no_values", name=quoted(readings.names[place])))
    return numbers.values


def kind_of(readings: Readings, channels: list[Channel], step_s: float) -> Kind:
    options = readings.options
    names = [name for channel in channels for name in channel.names]
    values = {"names": quoted_list(names), "flag": options.flag("kind")}
    power = {channel.unit.base == _POWER_UNIT for channel in channels}
    if len(power) > 1 or (options.kind and power != {options.kind == Kind.POWER}):
        raise readings.error(say("unit_conflict", unit_flag=options.flag("unit"), **values))
    if options.kind:
        return Kind(options.kind)
    if power == {True}:
        return Kind.POWER
    parts = np.concatenate([channel.parts for channel in channels])
    rises, falls = _moves(parts)
    mostly_rises = falls <= max(_RESET_SHARE * rises, _FEW_FALLS)
    headings = [*names, readings.frame.caption]
    if any(map(names_counter, headings)):
        if not mostly_rises:
            raise readings.error(say("falls", **values), kind=(Kind.INTERVAL, Kind.COUNTER))
        return Kind.COUNTER
    if not mostly_rises or any(map(names_interval, headings)):
        return Kind.INTERVAL
    if np.nanmedian(np.nansum(parts, axis=0)) * HOUR_S / step_s > _LARGEST_SITE_KW:
        readings.account.note(say("taken_as_counter", **values), assumed=True)
        return Kind.COUNTER
    if rises > _LONGEST_RAMP:
        raise readings.error(say("rises", **values), kind=(Kind.INTERVAL, Kind.COUNTER))
    if rises and not falls:
        readings.account.note(say("taken_as_interval", **values), assumed=True)
    return Kind.INTERVAL


def label_of(readings: Readings, times: Floats, step_s: float) -> Label:
    stated = readings.options.label or readings.timeline.label
    if stated:
        readings.account.note(say(f"label.{stated}"))
        return Label(stated)
    label = Label.START if _lists_whole_days_from_midnight(readings, times, step_s) else Label.END
    readings.account.note(say(f"assumed_label.{label}", flag=readings.options.flag("label")), assumed=True)
    return label


def _moves(parts: Floats) -> tuple[int, int]:
    steps = np.concatenate([np.diff(values[~np.isnan(values)]) for values in parts])
    if not (parts > 0).any():  # export that is counted downwards
        steps = -steps
    return int((steps > 0).sum()), int((steps < 0).sum())


def _lists_whole_days_from_midnight(readings: Readings, times: Floats, step_s: float) -> bool:
    """A day that is given as 00:00 to 23:45 is that day only if the times are starts."""
    one_day_at_a_time = readings.frame.by_day or not readings.timeline.times.dated
    whole_days = (times[-1] + step_s - times[0]) % DAY_S == 0
    return bool(one_day_at_a_time and whole_days and readings.timeline.times.from_midnight)
