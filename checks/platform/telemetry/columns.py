"""A stream's records as one array for each signal. It imports numpy, so the judges import it only when they run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import starmap
from struct import Struct

import numpy as np
from numpy.typing import NDArray

from ..base import Evidence
from .records import Row, Stream, signals_of, streams, whole_streams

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
    return _measured(evidence.derived(streams), evidence)


def whole_columns(evidence: Evidence) -> dict[str, Columns]:
    """From before the window too."""
    return _measured(evidence.derived(whole_streams), evidence)


def _measured(named: Mapping[str, Stream], evidence: Evidence) -> dict[str, Columns]:
    return {name: _columns(stream, evidence) for name, stream in named.items()}


def _columns(stream: Stream, evidence: Evidence) -> Columns:
    heads, table = stream.heads[stream.measured_at], evidence.derived(_tables)[stream.name][stream.measured_at]
    values = dict(zip(signals_of(stream.name, evidence.profile), table.T.copy(), strict=True))
    return Columns(heads["stamp"].copy(), heads["seq"].tolist(), heads["newest"], values)


def _tables(evidence: Evidence) -> dict[str, Floats]:
    """A row for every record."""
    tables = {}
    for name, stream in evidence.derived(whole_streams).items():
        signals, rows = signals_of(name, evidence.profile), [record.values for record in stream.records]
        cells = [row.cells if type(row) is Row else [row.get(signal, np.nan) for signal in signals] for row in rows]
        packed = b"".join(starmap(Struct(f"{len(signals)}d").pack, cells))
        tables[name] = np.frombuffer(packed).reshape(len(cells), len(signals))
    return tables
