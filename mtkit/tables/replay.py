"""A recorded power series for a simulator to play."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from pathlib import Path

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.tables.options import ReadOptions

say = Wording(__file__)


@dataclass(frozen=True)
class Replay:
    offsets_s: list[float]  # from the first reading
    powers_kw: list[float]
    skip_s: float = 0

    def power_kw(self, elapsed_s: float) -> float:
        """Each reading holds until the next, and the series starts over at its end."""
        length = self.offsets_s[-1] + self.offsets_s[1]
        return self.powers_kw[bisect_right(self.offsets_s, (self.skip_s + max(elapsed_s, 0)) % length) - 1]


def read_replay(path: Path, options: ReadOptions, skip_s: float) -> Replay:
    from mtkit.tables.series.log import read_log

    log = read_log(path, options)
    column = log.power()
    if column is None or column.unit is None:
        raise InputError(say("no_power", column=options.flag("column"), unit=options.flag("unit")), path)
    readings = {
        time: power
        for time, power in zip(log.times.tolist(), column.values.tolist(), strict=True)
        if not math.isnan(power)
    }
    if len(readings) < 2:
        raise InputError(say("too_short"), path)
    first = min(readings)
    return Replay([time - first for time in readings], list(readings.values()), skip_s)
