"""A stream's records as one array for each signal."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtkit.links.interface import Value
from mtkit.tables.cells.rows import Floats, Mask

from .stamped import Record

Indexes = NDArray[np.intp]


@dataclass(frozen=True)
class Columns:
    """The fields of `Record`, in the plural."""

    stamps: Floats
    exact: NDArray[Any]  # to tell stamps apart: a wrong high half makes them too large for floats to do that
    arrived: Floats
    lines: Indexes
    valid: Mask
    asked: Mask
    newest: Mask
    values: Mapping[str, Floats]  # NaN where a record has no good value
    numbers: Indexes  # for `as_sent`
    as_sent: Callable[[int], tuple[int, Mapping[str, Value]]]  # a record's stamp and values, before they were floats

    def __len__(self) -> int:
        return len(self.stamps)

    @cached_property
    def seqs(self) -> list[int]:
        return list(self.lines.tolist())

    def at(self, which: Indexes | Mask) -> "Columns":
        parts: dict[str, Any] = {name: part[which] for name, part in vars(self).items() if isinstance(part, np.ndarray)}
        return replace(self, **parts, values={signal: column[which] for signal, column in self.values.items()})

    def records(self) -> list[Record]:
        sent = map(self.as_sent, self.numbers.tolist())
        rest = (part.tolist() for part in (self.arrived, self.lines, self.valid, self.asked, self.newest))
        return [
            Record(stamp, arrived, seq, values, *flags)
            for (stamp, values), arrived, seq, *flags in zip(sent, *rest, strict=True)
        ]

    def good(self, signal: str) -> Floats:
        column = self.values[signal]
        return column[~np.isnan(column)]

    def is_still(self, signal: str) -> bool:
        good = self.good(signal)
        return len(good) > 1 and bool(good.min() == good.max())


@dataclass(frozen=True)
class Stream:
    """The records of the resource, or of the bid code."""

    every: Columns  # as they arrived
    unstamped: Sequence[int]  # the last line of each delivery with values and no time

    @cached_property
    def measured(self) -> Columns:
        """One valid record for each time, in order."""
        usable = np.flatnonzero(self.every.valid & ~self.every.asked)
        return self.every.at(usable[np.unique(self.every.exact[usable], return_index=True)[1]])

    def since(self, opened: int) -> "Stream":
        """What came before that line only tells what was known already, like the answer to a question."""
        every = replace(self.every, asked=self.every.asked | (self.every.lines < opened))
        return Stream(every, [seq for seq in self.unstamped if seq >= opened])
