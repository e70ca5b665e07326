"""A chart's axes: the range that each shows, and round values to label."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from mtkit.base import times
from mtkit.suite.figures import Axis

_MOST_STEPS = 6
_MARGIN = 0.04  # of the range, so that nothing lies on the frame
_MINUTE_S, _DAY_S = 60, 24 * times.HOUR_S
_CLOCK_STEPS_S = (
    *(1, 2, 5, 10, 15, 30),
    *(minutes * _MINUTE_S for minutes in (1, 2, 5, 10, 15, 30)),
    *(hours * times.HOUR_S for hours in (1, 2, 3, 6, 12)),
)
_LONGEST_LABEL = 11
_NOISE = 1e-12  # values that differ by less are one


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]

    def share(self, value: float) -> float:
        """How far along the axis a value lies, from 0 to 1."""
        return round((value - self.low) / (self.high - self.low), 4)


def scale_for(axis: Axis, values: Sequence[float]) -> Scale:
    covered = [*values, 0] if axis.from_zero or not values else values
    least, most = min(covered), max(covered)
    if math.isclose(least, most, rel_tol=_NOISE, abs_tol=_NOISE):
        room = _MINUTE_S if axis.is_time else max(abs(most) / 10, 1)
        least, most = least - room, most + room
    margin = _MARGIN * (most - least)
    low, high = least - margin, most + margin
    if axis.from_zero and min(covered) == 0:
        low = 0
    if axis.is_time:
        return Scale(low, high, _time_ticks(low, high))
    whole = all(isinstance(value, int) for value in values)  # counts have no halves
    return Scale(low, high, _number_ticks(low, high, 1 if whole and high - low >= 2 else 0))


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)


def _multiples(step: float, low: float, high: float) -> list[float]:
    return [count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _number_ticks(low: float, high: float, finest: float) -> list[tuple[float, str]]:
    step = max(_round_step((high - low) / _MOST_STEPS), finest)
    decimals = max(0, -math.floor(math.log10(step)))
    ticks = [(value, f"{value:,.{decimals}f}") for value in _multiples(step, low, high)]
    if any(len(label) > _LONGEST_LABEL for _, label in ticks):
        return [(value, f"{value:.10g}" if abs(value) >= 1 else f"{value:.3g}") for value, _ in ticks]
    return ticks


def _time_ticks(low: float, high: float) -> list[tuple[float, str]]:
    least = (high - low) / (_MOST_STEPS + 2)
    step = next((step for step in _CLOCK_STEPS_S if step >= least), None) or _DAY_S * _round_step(
        max(least / _DAY_S, 1)
    )
    if step >= _DAY_S:
        pattern = "%Y-%m-%d"
    elif step < _MINUTE_S:
        pattern = "%H:%M:%S"
    else:
        pattern = "%H:%M" if times.shown(low, "%Y-%m-%d") == times.shown(high, "%Y-%m-%d") else "%m-%d %H:%M"
    offset = times.TAIPEI_OFFSET_S
    values = (local - offset for local in _multiples(step, low + offset, high + offset))
    return [(value, times.shown(value, pattern)) for value in values]
