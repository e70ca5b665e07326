"""Tables with one row a day and a column for each time of day."""

import math

import numpy as np

from mtkit.tables.frame import Frame
from mtkit.tables.heading import is_written_time
from mtkit.tables.rows import Row, as_cells, cleaned
from mtkit.tables.stamp_columns import has_date, stamps_of
from mtkit.tables.stamps import DAY_S, read_stamp

_FEWEST_CLOCK_HEADERS = 3


def is_day_header(row: Row) -> bool:
    stamps = [read_stamp(text) for text in row.filled]
    clocks = {stamp.seconds for stamp in stamps if not math.isnan(stamp.seconds)}
    return len(clocks) >= max(_FEWEST_CLOCK_HEADERS, len(stamps) / 2) and not has_date(np.array(stamps)).any()


def unfolded(frame: Frame) -> Frame:
    """One row a day, as one row a reading."""
    clocks = [place for place, name in enumerate(frame.header) if is_written_time(name)]
    others = [place for place in range(len(frame.header)) if place not in clocks]
    dated = [place for place in others if place < clocks[0] and has_date(stamps_of(frame.columns[place])).any()]
    labels = [frame.header[place] for place in clocks]
    if read_stamp(cleaned(labels[-1])).seconds == 0 and read_stamp(cleaned(labels[-2])).seconds > DAY_S / 2:
        labels[-1] = "24:00"
    titled = Frame(
        frame.source, [*frame.titles, *(frame.header[p] for p in others if p < clocks[0])], [], [], frame.lines
    )
    days = [np.repeat(frame.columns[place], len(clocks)) for place in dated[:1]]
    values = np.column_stack([frame.columns[place] for place in clocks]).ravel()
    header = [*(frame.header[place] for place in dated[:1]), f"{labels[0]} ... {labels[-1]}", titled.caption]
    columns = [*days, np.tile(as_cells(labels), len(frame.lines)), values]
    return Frame(
        frame.source, frame.titles, header, columns, np.repeat(frame.lines, len(clocks)), frame.mark, by_day=True
    )
