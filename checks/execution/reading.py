"""A log, with its schedule and its baseline from columns or files, as seconds to score."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.text import Text, listing
from mtkit.base.times import HOUR_S, QUARTER_S, TAIPEI, TAIPEI_OFFSET_S, shown
from mtkit.site.profiles import Profile
from mtkit.tables.cells.long_column import AnyColumn, blocks, rested
from mtkit.tables.cells.rows import Floats, cleaned
from mtkit.tables.cells.units import exact_unit
from mtkit.tables.columns.header_words import Quantity, Words
from mtkit.tables.energy import Direction
from mtkit.tables.options import Label, ReadOptions
from mtkit.tables.series.log import Column, Log, read_log

from ..products import RESERVES, Product
from .energy_shift import slot_count, with_shift
from .rules import Resource
from .seconds import CREDIBLE_HZ, Grid, Seconds

say = Wording(__file__)

MOST_DAYS = 400
_DAY_S = 24 * HOUR_S
_ROC_YEARS = 1911
_ABSURD_PCT = 10_000
_NAMES = {"schedule": Words("排程|移轉|schedule|energy shift"), "baseline": Words("基準|baseline")}
_names_consumption = Words("用電|負載|需量(?!反應)|consum|demand(?! ?response)", "load")


@dataclass(frozen=True)
class Given:
    """What the user said about the log."""

    product: Product
    award_mw: float
    resource: Resource | None = None
    schedule: str | None = None  # a column or a file
    baseline: str | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    schedule_options: ReadOptions = field(default_factory=ReadOptions)
    baseline_options: ReadOptions = field(default_factory=ReadOptions)

    def is_schedule_or_baseline(self, header: str) -> bool:
        named = [cleaned(name).lower() for name in (self.schedule, self.baseline) if name]
        return cleaned(header).lower() in named or any(words(header) for words in _NAMES.values())


class Reading:
    """Raises InputError for what is missing or ambiguous."""

    def __init__(self, log: Log, path: Path, given: Given, profile: Profile) -> None:
        self._log, self._path, self._given, self._profile = log, path, given, profile
        self.notes, self.assumptions = list(log.notes), list(log.assumptions)
        self.files: dict[str, Path] = {}
        self.resource = given.resource
        if log.times[-1] - log.times[0] > MOST_DAYS * _DAY_S:
            raise InputError(
                say("too_long", first=shown(log.times[0]), last=shown(log.times[-1]), days=MOST_DAYS), path
            )
        self._grid = Grid(log.times)
        self.step_s = _usual_step(log.times)

    def seconds(self) -> Seconds:
        product, soc = self._given.product, self._log.column(Quantity.STATE_OF_CHARGE)
        output = self._output()
        for name, takers in (("schedule", [Product.EDREG]), ("baseline", [Product.DREG, Product.SREG, Product.EDREG])):
            if getattr(self._given, name) and product not in takers:
                raise InputError(say("not_taken", product=product.label), f"--{name}")
        if product in RESERVES:
            return Seconds(self._grid.start, output, np.broadcast_to(np.nan, len(output)))
        seconds = Seconds(self._grid.start, output, self._frequency(), self._baseline())
        seconds = replace(seconds, soc=rested(self._grid.placed(soc.kept))) if soc else seconds
        return self._shifted(seconds) if product is Product.EDREG else seconds

    def moment(self, typed: str) -> int:
        """A date and a time, or a time of day that the log has once."""
        text = unicodedata.normalize("NFKC", typed).strip()
        match = re.fullmatch(
            r"(?:(\d{3,4})[-/.](\d\d?)[-/.](\d\d?)[ T]+)?(\d\d?):(\d\d(?::\d\d)?(?:Z|[+-][\d:]+)?)", text
        )
        first, last = self._log.times[0], self._log.times[-1]
        first_day = datetime.fromtimestamp(first, TAIPEI).date()
        days = [first_day + timedelta(days=n) for n in range(int(last - first) // _DAY_S + 2)]
        try:
            if match is None:
                raise ValueError(text)
            if match[1]:
                days = [date(int(match[1]) + _ROC_YEARS * (len(match[1]) == 3), int(match[2]), int(match[3]))]
            moments = [datetime.fromisoformat(f"{day}T{match[4]:0>2}:{match[5]}") for day in days]
        except ValueError:
            raise InputError(say("not_a_time", text=typed), "--dispatch") from None
        times = [int(each.replace(tzinfo=each.tzinfo or TAIPEI).timestamp()) for each in moments]
        if len(within := [each for each in times if first <= each <= last]) != 1:
            span = {"text": typed, "first": shown(first), "last": shown(last)}
            raise InputError(say("which_day" if within else "outside", **span), "--dispatch")
        return within[0]

    def _output(self) -> AnyColumn:
        """In percent of the award, with export positive."""
        power, options = self._log.column(Quantity.POWER), self._given.options
        if power is None or power.unit is None:
            raise InputError(say("no_power", column=options.flag("column"), unit=options.flag("unit")), self._path)
        may_be_load = self._given.product in RESERVES and self.resource is None and _names_consumption(power.header)
        self.resource = Resource.LOAD if may_be_load else self.resource
        # A load that is shed may dip below zero.
        highest, lowest = np.fmax.reduce(power.values, initial=0), np.fmin.reduce(power.values, initial=0)
        consumed = self.resource is Resource.LOAD and options.direction is None and highest >= -lowest
        if consumed:
            self.assumptions.append(say("consumed", name=power.header))
        output = self._grid.placed(power.kept)
        output /= (-10 if consumed or options.direction is Direction.IMPORT else 10) * self._given.award_mw
        absurd = (output > _ABSURD_PCT) | (output < -_ABSURD_PCT)
        if 0 < (count := np.count_nonzero(absurd)) < len(self._log.times) / 10:  # else it is a wrong unit
            output[absurd] = np.nan
            self.assumptions.append(say("absurd", count=count, times=_ABSURD_PCT // 100))
        return rested(output)

    def _frequency(self) -> AnyColumn:
        if (column := self._log.column(Quantity.FREQUENCY)) is None:
            raise InputError(say("no_frequency"), self._path)
        frequency = self._grid.frequencies(column.kept)
        if np.isnan(frequency).all():
            raise InputError(
                say("odd_frequency", name=column.header, low=CREDIBLE_HZ[0], high=CREDIBLE_HZ[1]), self._path
            )
        return rested(frequency)

    def _baseline(self) -> AnyColumn | None:
        nominal = self._profile.setting("nominal_hz")
        if (found := self._series("baseline")) is None:
            self.assumptions.append(say("no_baseline", hz=nominal))
            return None
        log, column, source = found
        times, values = _thinned(log, column)
        hertz = np.where(np.abs(values) < 1, values + nominal, values)  # a shift
        if (np.abs(hertz - nominal) >= 1).any():
            raise InputError(say("odd_baseline", name=column.header, hz=nominal), source)
        return rested(self._grid.held(np.floor(times), hertz, nominal))

    def _shifted(self, seconds: Seconds) -> Seconds:
        if (found := self._series("schedule")) is None:
            self.assumptions.append(say("no_schedule"))
            return seconds
        log, column, source = found
        unit = exact_unit(column.unit or "")
        if unit is None or unit.base != "kW":
            raise InputError(say("no_schedule_unit", name=column.header), source)
        edge_s = self._profile.setting("schedule_edge_s")
        times, percent = _thinned(log, column, edge_s)
        percent /= 10 * self._given.award_mw
        direction = self._given.schedule_options.direction
        if (
            direction is None
            and log is self._log
            and self._given.options.direction is Direction.IMPORT
            and percent.any()
        ):
            flag = self._given.schedule_options.flag("direction")
            raise InputError(say("schedule_sign", name=column.header, flag=flag), source)
        percent = -percent if direction is Direction.IMPORT else percent
        if log is not self._log and len(times) and self._labels_ends(log):
            times = times - QUARTER_S
        slots = (times // QUARTER_S - seconds.start // QUARTER_S + 1).astype(np.int64)
        wanted = (slots >= 0) & (slots < slot_count(seconds))
        if not wanted.any():
            raise InputError(say("other_day", flag=self._given.schedule_options.flag("date")), source)
        ramped = _is_ramped(times, percent, edge_s)
        if ramped and self.step_s == _usual_step(log.times[~np.isnan(column.values)]):
            self.notes.append(say("ramped", name=column.header))
            return replace(seconds, shift=rested(self._grid.held(np.floor(times), percent, np.nan)))
        targets = np.full(slot_count(seconds), np.nan)
        targets[slots[wanted]] = percent[wanted]
        if not ramped:  # by its end a slot may show the next one's target, or the 0 of a stop
            settled = np.flatnonzero(wanted & (times % QUARTER_S >= edge_s))[::-1]
            targets[slots[settled]] = percent[settled]
        self.assumptions += [say("no_earlier_slot")] * bool(np.isnan(targets[0]) and targets[1])
        return with_shift(self._profile, seconds, targets)

    def _labels_ends(self, log: Log) -> bool:
        """As a range, a column of ends or a day's 00:15 to 24:00 does."""
        of_day = (log.times[[0, -1]] + TAIPEI_OFFSET_S) % _DAY_S
        label = self._given.schedule_options.label or log.label
        return label is Label.END if label else of_day.tolist() == [QUARTER_S, 0]

    def _series(self, name: str) -> tuple[Log, Column, Path] | None:
        wanted, columns = getattr(self._given, name), self._log.columns
        if wanted:
            named = [each for each in columns if cleaned(each.header).lower() == cleaned(wanted).lower()]
        else:
            named = [each for each in columns if each.quantity is None and _NAMES[name](each.header)]
        if len(named) > 1:
            raise InputError(say("which_column", names=_headers(named), flag=f"--{name}"), self._path)
        if named:
            self.notes.append(say(f"from_column.{name}", name=named[0].header))
            return self._log, named[0], self._path
        if not wanted:
            return None
        if not (path := Path(wanted)).is_file():
            raise InputError(say("neither", text=wanted, names=_headers(columns)), f"--{name}")
        options = getattr(self._given, f"{name}_options")
        log, self.files[name] = read_log(path, options), path
        fitting = [each for each in log.columns if each.unit or _NAMES[name](each.header)] or log.columns
        if len(fitting) != 1:
            raise InputError(say("which_column", names=_headers(log.columns), flag=options.flag("column")), path)
        self.notes.append(say(f"from_file.{name}", name=fitting[0].header, file=path.name))
        self.assumptions += log.assumptions
        return log, fitting[0], path


def _thinned(log: Log, column: Column, edge_s: float = 0) -> tuple[Floats, Floats]:
    """The times and values of a column that changes seldom, without the rows that only repeat their minute's value."""
    kept = []
    for rows in blocks(len(log.times)):
        known = ~np.isnan(values := column.kept[rows])
        times, values = log.times[rows][known], values[known]
        marks = (values, times // 60, times % QUARTER_S >= edge_s)
        new = np.logical_or.reduce([np.diff(each, prepend=np.nan) != 0 for each in marks])
        kept.append((times[new], values[new]))
    times, values = map(np.concatenate, zip(*kept, strict=True))
    return times, values


def _usual_step(times: Floats) -> float:
    """Of the first rows. One that is repeated makes no step."""
    steps = np.diff(times[:100_000])
    return round(float(np.median(steps[steps > 0])), 3) if steps.any() else 0.0


def _is_ramped(times: Floats, percent: Floats, edge_s: float) -> bool:
    """Most changes lie within their slots. A charge that drops to 0 there is a stop."""
    changes = np.flatnonzero(np.diff(percent)) + 1
    within = (times[changes] + edge_s) % QUARTER_S > 2 * edge_s
    stops = (percent[changes] == 0) & (percent[changes - 1] < 0)
    return bool(np.count_nonzero(within & ~stops) > len(changes) / 2)


def _headers(columns: Sequence[Column]) -> Text:
    return listing((f'"{each.header}"' for each in columns), most=10)
