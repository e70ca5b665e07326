"""A table of readings, as columns."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mtkit.tables.headers import names_other
from mtkit.tables.options import DecimalMark
from mtkit.tables.rows import Cells, Source, cleaned
from mtkit.tables.stamps import read_stamp
from mtkit.tables.units import find_unit

_AMOUNT = re.compile(r"\d[\d,.]* ?(?:[km]?w|度|瓩)", re.IGNORECASE)
_MULTIPLIER_TITLE = re.compile(r"(?:倍數|倍率|multiplier)[ :=x×]*(\d+(?:[,.]\d+)*)", re.IGNORECASE)
_DAY_TITLE = re.compile(r"(?:(?:資料|用電)?日期|date)[ :]+([^:]+)", re.IGNORECASE)


@dataclass(frozen=True)
class Frame:
    source: Source
    titles: list[str]
    header: list[str]  # empty names where the file has none
    columns: list[Cells]
    lines: NDArray[np.int64]
    mark: DecimalMark | None = None  # as the first rows show it
    by_day: bool = False  # the file had one row a day

    @property
    def names(self) -> list[str]:
        return [name or f"#{number}" for number, name in enumerate(self.header, 1)]

    @property
    def caption(self) -> str:
        """The title that names the table's unit, like 用電度數(kWh). A title like 契約 2500 kW does not."""
        titles = [title for title in self.titles if find_unit(title) and not names_other(title)]
        captions = [title for title in titles if not _AMOUNT.search(title)]
        return captions[-1] if len(set(map(find_unit, captions))) == 1 else ""

    @property
    def titled_multiplier(self) -> str | None:
        """As in 倍數:400. Nothing tells whether the values hold it already."""
        found = (match[1] for title in self.titles if (match := _MULTIPLIER_TITLE.search(cleaned(title))))
        return next((number for number in found if not re.fullmatch(r"1(\.0*)?", number)), None)

    @property
    def titled_day(self) -> str | None:
        """The day in a title like 資料日期:115/03/10. The day of printing or of the query is not the readings'."""
        days = {match[1] for title in self.titles if (match := _DAY_TITLE.fullmatch(cleaned(title)))}
        certain = [day for day in days if (stamp := read_stamp(day)).ymd == stamp.dmy]
        return certain[0] if len(days) == len(certain) == 1 else None
