"""A log on a grid of whole seconds."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mtkit.tables.cells.long_column import AnyColumn, blocks
from mtkit.tables.cells.rows import Floats
from mtkit.tables.progress import each_of

_PHASE_SAMPLE = 10_007  # a prime, so that a faster log's stamps are met at every phase
_ALIGNED = 0.5
_CHUNK = 2**16
CREDIBLE_HZ = (55, 65)


@dataclass(frozen=True)
class Seconds:
    """NaN is a missing second. Powers are in percent of the award. Of a long log, work on a `part`."""

    start: int
    output: AnyColumn
    frequency: AnyColumn
    baseline: AnyColumn | None = None  # None is the nominal one
    shift: AnyColumn | None = None  # E-dReg's energy-shift target, as it ramps
    soc: AnyColumn | None = None

    def __len__(self) -> int:
        return len(self.output)

    def part(self, first: int, end: int) -> Self:
        arrays = {name: each[first:end] for name, each in vars(self).items() if name != "start" and each is not None}
        return replace(self, start=self.start + first, **arrays)

    def deviation(self, nominal_hz: float) -> Floats:
        """Positive below the baseline, where export is due."""
        return np.round((nominal_hz if self.baseline is None else self.baseline[:]) - self.frequency[:], 6)


class Grid:
    """The second of each row. Stamps that jitter round any phase keep their second."""

    def __init__(self, times: Floats) -> None:
        sample = times[np.linspace(0, len(times) - 1, min(len(times), _PHASE_SAMPLE)).astype(np.int64)]
        mean = np.exp(1j * math.tau * (sample % 1)).mean()
        self._phase = (np.angle(mean) / math.tau + 0.25) % 1 - 0.25 if abs(mean) > _ALIGNED else 0.5
        self._times = times
        self.start, last = self._seconds(times[[0, -1]]).tolist()
        self.length = last - self.start + 1

    def _seconds(self, times: Floats) -> NDArray[np.int64]:
        return np.floor(times - self._phase + 0.5).astype(np.int64)

    def placed(self, values: AnyColumn, within: tuple[float, float] = (-np.inf, np.inf)) -> Floats:
        """The first value of each second."""
        grid = np.full(self.length, np.nan)
        for rows in each_of(blocks(len(values), _CHUNK)[::-1], "counting"):
            times, own = self._times[rows][::-1], values[rows][::-1]
            known = np.isfinite(own) & (own >= within[0]) & (own <= within[1])
            grid[self._seconds(times[known]) - self.start] = own[known]
        return grid

    def frequencies(self, values: AnyColumn) -> Floats:
        return self.placed(values, CREDIBLE_HZ)

    def held(self, times: Floats, values: Floats, before: float) -> Floats:
        """Each value from its time until the next."""
        starts = np.clip(np.ceil(times) - self.start, 0, self.length).astype(np.int64)
        return np.repeat(np.append(before, values), np.diff(starts, prepend=0, append=self.length))


def later(values: Floats, seconds: int) -> Floats:
    """At each place, the value that many seconds on."""
    moved, count = np.full(len(values), np.nan), max(len(values) - abs(seconds), 0)
    moved[max(-seconds, 0) :][:count] = values[max(seconds, 0) :][:count]
    return moved
