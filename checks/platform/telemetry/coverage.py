"""Which of the records that were due are there: what the rate and the missing-value checks both look at."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mtkit.base.times import HOUR_S

if TYPE_CHECKING:
    from mtkit.site.profiles import Profile

START_MARGIN_S = 2  # a record due just as the window opens may have been sent just before


@dataclass(frozen=True)
class Gap:
    first: int  # a slot number
    length: int


@dataclass(frozen=True)
class Arrival:
    """What only a live link can show."""

    age_s: float  # how old a delivery's newest record typically is
    deliveries: int
    interval_s: float | None  # typically between deliveries, once there are two intervals
    late: Sequence[int]  # the slots whose record was not live when it came


@dataclass(frozen=True)
class Coverage:
    period_s: float
    start: float  # the time of slot 0
    expected: int  # the slots that were due
    gaps: Sequence[Gap]
    step_s: float | None  # typically between records, once there are two steps
    repeated: int = 0
    invalid: int = 0
    unstamped: int = 0
    arrival: Arrival | None = None
    unobserved: Sequence[int] = ()  # the empty slots that fell due while mtkit was not running; they are no gaps
    sharing: int = 0  # records with the time of another in their own report
    tallied: Sequence[Sequence[int]] = ()  # a log's gaps past those listed: an hour, their number, their records

    @property
    def gap_count(self) -> int:
        return len(self.gaps) + sum(count for _, count, _ in self.tallied)

    @property
    def missing(self) -> int:
        return self.missing_by_hour().total()

    @property
    def received(self) -> int:
        return self.expected - self.missing - len(self.unobserved)

    @property
    def per_hour(self) -> int:
        return round(HOUR_S / self.period_s)

    def missing_by_hour(self) -> Counter[int]:
        """Hours are counted from slot 0."""
        counts = Counter({hour: missing for hour, _, missing in self.tallied})
        for gap in self.gaps:
            end = gap.first + gap.length
            for hour in range(gap.first // self.per_hour, (end - 1) // self.per_hour + 1):
                counts[hour] += min(end, (hour + 1) * self.per_hour) - max(gap.first, hour * self.per_hour)
        return counts

    def late_by_hour(self) -> Counter[int]:
        return Counter(slot // self.per_hour for slot in (self.arrival.late if self.arrival else ()))

    def unobserved_by_hour(self) -> Counter[int]:
        return Counter(slot // self.per_hour for slot in self.unobserved)

    def time_of(self, slot: int) -> float:
        return self.start + slot * self.period_s


@dataclass(frozen=True)
class Window:
    opened: float
    seconds: float
    watched_until: float
    away: Sequence[tuple[float, float]] = ()


def settling_s(profile: "Profile") -> float:
    """How long after it is due a record may still be on its way."""
    return profile.setting("report_s") - profile.setting("record_s") + profile.setting("in_flight_s")
