"""What each column of a file holds, once its titles and the user's flags have been heard beside its header."""

from mtkit.base.catalog import Wording
from mtkit.tables.cells.numbers import is_number, parse_number, unit_after_number, without_unit
from mtkit.tables.cells.rows import cell_text, find_named, quoted, quoted_list
from mtkit.tables.cells.units import Unit, exact_unit, find_unit, typed_unit
from mtkit.tables.columns.header_words import (
    ENERGIES,
    Meaning,
    Quantity,
    describe,
    is_plain,
    names_identifier,
    names_other,
)
from mtkit.tables.columns.readings import Readings
from mtkit.tables.columns.roles import counts_rows, holds_numbers, is_constant
from mtkit.tables.formats.json_records import ECOUNTER_LIST

say = Wording(__file__)


def named_column(readings: Readings, option: str) -> int | None:
    wanted = getattr(readings.options, option)
    if wanted is None:
        return None
    flag = readings.options.flag(option)
    place = find_named(wanted, readings.names, readings.frame.source, flag)
    if place not in readings.value_columns:
        raise readings.error(say("not_values", flag=flag, name=quoted(readings.names[place])))
    return place


def unlabelled_numbers(readings: Readings) -> list[int]:
    """The columns of numbers whose headers say nothing that we know, less row numbers and constants."""
    header = readings.header
    meanings = {place: describe(header[place]) for place in readings.value_columns if not names_other(header[place])}
    unknown = [place for place, meaning in meanings.items() if meaning.quantity is None and meaning.unit is None]
    unknown = [place for place in unknown if not names_identifier(header[place])]
    unknown = [place for place in unknown if not counts_rows(readings.cells(place))]
    numbers = [place for place in unknown if holds_numbers(readings.cells(place))]
    empty = [place for place in unknown if header[place] and not any(map(cell_text, readings.sample(place)))]
    # With nothing else that could be the measurement, a constant is one that stands still.
    return [place for place in numbers if not is_constant(readings.cells(place))] or (numbers and numbers + empty)


def unlabelled_rivals(readings: Readings, places: list[int]) -> list[int]:
    """A power may be a rating if it never moves, or a reference if its header says more than we understand."""
    if not places:
        return []
    if not any(is_plain(readings.header[place]) for place in places):
        return [place for place in unlabelled_numbers(readings) if holds_numbers(readings.cells(place))]
    if all(is_constant(readings.cells(place)) for place in places):
        return [place for place in unlabelled_numbers(readings) if not is_constant(readings.cells(place))]
    return []


def given_unit(readings: Readings) -> Unit | None:
    text = readings.options.unit
    if text is None:
        return None
    unit = typed_unit(text)
    if unit is None:
        raise readings.error(say("bad_unit", flag=readings.options.flag("unit"), text=quoted(text)))
    return unit


def meaning_of(readings: Readings, place: int, *, chosen: bool) -> Meaning:
    """The unit flag overrules the header of a chosen column. Elsewhere it only fills in where it fits."""
    header = readings.header[place]
    own, given = describe(header), given_unit(readings)
    if given and (chosen or (own.unit is None and _fits(own, given))):
        return describe(header, given)
    if own.unit:
        return own
    if unit := _unit_in_cells(readings, place):
        return describe(header, unit)
    if _is_ecounter(readings) and own.quantity is Quantity.POWER:
        readings.account.note(say("ecounter", flag=readings.options.flag("unit")), assumed=True)
        return describe(header, exact_unit("kWh"))
    caption = readings.frame.caption
    titled = find_unit(caption)
    if titled and (_fits(own, titled) or (chosen and own.quantity is None)):
        readings.account.note(say("caption", unit=titled.name, title=quoted(caption)))
        return describe(header if own.direction else f"{header} {caption}", titled)
    return own


def _unit_in_cells(readings: Readings, place: int) -> Unit | None:
    """The smallest of the units that follow the numbers, if they are of one kind."""
    cells = [cell for cell in set(readings.sample(place)) if isinstance(cell, str) and is_number(without_unit(cell))]
    units = {unit for cell in cells if (unit := unit_after_number(cell))}
    bare = next((cell for cell in sorted(cells) if parse_number(cell)), None)
    if len(units) > 1 and (bare or len({unit.base for unit in units}) > 1):
        names = quoted_list(sorted(unit.name for unit in units))
        values = {"name": quoted(readings.names[place]), "units": names, "flag": readings.options.flag("unit")}
        raise readings.error(say("mixed_units", **values), unit=sorted(unit.name for unit in units))
    return min(units, key=lambda unit: unit.factor, default=None)


def _fits(meaning: Meaning, unit: Unit) -> bool:
    quantity = Quantity.ENERGY if meaning.quantity in ENERGIES else meaning.quantity
    return quantity is not None and quantity == describe("", unit).quantity


def _is_ecounter(readings: Readings) -> bool:
    sheet = readings.frame.source.sheet or ""
    return sheet.endswith(ECOUNTER_LIST) or "ismssingdata" in map(str.lower, readings.header)
