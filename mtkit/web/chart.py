"""The live chart's geometry. The template draws it as SVG."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from mtkit.base.times import time_of_day

WIDTH, HEIGHT = 300, 100
_GAP_STEPS = 1.8  # a line is broken where a reading is this many usual steps late


@dataclass(frozen=True)
class Plot:
    path: str
    lowest: str
    highest: str
    latest: str
    first_time: str
    last_time: str


def plot(points: Sequence[tuple[float, float]]) -> Plot | None:
    if not points:
        return None
    times, values = [time for time, _ in points], [value for _, value in points]
    low, high = min(values), max(values)
    usual_step = median(after - before for before, after in pairwise(times)) if len(times) > 1 else 0
    moves = []
    for before, (time, value) in zip([None, *times], points, strict=False):
        x = WIDTH * (time - times[0]) / (times[-1] - times[0] or 1)
        y = HEIGHT * ((high - value) / (high - low) if high > low else 0.5)
        broken = before is None or time - before > _GAP_STEPS * usual_step
        moves.append(f"M{x:.1f} {y:.1f}h0" if broken else f"L{x:.1f} {y:.1f}")
    numbers = (f"{round(value, 2):,.10g}" for value in (low, high, values[-1]))
    lowest, highest, latest = numbers
    return Plot("".join(moves), lowest, highest, latest, time_of_day(times[0]), time_of_day(times[-1]))
