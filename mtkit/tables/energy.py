"""Energy by the quarter-hour: the form in which a meter and the AMI are compared."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from mtkit.base.catalog import Wording
from mtkit.base.text import Text
from mtkit.base.times import QUARTER_S

say = Wording(__file__)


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
class Energy:
    # For each direction: the quarter-hour's end in Unix seconds -> kWh. A gap is an absent key, never a zero.
    quarters: Mapping[Direction, Mapping[int, float]]
    resolution_kwh: float  # the step that the values, or the counters behind them, were rounded to
    from_counters: bool = False  # a counter's rounding cancels between neighbouring quarter-hours
    interval_s: int = QUARTER_S  # what each entry of `quarters` covers: 1800 or 3600 where the file is that coarse
