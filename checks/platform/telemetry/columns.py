"""A stream's records as one array for each signal. It imports numpy, so the judges import it only when they run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from ..base import Evidence
from .records import Record, Row, signals_of, streams

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Columns:
    stamps: Floats
    seqs: Sequence[int]
    newest: NDArray[np.bool_]
    values: Mapping[str, Floats]  # NaN where a record has no good value

    def good(self, signal: str) -> Floats:
        column = self.values[signal]
        return column[~np.isnan(column)]

    def is_still(self, signal: str) -> bool:
        good = self.good(signal)
        return len(good) > 1 and bool(good.min() == good.max())


def columns(evidence: Evidence) -> dict[str, Columns]:
    return {
        name: _columns(stream.measured(), signals_of(name, evidence.profile))
        for name, stream in evidence.derived(streams).items()
    }


def _columns(records: Sequence[Record], signals: Sequence[str]) -> Columns:
    rows = [record.values for record in records]
    cells = [row.cells if type(row) is Row else [row.get(signal, np.nan) for signal in signals] for row in rows]
    table = np.fromiter(chain.from_iterable(cells), float, len(rows) * len(signals))
    return Columns(
        np.array([record.stamp for record in records], float),
        [record.seq for record in records],
        np.array([record.newest for record in records], bool),
        dict(zip(signals, table.reshape(len(rows), len(signals)).T.copy(), strict=True)),
    )
