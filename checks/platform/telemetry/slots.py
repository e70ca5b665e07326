"""Which slot each record fills. Slots are counted from one record to the next, so they follow the sender's clock."""

import math

import numpy as np
from numpy.typing import NDArray

from mtkit.base.times import HOUR_S
from mtkit.tables.cells import long_column
from mtkit.tables.cells.rows import Floats
from mtkit.tables.progress import each_of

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
    slots = np.empty_like(times)
    slots[:1], advances = np.floor((times[:1] - start) / period_s + 0.5), slots[1:]
    per_hour, whole_seconds = max(round(HOUR_S / period_s), 1), True
    whole_hours = per_hour * math.ceil(long_column.BLOCK_ROWS / per_hour)
    for block in each_of(long_column.blocks(len(advances), whole_hours), "counting"):
        first = max(block.start - _NEIGHBOURS, 0)
        near = times[first : block.stop + 1 + _NEIGHBOURS]
        own = slice(block.start - first, block.stop + 1 - first)
        advances[block] = _advances((near - start) / period_s, own, period_s, per_hour)
        whole_seconds = whole_seconds and bool(len(twins)) and not (near % 1).any()
    if period_s == 1 and 0 < len(twins) <= _MOST_TWINS * len(times) and whole_seconds:
        _part_twins(advances, np.concatenate([[True], times[1:] > times[:-1], [True]]), twins)
    return np.cumsum(slots, out=slots)


def _advances(with_neighbours: Floats, own: slice, period_s: float, per_hour: int) -> Floats:
    """The slots from each record to the next. The records are given by their positions, in periods."""
    position = with_neighbours[own]
    steps = np.diff(position)
    advances = np.rint(steps)
    uneven = np.flatnonzero(steps != advances)
    if len(doubtful := uneven[np.abs(steps[uneven] - advances[uneven]) > _CLEAR]):
        meant = _without_jitter(with_neighbours, doubtful + own.start)
        advances[doubtful] = np.maximum(np.floor(meant + _CLEAR), meant > _CLEAR)
    hours = np.arange(0, len(steps), per_hour)
    lengths = np.add.reduceat(steps, hours)
    excused = np.abs(lengths - np.add.reduceat(advances, hours))
    for first in hours[excused > _CLEAR + _CLOCK_STEP_S / period_s + _DRIFT * np.minimum(lengths, per_hour)]:
        advances[first : first + per_hour] = np.diff(np.floor(position[first : first + per_hour + 1] + 0.5))
    return advances


def _without_jitter(position: Floats, steps: NDArray[np.intp]) -> Floats:
    """The lengths of these steps, once each end is moved to the phase of the records on its side."""
    sums = np.append(0, np.cumsum(np.exp(1j * math.tau * (position % 1))))
    before = np.angle(sums[steps + 1] - sums[np.maximum(steps + 1 - _NEIGHBOURS, 0)]) / math.tau
    after = np.angle(sums[np.minimum(steps + 1 + _NEIGHBOURS, len(position))] - sums[steps + 1]) / math.tau
    lengths: Floats = np.rint(position[steps + 1] - after) + after - np.rint(position[steps] - before) - before
    return lengths


def _part_twins(advances: Floats, is_later: NDArray[np.bool_], twins: NDArray[np.intp]) -> None:
    """Cut to whole seconds, jitter gives two records one time and leaves a second nearby empty."""
    pairs = twins[is_later[twins] & is_later[twins + 2]]  # three with one time are a clock that stood still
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
        if twin is not None and gaps and gaps[0] == spell[0] and twin + _TWIN_REACH < len(advances):
            advances[twin], advances[gaps[0]] = 1, advances[gaps[0]] - 1
