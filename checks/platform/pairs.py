"""The quarter-hours that both the trading meter and the AMI recorded."""

from collections.abc import Sequence
from dataclasses import dataclass

from mtkit.tables.energy import Direction, Energy

# Accuracy classes promise nothing below about 1% of the rated current.
NEAR_ZERO_SHARE = 0.01


@dataclass(frozen=True)
class Pair:
    direction: Direction
    end: int  # Unix seconds
    meter_kwh: float
    ami_kwh: float
    near_zero: bool  # on both sides, so left out of the test

    @property
    def difference_kwh(self) -> float:
        return self.meter_kwh - self.ami_kwh

    @property
    def difference_pct(self) -> float | None:
        return 100 * self.difference_kwh / self.ami_kwh if self.ami_kwh else None


def paired(meter: Energy, ami: Energy) -> list[Pair]:
    """Every pair, by direction and then by time."""
    return [pair for direction in Direction for pair in paired_in(direction, meter, ami)]


def paired_in(direction: Direction, meter: Energy, ami: Energy) -> list[Pair]:
    ours, theirs = meter.quarters.get(direction, {}), ami.quarters.get(direction, {})
    ends = sorted(ours.keys() & theirs.keys())
    # The peak that both sides saw: a spike on one side must not make all the rest look small.
    peak = max((min(abs(ours[end]), abs(theirs[end])) for end in ends), default=0.0)
    floor = NEAR_ZERO_SHARE * peak
    return [
        Pair(direction, end, ours[end], theirs[end], near_zero=max(abs(ours[end]), abs(theirs[end])) <= floor)
        for end in ends
    ]


def totals(pairs: Sequence[Pair]) -> tuple[float, float]:
    """The meter's kWh and the AMI's."""
    return sum(pair.meter_kwh for pair in pairs), sum(pair.ami_kwh for pair in pairs)


def recorded_ends(energy: Energy) -> set[int]:
    return {end for quarters in energy.quarters.values() for end in quarters}
