"""A table with a row for each tag and time, as one with a column for each tag."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mtkit.tables.cells.long_column import AnyColumn, block_of, blocks, kept_like, picked
from mtkit.tables.cells.rows import Cells, Mask, as_cells, cell_text, cleaned
from mtkit.tables.cells.units import find_unit
from mtkit.tables.columns.body import Body
from mtkit.tables.columns.header_words import describe, names_source, names_tariff
from mtkit.tables.columns.roles import Labels
from mtkit.tables.progress import each_of

_LEAST_PARTED = 0.1  # of the rows that share a time; a second column of tags may part the others


def parts_rows(body: Body, place: int, labels: Labels) -> bool:
    """Whether each value has a series of its own. The states of one series take turns instead."""
    if len(labels.filled) < 2:
        return False
    quantities = {describe(value).quantity for value in labels.filled} - {None}
    if names_source(body.header[place]) or (len(quantities) > 1 and "" not in labels.values):
        return True
    shared = body.times[1:] == body.times[:-1]
    parted = np.count_nonzero(shared & (np.diff(labels.codes) != 0))
    return bool(parted >= max(2, _LEAST_PARTED * np.count_nonzero(shared)))


def telling_tags(labels: Labels) -> int:
    """How many of the tags say what their series measures."""
    meanings = ((describe(tag), tag) for tag in labels.filled)
    return sum(bool(meaning.quantity or meaning.direction or names_tariff(tag)) for meaning, tag in meanings)


def with_units(cells: AnyColumn, units: AnyColumn) -> AnyColumn:
    def joined(rows: slice) -> Cells:
        pairs = zip(map(cell_text, cells[rows].tolist()), map(cleaned, units[rows].tolist()), strict=True)
        return as_cells(f"{text} {unit}" if text[-1:].isdigit() else text for text, unit in pairs)

    return kept_like(cells, map(joined, blocks(len(cells))))


def pivot(body: Body, tags: Labels, place: int, units: AnyColumn | None) -> None:
    """The column at `place` becomes one for each tag. A tag that has a time twice gets two rows."""
    rows, opening = _new_rows(body, tags)
    cells, heading, bad = body.columns[place], body.header[place], body.flagged.get(place)
    body.keep(opening)
    body.values, body.flagged, body.pivoted = [], {}, True
    for tag in each_of(tags.filled, "columns"):
        own = tags.rows({tag})
        values, unit = picked(cells, own), find_unit(heading)
        name = f"{tag} ({unit.name})" if unit and not find_unit(tag) else tag
        if units is not None:
            written = set(map(cleaned, set(own_units := picked(units, own)))) - {""}
            if len(written) > 1:
                values = with_units(values, own_units)
            elif written:
                name = f"{tag} ({written.pop()})"
        if bad is not None:
            body.flagged[len(body.header)] = flagged = np.zeros(len(body.times), dtype=bool)
            flagged[rows[own & bad]] = True
        body.values.append(len(body.header))
        body.header.append(name)
        body.columns.append(kept_like(values, _spread(values, rows[own], len(body.times))))


def _new_rows(body: Body, tags: Labels) -> tuple[NDArray[np.int32], Mask]:
    """The new row of each row, and the rows that open one."""
    rows, opening = np.empty(len(body.times), dtype=np.int32), np.empty(len(body.times), dtype=bool)
    cuts = body.times.searchsorted([body.times[at.start] for at in blocks(len(rows))])  # never within one time
    opened = 0
    for first, end in pairwise(sorted({*cuts.tolist(), len(rows)})):
        times, codes = body.times[first:end], tags.codes[first:end]
        order = np.lexsort((codes, times))  # the times are in order already
        opens = np.append(True, (np.diff(times) != 0) | (np.diff(codes[order]) == 0))
        rows[first + order], opening[first + order] = opened + np.cumsum(opens) - 1, opens
        opened += int(np.count_nonzero(opens))
    return rows, opening


def _spread(values: AnyColumn, rows: NDArray[np.int32], count: int) -> Iterator[Cells]:
    """`count` cells, empty but for the values at `rows`, which rise."""
    for at in blocks(count):
        own = slice(*rows.searchsorted(np.array([at.start, at.stop], rows.dtype)))
        cells = block_of(values, own)
        spread = np.full(at.stop - at.start, "" if cells.dtype == object else np.nan, dtype=cells.dtype)
        spread[rows[own] - at.start] = cells
        yield spread
