"""A table's timed rows while its columns are being accounted for."""

from dataclasses import dataclass, field

from mtkit.tables.cells.long_column import AnyColumn, picked
from mtkit.tables.cells.rows import Floats, Mask
from mtkit.tables.progress import each_of


@dataclass
class Body:
    times: Floats  # in order
    lines: AnyColumn
    header: list[str]
    columns: list[AnyColumn]
    values: list[int]  # the columns that may still hold measurements
    flagged: dict[int, Mask] = field(default_factory=dict)  # a column -> its rows that are marked bad
    pivoted: bool = False  # the file had a row for each tag and time

    def name(self, place: int) -> str:
        return self.header[place] or f"#{place + 1}"

    def keep(self, rows: Mask) -> None:
        self.times, self.lines = self.times[rows], picked(self.lines, rows)
        self.columns = [picked(column, rows) for column in each_of(self.columns, "columns")]
        self.flagged = {place: mask[rows] for place, mask in self.flagged.items()}
