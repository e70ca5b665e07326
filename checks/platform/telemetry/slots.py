"""Which slot each record fills. Slots are counted from one record to the next, so they follow the sender's clock."""

import math

import numpy as np
from numpy.typing import NDArray

from mtkit.base.times import HOUR_S

Floats = NDArray[np.float64]

_CLEAR = 0.25  # of a period: a step this near to a whole number of periods is that number
_NEIGHBOURS = 30  # records on each side whose phase shows where a doubtful one was meant to fall
_CLOCK_STEP_S = 1.0
_DRIFT = 5e-4
_TWIN_REACH = 60  # records
_MOST_TWINS = 1 / 3  # jitter makes a quarter at most; more is a clock that ticks too slowly


def slots_of(times: Floats, start: float, period_s: float, twins: NDArray[np.intp]) -> Floats:
    """`times` are in order, and slot 0 is at `start`. `twins` are the places of records with the next one's time
    and other values.

    An hour in which that would excuse more than drift and a clock step explain is counted on a fixed grid instead:
    its sender is slow or fast.
    """
    position = times - start
    position /= period_s  # in place, here and below: a month has millions of records
    steps = np.diff(position)
    slots = np.empty_like(position)
    slots[:1], advances = np.floor(position[:1] + 0.5), np.rint(steps, out=slots[1:])
    uneven = np.flatnonzero(steps != advances)
    if len(doubtful := uneven[np.abs(steps[uneven] - advances[uneven]) > _CLEAR]):
        meant = _without_jitter(position, doubtful)
        advances[doubtful] = np.maximum(np.floor(meant + _CLEAR), meant > _CLEAR)
    if len(steps):
        per_hour = max(round(HOUR_S / period_s), 1)
        hours = np.arange(0, len(steps), per_hour)
        lengths = np.add.reduceat(steps, hours)
        excused = np.abs(lengths - np.add.reduceat(advances, hours))
        for first in hours[excused > _CLEAR + _CLOCK_STEP_S / period_s + _DRIFT * np.minimum(lengths, per_hour)]:
            advances[first : first + per_hour] = np.diff(np.floor(position[first : first + per_hour + 1] + 0.5))
    if period_s == 1 and 0 < len(twins) <= _MOST_TWINS * len(times) and not (times % 1).any():
        _part_twins(advances, steps, twins)
    return np.cumsum(slots, out=slots)


def _without_jitter(position: Floats, steps: NDArray[np.intp]) -> Floats:
    """The lengths of these steps, once each end is moved to the phase of the records on its side."""
    sums = np.append(0, np.cumsum(np.exp(1j * math.tau * (position % 1))))
    before = np.angle(sums[steps + 1] - sums[np.maximum(steps + 1 - _NEIGHBOURS, 0)]) / math.tau
    after = np.angle(sums[np.minimum(steps + 1 + _NEIGHBOURS, len(position))] - sums[steps + 1]) / math.tau
    lengths: Floats = np.rint(position[steps + 1] - after) + after - np.rint(position[steps] - before) - before
    return lengths


def _part_twins(advances: Floats, steps: Floats, twins: NDArray[np.intp]) -> None:
    """Cut to whole seconds, jitter gives two records one time and leaves a second nearby empty."""
    padded = np.concatenate([[1], steps, [1]])
    pairs = twins[(padded[twins] > 0) & (padded[twins + 2] > 0)]  # three with one time are a clock that stood still
    events = np.union1d(pairs, np.flatnonzero((advances == 2) | (advances == 3)))
    for spell in np.split(events, np.flatnonzero(np.diff(events) > _TWIN_REACH) + 1):
        gaps: list[int] = []
        twin = None
        for place in spell.tolist():
            if advances[place] == 0:
                twin = place
            elif twin is None:
                gaps.append(place)
            else:
                advances[twin], advances[place], twin = 1, advances[place] - 1, None
        # Where records slip forwards, the spell opens with an empty second and closes with a twin.
        if twin is not None and gaps and gaps[0] == spell[0] and twin + _TWIN_REACH < len(steps):
            advances[twin], advances[gaps[0]] = 1, advances[gaps[0]] - 1
