"""A stream's records as one array for each signal. It imports numpy, so the judges import it only when they run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from ..base import Evidence
from .records import Record, streams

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
        name: _columns(stream.measured(), [each for each in evidence.profile.signals if each.startswith(f"{name}.")])
        for name, stream in evidence.derived(streams).items()
    }


def _columns(records: Sequence[Record], signals: Sequence[str]) -> Columns:
    rows = [record.values for record in records]

    def column(signal: str) -> Floats:
        try:  # nearly always, and much the quicker
            return np.fromiter(map(itemgetter(signal), rows), float, len(rows))
        except KeyError:
            return np.array([row.get(signal, np.nan) for row in rows], float)

    return Columns(
        np.array([record.stamp for record in records], float),
        [record.seq for record in records],
        np.array([record.newest for record in records], bool),
        {signal: column(signal) for signal in signals},
    )
