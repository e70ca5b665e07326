"""Energy by the quarter-hour: the form in which a meter and the AMI are compared."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum

from mtkit.base.catalog import Wording
from mtkit.base.text import Text
from mtkit.base.times import QUARTER_S

say = Wording(__file__)

NEARBY_S = (-120, -60, -30, -20, -10, -5, 0, 5, 10, 20, 30, 60, 120)


class Direction(StrEnum):
    IMPORT = "import"
    EXPORT = "export"

    @property
    def opposite(self) -> "Direction":
        return Direction.EXPORT if self is Direction.IMPORT else Direction.IMPORT

    @property
    def text(self) -> Text:
        return say(self.value)


@dataclass(frozen=True)
class Doubts:
    """What one direction's readings leave open, in kWh. An absent key is zero."""

    lost: Mapping[int, float] = field(default_factory=dict)  # by an interval's end: what its lost rows could hide
    edges: Mapping[int, float] = field(default_factory=dict)  # by an edge: what may belong on its other side
    # By an edge: the energy from it to each of NEARBY_S, which a clock that is off would have moved.
    nearby: Mapping[int, Sequence[float]] = field(default_factory=dict)

    def over(self, ends: Collection[int], interval_s: int) -> float:
        """How far the sum of these intervals may be off. An edge between two of them moves nothing."""
        outer = set(ends) ^ {end - interval_s for end in ends}
        return sum(self.lost.get(end, 0) for end in ends) + sum(self.edges.get(edge, 0) for edge in outer)


@dataclass(frozen=True)
class Energy:
    # For each direction: the quarter-hour's end in Unix seconds -> kWh. A gap is an absent key, never a zero.
    quarters: Mapping[Direction, Mapping[int, float]]
    resolution_kwh: float  # the step that the values, or the counters behind them, were rounded to
    from_counters: bool = False  # a counter's rounding cancels between neighbouring quarter-hours
    interval_s: int = QUARTER_S  # how long each of `quarters` is
    netted: bool = False  # from one signed column, in whose rows import may have cancelled export
    doubts: Mapping[Direction, Doubts] = field(default_factory=dict)

    def doubts_in(self, direction: Direction) -> Doubts:
        return self.doubts.get(direction) or Doubts()

    def swapped(self) -> "Energy":
        quarters = {way.opposite: kwh for way, kwh in self.quarters.items()}
        return replace(self, quarters=quarters, doubts={way.opposite: each for way, each in self.doubts.items()})
