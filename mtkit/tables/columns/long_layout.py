"""A table with a row for each tag and time, as one with a column for each tag."""

import numpy as np

from mtkit.tables.cells.rows import Cells, as_cells, cell_text, cleaned
from mtkit.tables.cells.units import find_unit
from mtkit.tables.columns.body import Body
from mtkit.tables.columns.header_words import describe, names_source, names_tariff
from mtkit.tables.columns.roles import Labels

_LEAST_PARTED = 0.1  # of the rows that share a time; a second column of tags may part the others


def parts_rows(body: Body, place: int, labels: Labels) -> bool:
    """Whether each value has a series of its own. The states of one series take turns instead."""
    if len(labels.filled) < 2:
        return False
    quantities = {describe(value).quantity for value in labels.filled} - {None}
    if names_source(body.header[place]) or (len(quantities) > 1 and "" not in labels.values):
        return True
    shared = np.diff(body.times) == 0
    parted = np.count_nonzero(shared & (np.diff(labels.codes) != 0))
    return bool(parted >= max(2, _LEAST_PARTED * np.count_nonzero(shared)))


def telling_tags(labels: Labels) -> int:
    """How many of the tags say what their series measures."""
    meanings = ((describe(tag), tag) for tag in labels.filled)
    return sum(bool(meaning.quantity or meaning.direction or names_tariff(tag)) for meaning, tag in meanings)


def with_units(cells: Cells, units: Cells) -> Cells:
    pairs = zip(map(cell_text, cells.tolist()), map(cleaned, units.tolist()), strict=True)
    return as_cells(f"{text} {unit}" if text[-1:].isdigit() else text for text, unit in pairs)


def pivot(body: Body, tags: Labels, place: int, units: Cells | None) -> None:
    """The column at `place` becomes one for each tag. A tag that has a time twice gets two rows."""
    order = np.lexsort((tags.codes, body.times))
    times, codes = body.times[order], tags.codes[order]
    opens = np.append(True, (np.diff(times) != 0) | (np.diff(codes) == 0))
    rows = np.empty(len(order), dtype=np.intp)
    rows[order] = np.cumsum(opens) - 1
    cells, heading, bad = body.columns[place], body.header[place], body.flagged.get(place)
    body.keep(np.isin(np.arange(len(order)), order[opens]))
    body.values, body.flagged, body.pivoted = [], {}, True
    for tag in tags.filled:
        own = tags.rows({tag})
        values, unit = cells[own], find_unit(heading)
        name = f"{tag} ({unit.name})" if unit and not find_unit(tag) else tag
        if units is not None:
            written = set(map(cleaned, set(units[own].tolist()))) - {""}
            if len(written) > 1:
                values = with_units(values, units[own])
            elif written:
                name = f"{tag} ({written.pop()})"
        column = np.full(len(body.times), "" if values.dtype == object else np.nan, dtype=values.dtype)
        column[rows[own]] = values
        if bad is not None:
            body.flagged[len(body.header)] = np.isin(np.arange(len(column)), rows[own & bad])
        body.values.append(len(body.header))
        body.header.append(name)
        body.columns.append(column)
