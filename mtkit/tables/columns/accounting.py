"""Accounts for the columns that say something about their rows: quality, tags and units. In doubt, it asks."""

import re
from collections.abc import Callable

import numpy as np

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.text import Text
from mtkit.tables.cells.numbers import parse_number
from mtkit.tables.cells.rows import CELL_LIMIT, Mask, Source, cleaned, find_named, is_named, quoted, quoted_list
from mtkit.tables.cells.time_spellings import is_weekday
from mtkit.tables.cells.units import exact_unit, find_unit, typed_unit
from mtkit.tables.columns import header_words as words
from mtkit.tables.columns.body import Body
from mtkit.tables.columns.header_words import Quantity, describe
from mtkit.tables.columns.long_layout import parts_rows, pivot, telling_tags, with_units
from mtkit.tables.columns.quality import bad_values
from mtkit.tables.columns.roles import Labels, counts_rows, holds_numbers, is_constant, labels_of, sample_of
from mtkit.tables.options import UNITS, ReadOptions
from mtkit.tables.progress import each_of

say = Wording(__file__)

_STATES = (Quantity.BATTERY_STATUS, Quantity.STATE_OF_CHARGE)
_RATIOS = (Quantity.POWER_FACTOR, Quantity.EXECUTION_RATE)


class Accounting:
    def __init__(self, body: Body, source: Source, options: ReadOptions, note: Callable[[Text], None]) -> None:
        self._body, self._source, self._options, self._note = body, source, options, note
        self._wanted = _listed(options.series)

    def settle(self, known: Callable[[str], bool]) -> None:
        body = self._body
        if ignored := [self._named(name, "ignore") for name in _listed(self._options.ignore)]:
            self._set_aside(ignored)
        labelled = self._labelled(known)
        while self._keep_wanted_series(labelled):
            labelled = self._labelled(known)
        if self._wanted:
            choices = quoted_list(value for labels in labelled.values() for value in labels.filled)
            flag = self._options.flag("series")
            raise self._source.error(say("no_series", flag=flag, wanted=quoted(self._wanted[0]), values=choices))
        self._ask_about_multipliers()
        self._mark_bad_rows(labelled)
        labelled = {place: labels for place, labels in labelled.items() if place in body.values}
        units = [place for place, labels in labelled.items() if self._holds_units(place, labels)]
        keys = [p for p, labels in labelled.items() if p not in units and parts_rows(body, p, labels)]
        keys = [place for place in keys if not labelled[place].numeric] or keys
        key = max(keys, key=lambda place: telling_tags(labelled[place]), default=None)
        for place, labels in labelled.items():
            follows_key = key is not None and _follows(labels, labelled[key])
            if place in keys and not follows_key:
                raise self._question("which_series", place, labels)
            if place not in units and not follows_key and self._is_doubtful(place, labels):
                raise self._question("which_meaning", place, labels)
        if key is None:
            self._join_units({place: labelled[place] for place in units})
        else:
            self._spread(key, labelled[key], units)

    def _labelled(self, known: Callable[[str], bool]) -> dict[int, Labels]:
        body, found = self._body, {}
        for place in each_of(body.values, "columns"):
            header, column = body.header[place], body.columns[place]
            meaning, marked = describe(header), self._is_status(place) or self._is_source(place)
            # A bare Q is reactive power to one writer and quality to another.
            measured = meaning.unit or meaning.quantity not in (None, Quantity.REACTIVE_POWER)
            if meaning.quantity in _STATES or self._is_chosen(place) or known(header):
                continue
            explained = (measured or words.names_other(header)) and not self._may_be_flag(place)
            if not marked and explained and holds_numbers(column):
                continue
            labels = labels_of(column, however_many=marked)
            if labels and labels.filled and (marked or not labels.numeric or self._has_other_numbers(place)):
                found[place] = labels
        return found

    def _may_be_flag(self, place: int) -> bool:
        """Nothing but 0 and 1, with no unit: `temp_fault` is no temperature, and `power_ok` no power."""
        meaning = describe(self._body.header[place])
        if meaning.unit or meaning.quantity in _RATIOS:
            return False
        return set(map(cleaned, set(sample_of(self._body.columns[place])))) <= {"", "0", "1", "0.0", "1.0"}

    def _ask_about_multipliers(self) -> None:
        """Nothing tells whether the readings hold one already."""
        body, options = self._body, self._options
        for place in body.values:
            header = body.header[place]
            if not words.names_multiplier(header) or find_unit(header) or self._is_chosen(place):
                continue
            labels = labels_of(body.columns[place], however_many=True)
            values = [value for value in labels.filled if re.search(r"\d", value)] if labels else []
            given = len(values) == 1 and (options.unit or "").strip()[:1].isdigit()
            if not given and any(parse_number(value) != 1 for value in values):
                flags = {name: options.flag(name) for name in ("unit", "ignore")}
                key = "which_multiplier" if len(values) == 1 else "multipliers"
                problem = say(key, name=quoted(header), value=quoted(values[0]), **flags)
                units = (
                    {"unit": filter(typed_unit, (f"{values[0]} {each}" for each in UNITS))} if len(values) == 1 else {}
                )
                raise self._source.error(problem, None, **units, ignore=[body.name(place)])

    def _is_status(self, place: int) -> bool:
        header = self._body.header[place]
        named = words.names_missing(header) or words.names_quality(header) or words.names_status(header)
        return named and not find_unit(header)

    def _is_source(self, place: int) -> bool:
        header = self._body.header[place]
        return words.names_source(header) and describe(header).quantity is None

    def _is_chosen(self, place: int) -> bool:
        options = self._options
        named = filter(None, (options.column, options.import_column, options.export_column))
        return any(is_named(name, self._body.name(place)) or name == str(place + 1) for name in named)

    def _has_other_numbers(self, place: int) -> bool:
        """Otherwise this column is the measurement, however few its values."""
        body = self._body
        others = (p for p in body.values if p != place and not self._is_status(p) and not self._is_source(p))
        return any(self._may_be_measured(other) for other in others)

    def _may_be_measured(self, place: int) -> bool:
        header, column = self._body.header[place], self._body.columns[place]
        if describe(header).quantity:
            return holds_numbers(column)
        aside = words.names_other(header) or words.names_identifier(header)
        return not aside and holds_numbers(column) and not counts_rows(column) and not is_constant(column)

    def _holds_units(self, place: int, labels: Labels) -> bool:
        return words.names_unit(self._body.header[place]) or all(map(exact_unit, labels.filled))

    def _is_doubtful(self, place: int, labels: Labels) -> bool:
        header = self._body.header[place]
        if self._is_status(place):
            return True
        if len(labels.values) < 2 or len(labels.values) > len(labels.codes) / 2 + (not labels.numeric) / 2:
            return False  # a constant, or values that seldom come back
        measured = describe(header).quantity and not self._may_be_flag(place)
        if measured or words.names_direction(header) or self._is_source(place):
            return False
        return not all(words.names_tariff(value) or is_weekday(value) for value in labels.filled)

    def _keep_wanted_series(self, labelled: dict[int, Labels]) -> bool:
        for wanted in self._wanted:
            for place, labels in sorted(labelled.items(), key=lambda each: -len(each[1].values)):
                if values := {value for value in labels.filled if value.casefold() == wanted.casefold()}:
                    self._body.keep(labels.rows(values))
                    self._note(say("one_series", name=quoted(self._body.name(place)), value=quoted(wanted)))
                    self._wanted.remove(wanted)
                    return True
        return False

    def _mark_bad_rows(self, labelled: dict[int, Labels]) -> None:
        body, marks = self._body, dict[int, Mask]()
        for place, labels in labelled.items():
            if (bad := bad_values(body.header[place], labels)) is not None:
                marks[place] = labels.rows(bad)
        for answer in filter(str.strip, (self._options.good or "").split(";")):
            name, _, listed = answer.partition("=")
            place = self._named(name, "good")
            labels = labels_of(body.columns[place], however_many=True) or labelled[place]
            good = {cleaned(value).casefold() for value in listed.split(",")}
            marks[place] = ~labels.rows({value for value in labels.values if value.casefold() in good})
            if marks[place].all():
                raise self._question("which_meaning", place, labels)
        body.values = [place for place in body.values if place not in marks]
        if marks:
            self._note(say("quality", names=quoted_list(map(body.name, marks))))
        measured = [place for place in body.values if holds_numbers(body.columns[place])]
        one_each = len(marks) > 1 and all(place - 1 in measured for place in marks)
        for place, rows in marks.items():
            quantity = describe(body.header[place]).quantity
            owners = [p for p in measured if quantity and describe(body.header[p]).quantity is quantity]
            for owner in [place - 1] if one_each else owners or body.values:
                body.flagged[owner] = body.flagged[owner] | rows if owner in body.flagged else rows

    def _join_units(self, units: dict[int, Labels]) -> None:
        """A column of units speaks for the nearest numbers before it."""
        body = self._body
        numbers = [place for place in body.values if place not in units and holds_numbers(body.columns[place])]
        numbers = [place for place in numbers if self._may_be_measured(place)] or numbers
        for place, labels in units.items():
            owner = max((p for p in numbers if p < place), default=min(numbers, default=None))
            if owner is None:
                continue
            if len(labels.filled) > 1:
                body.columns[owner] = with_units(body.columns[owner], body.columns[place])
            elif not find_unit(body.header[owner]) and exact_unit(labels.filled[0]):
                body.header[owner] = f"{body.name(owner)} ({labels.filled[0]})"
            else:
                continue
            body.values.remove(place)
            self._note(say("units", name=quoted(body.name(place))))

    def _spread(self, key: int, tags: Labels, units: list[int]) -> None:
        body = self._body
        others = [place for place in body.values if place != key and place not in units]
        numbers = [place for place in others if self._may_be_measured(place)]
        too_large = len(tags.values) * (np.count_nonzero(body.times[1:] != body.times[:-1]) + 1) > CELL_LIMIT
        if len(numbers) != 1 or too_large or not telling_tags(tags) or "" in tags.values:
            raise self._question("which_series", key, tags)
        self._set_aside([place for place in others if place not in numbers])
        self._note(say("long", name=quoted(body.name(key)), values=quoted_list(tags.filled)))
        pivot(body, tags, numbers[0], body.columns[units[0]] if units else None)

    def _set_aside(self, places: list[int]) -> None:
        self._body.values = [place for place in self._body.values if place not in places]
        if places:
            self._note(say("unused", names=quoted_list(map(self._body.name, places))))

    def _named(self, name: str, option: str) -> int:
        names = [self._body.name(place) for place in range(len(self._body.header))]
        return find_named(name, names, self._source, self._options.flag(option))

    def _question(self, key: str, place: int, labels: Labels) -> InputError:
        flags = {name: self._options.flag(name) for name in ("series", "good", "ignore")}
        name, values = self._body.name(place), sorted(labels.filled)
        good = {"good": [f"{name}={value}" for value in values]} if key == "which_meaning" else {}
        problem = say(key, name=quoted(name), values=quoted_list(values), **flags)
        return self._source.error(problem, None, **good, series=values, ignore=[name])


def _follows(labels: Labels, key: Labels) -> bool:
    """True of a tag's description or number: one value for each tag."""
    of_tag = np.empty(len(key.values), labels.codes.dtype)
    of_tag[key.codes] = labels.codes
    return np.array_equal(of_tag[key.codes], labels.codes)


def _listed(text: str | None) -> list[str]:
    return [cleaned(part) for part in re.split("[;；]", text or "") if part.strip()]
