"""Energy by the quarter-hour: the form in which a meter and the AMI are compared."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum


class Direction(StrEnum):
    IMPORT = "import"
    EXPORT = "export"


@dataclass(frozen=True)
class Energy:
    # For each direction: the quarter-hour's end in Unix seconds -> kWh. A gap is an absent key, never a zero.
    quarters: Mapping[Direction, Mapping[int, float]]
    resolution_kwh: float  # the step that the values, or the counters behind them, were rounded to
