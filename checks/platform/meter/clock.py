"""A meter's clock that is seconds off. It moves energy between neighbouring intervals, and much of a battery's."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING

from mtkit.tables.energy import NEARBY_S, Direction, Energy

from .alignment import net_kwh

if TYPE_CHECKING:
    from mtkit.tables.cells.rows import Floats

_Kwh = Mapping[int, float]

_OFFSETS_S = range(NEARBY_S[0], NEARBY_S[-1] + 1)
# How often noise alone may fit as well.
_NAMED, _SURE = 0.1, 0.005
_LEAST_SCATTER = 0.003  # of the energy: below it there is nothing to explain
_LEAST_EXPLAINED = 0.4  # of the squared scatter
_FEW_EDGES = 16
_MINUTE_S = 60
_UNSURE_SHARE = 0.5  # of the energy that is moved: the rows do not show how it flowed between them


@dataclass(frozen=True)
class Offset:
    seconds: int  # how much later the meter's times are
    sure: bool  # enough to compare by


def find_offset(meter: Energy, ami: Energy, *, net: bool) -> Offset | None:
    """The offset that leaves the least scatter about a constant ratio, where an F test tells it from chance."""
    import numpy as np
    from scipy.special import fdtrc

    if not any(doubts.nearby for doubts in meter.doubts.values()):
        return None
    squares, size, freedom = np.zeros(len(_OFFSETS_S)), 0.0, -1
    for ours, theirs, signs in _series(meter, ami, net=net):
        ends = sorted(ours.keys() & theirs.keys())
        recorded, wanted = (np.array([side[end] for end in ends]) for side in (ours, theirs))
        if not (wanted.any() and recorded.any()):
            continue
        shifted = recorded[:, None] + sum(sign * _gained(meter, way, ends) for way, sign in signs.items())
        squares += ((shifted - np.outer(wanted, wanted @ shifted / (wanted @ wanted))) ** 2).sum(axis=0)
        size, freedom = size + recorded @ recorded, freedom + len(ends) - 1
    best, before = int(squares.argmin()), squares[_OFFSETS_S.index(0)]
    if freedom < 1 or before <= _LEAST_SCATTER**2 * size or best in (0, len(squares) - 1):
        return None
    explained = min(1 - squares[best] / before, 1 - 1e-12)
    chance = fdtrc(1, freedom, freedom * explained / (1 - explained))
    if explained < _LEAST_EXPLAINED or chance > _NAMED:
        return None
    return Offset(_OFFSETS_S[best], bool(chance <= _SURE))


def rough_offset_s(meter: Energy, ami: Energy, *, net: bool) -> int | None:
    """Where no offset can be fitted: the size of one that would make this scatter, if power jumps about enough.

    Rows a minute apart do not show what a battery did in the seconds around an edge, and a few edges cannot average
    that out. Many can, so if they show no offset there is none.
    """
    import numpy as np

    strays, jumps, explained = [], [], []
    for ours, theirs, signs in _series(meter, ami, net=net):
        ends = sorted(ours.keys() & theirs.keys())
        squares = sum(theirs[end] ** 2 for end in ends)
        if not squares or len(ends) > _FEW_EDGES:
            continue
        ratio = sum(ours[end] * theirs[end] for end in ends) / squares
        for end in ends:
            strays.append(ours[end] - ratio * theirs[end])
            hidden = sum(meter.doubts_in(way).over({end}, meter.interval_s) for way in signs)
            explained.append(max(_LEAST_SCATTER * abs(theirs[end]), meter.resolution_kwh + ami.resolution_kwh + hidden))
        kwh = sum(sign * _moved(meter.doubts_in(way).nearby, ends) for way, sign in signs.items())
        jumps += (np.diff(np.asarray(kwh)[:, ::_MINUTE_S], n=2) / _MINUTE_S).ravel().tolist()
    if not any(jumps):
        return None
    stray, jump, least = (math.hypot(*each) / math.sqrt(len(each)) for each in (strays, jumps, explained))
    return max(round(stray / jump), 1) if least < stray <= _MINUTE_S * jump else None


def _series(meter: Energy, ami: Energy, *, net: bool) -> list[tuple[_Kwh, _Kwh, dict[Direction, int]]]:
    """The meter's, the AMI's, and how each direction counts in them."""
    if net:
        return [(net_kwh(meter), net_kwh(ami), {Direction.IMPORT: 1, Direction.EXPORT: -1})]
    return [(meter.quarters.get(way, {}), ami.quarters.get(way, {}), {way: 1}) for way in Direction]


def set_right(meter: Energy, seconds: int) -> Energy:
    """The energy that the meter would have recorded with its clock right."""
    place = _OFFSETS_S.index(seconds)
    quarters, doubts = {}, {}
    for way, kwh in meter.quarters.items():
        own = meter.doubts_in(way)
        moved = dict(zip(own.nearby, _moved(own.nearby, list(own.nearby))[:, place].tolist(), strict=True))
        quarters[way] = {
            end: max(each + moved.get(end, 0) - moved.get(end - meter.interval_s, 0), 0) for end, each in kwh.items()
        }
        edges = {
            edge: own.edges.get(edge, 0) + _UNSURE_SHARE * abs(moved.get(edge, 0)) for edge in {*own.edges, *moved}
        }
        doubts[way] = replace(own, edges=edges)
    return replace(meter, quarters=quarters, doubts=doubts)


def _gained(meter: Energy, way: Direction, ends: Sequence[int]) -> "Floats":
    nearby = meter.doubts_in(way).nearby
    return _moved(nearby, ends) - _moved(nearby, [end - meter.interval_s for end in ends])


def _moved(nearby: Mapping[int, Sequence[float]], edges: Sequence[int]) -> "Floats":
    """A row for each edge: the kWh from it to each offset."""
    import numpy as np

    rows = np.array([nearby.get(edge, [0.0] * len(NEARBY_S)) for edge in edges]).reshape(-1, len(NEARBY_S))
    moved: Floats = rows @ _weights()
    return moved


@cache
def _weights() -> "Floats":
    import numpy as np

    return np.array([np.interp(_OFFSETS_S, NEARBY_S, row) for row in np.eye(len(NEARBY_S))])
