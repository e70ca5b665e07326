"""E-dReg's energy-shift target, second by second, from the target of each quarter-hour."""

from dataclasses import replace

import numpy as np

from mtkit.base.times import QUARTER_S
from mtkit.site.profiles import Profile
from mtkit.tables.cells.long_column import rested
from mtkit.tables.cells.rows import Floats

from ..products import Product
from .scoring import per_second
from .seconds import Seconds


def with_shift(profile: Profile, seconds: Seconds, targets: Floats) -> Seconds:
    """`targets` has one for each slot from the one before the log's first, NaN where it is not known."""
    if not np.isnan(targets[0]):
        return replace(seconds, shift=rested(_ramped(profile, seconds, targets)))

    def points(before: float) -> int:
        first = seconds.part(0, QUARTER_S)
        tried = replace(first, shift=_ramped(profile, first, np.append(before, targets[1:])))
        return int(per_second(profile, Product.EDREG, tried).high.sum(dtype=np.int64))

    # Nothing says what came before: the same target or none, whichever the power shows.
    return with_shift(profile, seconds, np.append(max((np.nan_to_num(targets[1]), 0), key=points), targets[1:]))


def slot_count(seconds: Seconds) -> int:
    return (seconds.start % QUARTER_S + len(seconds) - 1) // QUARTER_S + 2


def _ramped(profile: Profile, seconds: Seconds, targets: Floats) -> Floats:
    lead, targets = seconds.start % QUARTER_S, np.append(targets[: slot_count(seconds)], (0, 0))
    last = np.append(np.nan, targets[:-1])  # what each slot ramps from
    stops: list[int] = []
    for place in (np.flatnonzero(seconds.frequency[:] <= profile.setting("edreg_stop_hz")) + lead).tolist():
        slot = place // QUARTER_S + 1
        if targets[slot] < 0 and (not stops or stops[-1] // QUARTER_S + 1 != slot):
            stops.append(place)
            targets[slot + 1] = last[slot + 1] = last[slot + 2] = 0
    share = np.minimum(np.arange(QUARTER_S) / profile.setting("edreg_ramp_s"), 1)
    ramps = share * (targets - last)[1:, None]
    ramps += last[1:, None]  # in place: a year is 250 MB
    ramps[:, share >= 1] = targets[1:, None]
    shift: Floats = ramps.ravel()
    for place in stops:
        shift[place : place - place % QUARTER_S + QUARTER_S] = 0
    return shift[lead : lead + len(seconds)]
