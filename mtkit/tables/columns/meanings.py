"""What each column of a file holds, once its titles and the user's flags have been heard beside its header."""

from mtkit.base.catalog import Wording
from mtkit.tables.cells.numbers import is_number, unit_after_number
from mtkit.tables.cells.rows import cleaned, distinct, find_named, quoted
from mtkit.tables.cells.units import Unit, exact_unit, find_unit, typed_unit
from mtkit.tables.columns.header_words import (
    ENERGIES,
    Meaning,
    Quantity,
    describe,
    names_identifier,
    names_other,
    names_unit,
)
from mtkit.tables.columns.readings import Readings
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
    """The columns of numbers whose headers say nothing that we know."""
    header = readings.header
    meanings = {place: describe(header[place]) for place in readings.value_columns if not names_other(header[place])}
    unknown = [place for place, meaning in meanings.items() if meaning.quantity is None and meaning.unit is None]
    unknown = [place for place in unknown if not names_identifier(header[place])]
    return [place for place in unknown if any(map(is_number, readings.sample(place)))]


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
    if chosen and (unit := _unit_in_rows(readings, place)):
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


def _unit_in_rows(readings: Readings, place: int) -> Unit | None:
    """The one unit that follows the numbers, or that fills a column of its own."""
    units = set(map(unit_after_number, readings.sample(place))) - {None}
    for other in readings.value_columns:
        if names_unit(readings.header[other]):
            different, _ = distinct(readings.cells(other))
            units |= {exact_unit(text) for text in map(cleaned, different) if text}
    return units.pop() if len(units) == 1 else None


def _fits(meaning: Meaning, unit: Unit) -> bool:
    quantity = Quantity.ENERGY if meaning.quantity in ENERGIES else meaning.quantity
    return quantity is not None and quantity == describe("", unit).quantity


def _is_ecounter(readings: Readings) -> bool:
    sheet = readings.frame.source.sheet or ""
    return sheet.endswith(ECOUNTER_LIST) or "ismssingdata" in map(str.lower, readings.header)
