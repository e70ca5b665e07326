"""Brings two meters' energy to one footing: the same intervals, and net energy where directions cannot be parted."""

import math
from dataclasses import replace

from mtkit.base.times import TAIPEI_OFFSET_S
from mtkit.tables.energy import Direction, Doubts, Energy

from .equivalence import recorded_ends

_CANCELLED_SHARE = 0.002  # of the smaller direction: netting that can move it by no more is harmless


def at_one_interval(meter: Energy, ami: Energy) -> tuple[Energy, Energy]:
    interval_s = math.lcm(meter.interval_s, ami.interval_s)
    # The longer intervals may end anywhere, as a day's do.
    ends = recorded_ends(max(ami, meter, key=lambda side: side.interval_s))
    phase = min(ends, default=-TAIPEI_OFFSET_S) % interval_s
    return _summed(meter, interval_s, phase), _summed(ami, interval_s, phase)


def _summed(energy: Energy, interval_s: int, phase: int) -> Energy:
    if energy.interval_s == interval_s:
        return energy
    back = range(0, interval_s, energy.interval_s)
    quarters, doubts = {}, {}
    for way, kwh in energy.quarters.items():
        whole = [end for end in kwh if end % interval_s == phase and all(end - each in kwh for each in back)]
        own = energy.doubts_in(way)
        quarters[way] = {end: sum(kwh[end - each] for each in back) for end in whole}
        doubts[way] = replace(own, lost={end: sum(own.lost.get(end - each, 0) for each in back) for end in whole})
    resolution = energy.resolution_kwh * (1 if energy.from_counters else len(back))
    return replace(energy, quarters=quarters, doubts=doubts, resolution_kwh=resolution, interval_s=interval_s)


def net_kwh(energy: Energy) -> dict[int, float]:
    """Import less export, in the intervals that every direction has."""
    ways = {way: kwh for way, kwh in energy.quarters.items() if kwh}
    return {
        end: sum(kwh[end] if way is Direction.IMPORT else -kwh[end] for way, kwh in ways.items())
        for end in sorted(recorded_ends(energy))
        if all(end in kwh for kwh in ways.values())
    }


def needs_netting(meter: Energy, ami: Energy) -> bool:
    """One side's rows are signed sums, and the other shows that both directions flowed within an interval."""
    return _hides_directions(meter, ami) or _hides_directions(ami, meter)


def _hides_directions(side: Energy, other: Energy) -> bool:
    if not side.netted:
        return False
    ours, theirs = net_kwh(side), net_kwh(other)
    flows = [other.quarters.get(way, {}) for way in Direction]
    ends = ours.keys() & flows[0].keys() & flows[1].keys()
    both_ways = sum(min(kwh[end] for kwh in flows) for end in ends)
    if both_ways <= _CANCELLED_SHARE * min(sum(kwh[end] for end in ends) for kwh in flows):
        return False
    if len(side.quarters) > 1:
        return True
    # A column without a minus sign may be a net that never turned, or one direction alone.
    ((way, kwh),) = side.quarters.items()
    as_one_way = sum(abs(kwh[end] - other.quarters[way][end]) for end in ends)
    return sum(abs(ours[end] - theirs[end]) for end in ends) < as_one_way


def netted(meter: Energy, ami: Energy) -> tuple[Energy, Energy]:
    """Each interval's net, as import. It is counted the way the AMI's flowed, so that a wrong ratio cannot cancel."""
    signs = {end: math.copysign(1, kwh) for end, kwh in net_kwh(ami).items()}

    def turned(side: Energy) -> Energy:
        kwh = {end: signs[end] * each for end, each in net_kwh(side).items() if end in signs}
        lost = {end: sum(side.doubts_in(way).over({end}, side.interval_s) for way in Direction) for end in kwh}
        return Energy(
            {Direction.IMPORT: kwh},
            side.resolution_kwh * (1 if side.netted else 2),
            interval_s=side.interval_s,
            doubts={Direction.IMPORT: Doubts(lost)},
        )

    return turned(meter), turned(ami)


def by_net_direction(energy: Energy) -> Energy:
    """Each interval's net, under the direction in which it flowed."""
    net = net_kwh(energy)
    signs = {Direction.IMPORT: 1, Direction.EXPORT: -1}
    quarters = {way: {end: max(sign * kwh, 0) for end, kwh in net.items()} for way, sign in signs.items()}
    return replace(energy, quarters=quarters)
