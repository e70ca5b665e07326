"""A log of any measurements, each in its own column."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.text import Text
from mtkit.base.times import shown
from mtkit.tables.cells.long_column import AnyColumn, kept_like, picked
from mtkit.tables.cells.numbers import parse_flag
from mtkit.tables.cells.rows import Cell, Floats, cleaned, distinct, quoted, quoted_list
from mtkit.tables.columns.header_words import Meaning, Quantity, Words, describe, names_direction, names_phase
from mtkit.tables.columns.meanings import meaning_of, named_column, unlabelled_numbers, unlabelled_rivals
from mtkit.tables.columns.own_export import is_own_export
from mtkit.tables.columns.readings import Readings
from mtkit.tables.energy import Direction
from mtkit.tables.options import NO_OPTIONS, Label, ReadOptions
from mtkit.tables.progress import each_of

say = Wording(__file__)

_PHASES = 3
_PHASE_SUM_SLACK = 0.02
_names_fault = Words("異常|故障|不正常|告警|警報", "fault|faulted|alarm|error|abnormal")
_names_normal = Words("正常|運轉|待機|[充放]電", "normal|ok|good|running|standby|idle|(?:dis)?charging")


@dataclass(frozen=True)
class Column:
    header: str
    quantity: Quantity | None
    unit: str | None  # as the file or a flag named it
    kept: AnyColumn  # NaN where empty; in kW, kvar, Hz, kV, A or kWh where the unit is known

    @property
    def values(self) -> Floats:
        """Of a long log they are loaded each time."""
        return self.kept[:]


@dataclass(frozen=True)
class Log:
    times: Floats  # sorted, with duplicates kept
    columns: list[Column]
    notes: tuple[Text, ...]
    assumptions: tuple[Text, ...]
    own_export: bool = False
    likely_power: Column | None = None  # the one column that can be the power, whether or not its header says so
    which_power: InputError | None = None  # the question, where several can
    which_frequency: InputError | None = None
    label: Label | None = None  # where the file says whether its times start or end an interval

    def power(self) -> Column | None:
        if self.which_power:
            raise self.which_power
        return self.likely_power

    def column(self, quantity: Quantity) -> Column | None:
        if quantity is Quantity.FREQUENCY and self.which_frequency:
            raise self.which_frequency
        first = next((column for column in self.columns if column.quantity is quantity), None)
        if first and quantity is Quantity.POWER:
            return self.power() or first
        return first

    def has_power_in_kw(self) -> bool:
        power = self.column(Quantity.POWER)
        return power is not None and power.unit is not None

    def around(self, span: tuple[float, float], margin_s: float, column: Column) -> list[tuple[float, float]]:
        """The column's times and values within the span, or that near to it."""
        near = slice(self.times.searchsorted(span[0] - margin_s), self.times.searchsorted(span[1] + margin_s, "right"))
        times, values = self.times[near], column.kept[near]
        known = ~np.isnan(values)
        return list(zip(times[known].tolist(), values[known].tolist(), strict=True))


def read_log(path: Path, options: ReadOptions = NO_OPTIONS, *, beside: Callable[[str], bool] | None = None) -> Log:
    """`beside` tells the headers that the caller wants beside the power, such as a schedule's. With it, the column
    that a flag names is the power, and the others are still read."""
    readings = Readings(path, options, beside) if beside else Readings(path, options)
    account, names = readings.account, readings.names
    named = named_column(readings, "column")
    places = readings.value_columns if named is None or beside else [named]
    measurements = [place for place in places if describe(names[place]).quantity]
    unlabelled = [] if Quantity.POWER in (describe(names[p]).quantity for p in places) else unlabelled_numbers(readings)
    wanted = [place for place in places if beside and beside(names[place])]
    unlabelled = [place for place in unlabelled if place not in wanted]
    read: dict[int, Column] = {}
    for place in each_of(places, "values"):
        chosen = (unlabelled or measurements) == [place] if named is None else place == named
        meaning = meaning_of(readings, place, chosen=chosen)
        if column := _column(readings, place, meaning):
            is_baseline = place in wanted and column.quantity is Quantity.FREQUENCY
            read[place] = replace(column, quantity=None) if is_baseline else column
    _refuse_unsigned_power(readings, [*read.values()])
    if unread := readings.names_besides(read):
        account.note(say("no_numbers" if named is None else "unused", names=quoted_list(unread)))
    powers = _powers(readings, {p: read[p] for p in read if p not in wanted}, unlabelled) if named is None else [named]
    power = read.get(powers[0]) if len(powers) == 1 else None
    if power and power.quantity is None and named is None and len(read) > 1:
        account.note(say("taken_as_power", name=quoted(power.header), flag=options.flag("column")), assumed=True)
    question = say("which_power", names=quoted_list(names[place] for place in powers), flag=options.flag("column"))
    doubt = readings.error(question, column=[names[place] for place in powers]) if len(powers) > 1 else None
    times = readings.times
    account.note(say("span", count=len(times), first=shown(times[0]), last=shown(times[-1])))
    told = tuple(account.notes), tuple(account.assumptions)
    doubts = doubt, _which_frequency(readings, [*read.values()])
    return Log(times, [*read.values()], *told, is_own_export(readings.header), power, *doubts, readings.timeline.label)


def _which_frequency(readings: Readings, columns: list[Column]) -> InputError | None:
    """A second one may be a reference, a test signal or the first one's quality."""
    found = [column for column in columns if column.quantity is Quantity.FREQUENCY]
    if all(np.array_equal(found[0].values, other.values, equal_nan=True) for other in found[1:]):
        return None
    flags = {name: readings.options.flag(name) for name in ("ignore", "good")}
    names = [column.header for column in found]
    return readings.error(say("which_frequency", names=quoted_list(names), **flags), ignore=names, good=())


def _refuse_unsigned_power(readings: Readings, columns: list[Column]) -> None:
    """Where another column gives each row's direction, charging would be read as discharging."""
    powers = [column for column in columns if describe(f"({column.unit})").quantity is Quantity.POWER]
    if not powers:
        return
    for place in readings.value_columns:
        if names_direction(name := readings.header[place]) and not any((each.values < 0).any() for each in powers):
            words, _ = distinct(readings.cells(place))
            if any(describe(cleaned(word)).direction is Direction.IMPORT for word in words):
                problem = say("unsigned", name=quoted(name), flag=readings.options.flag("ignore"))
                raise readings.error(problem, ignore=[name])


def _powers(readings: Readings, read: dict[int, Column], unlabelled: list[int]) -> list[int]:
    """The columns that could be the power."""
    powers = [place for place, column in read.items() if column.quantity is Quantity.POWER]
    phases = [place for place in powers if names_phase(readings.header[place])]
    if len(phases) == _PHASES == len(powers) - 1:
        (total,) = set(powers) - set(phases)
        excess = np.abs(sum(read[place].values for place in phases) - read[total].values)
        if np.nansum(excess) <= _PHASE_SUM_SLACK * np.nansum(np.abs(read[total].values)):
            return [total]
    if powers:
        return sorted({*powers, *read.keys() & unlabelled_rivals(readings, powers)})
    return [place for place in unlabelled if place not in read or read[place].quantity is None]


def _column(readings: Readings, place: int, meaning: Meaning) -> Column | None:
    name, unit = readings.names[place], meaning.unit
    numbers = readings.numbers(place, unit)
    values, unreadable = numbers.values, numbers.unreadable
    if meaning.quantity is None and np.isnan(values).all():
        return None
    if meaning.quantity is Quantity.BATTERY_STATUS and unreadable.any():
        words, codes = distinct(picked(readings.cells(place), unreadable))
        values[unreadable] = np.array([_battery_state(word) for word in words], dtype=np.float64)[codes]
        unreadable = unreadable & np.isnan(values)
    quantity = say(f"quantity.{meaning.quantity or 'unknown'}")
    readings.account.note(
        say("column", name=quoted(name), quantity=quantity, unit=unit.name if unit else say("no_unit"))
    )
    readings.account.note_rows(say("unreadable", name=quoted(name)), readings.lines[unreadable])
    if unit and unit.factor != 1:
        values *= unit.factor
    return Column(name, meaning.quantity, unit.name if unit else None, kept_like(readings.cells(place), [values]))


def _battery_state(word: Cell) -> float | None:
    """True is a fault, as in the IEC 61850 point."""
    if _names_fault(word):
        return 1.0
    return 0.0 if _names_normal(word) else parse_flag(word)
