"""Which of the records that were due are there: what the rate and the missing-value checks both look at."""

import cmath
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from operator import attrgetter
from statistics import median

from mtkit.base.times import HOUR_S
from mtkit.site.profiles import Profile

from .records import Record, Stream

START_MARGIN_S = 2  # a record due just as the window opens may have been sent just before
_ONE_DELIVERY = 0.2  # of a report's period; more would join a late report to the punctual one after it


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


def settling_s(profile: Profile) -> float:
    """How long after it is due a record may still be on its way."""
    return profile.setting("report_s") - profile.setting("record_s") + profile.setting("in_flight_s")


def cover(stream: Stream, window: Window, profile: Profile) -> Coverage:
    period, late_s = profile.setting("record_s"), profile.setting("late_s")
    sent = [record for record in stream.records if not record.asked and record.arrived <= window.watched_until]
    fresh = _first_arrivals(sent, known={r.stamp for r in stream.records if r.asked and r.arrived <= window.opened})
    deliveries = _by_delivery(fresh, profile.setting("report_s"))
    ages = [min(record.arrived - record.stamp for record in delivery) for delivery in deliveries]
    age = median(ages) if ages else 0.0

    # The slots lie on the trader's own time line, so neither its phase nor its clock's offset costs a record.
    earliest = window.opened + START_MARGIN_S - age
    start = earliest + ((_phase(fresh, period) - earliest) % period if fresh else period)
    filled = _filled(fresh, sent, start, period)
    live = {slot for slot, record in filled.items() if abs(record.arrived - record.stamp) <= late_s}
    last = max(filled, default=0)
    slipped = max(filled[last].stamp - start - last * period - period / 2, 0) if filled else 0
    overdue = math.floor((window.watched_until - settling_s(profile) - age - start - slipped) / period) + 1
    expected = min(max(overdue, max(live, default=-1) + 1, 0), math.ceil(window.seconds / period))

    late = sorted(slot for slot in filled.keys() - live if 0 <= slot < expected)
    batch_s = profile.setting("report_s") - period
    unobserved = [
        slot
        for slot in range(expected if window.away else 0)
        if slot not in filled
        and any(
            left - batch_s - START_MARGIN_S <= start + slot * period + age <= back + START_MARGIN_S
            for left, back in window.away
        )
    ]
    return Coverage(
        period,
        start,
        expected,
        gaps_between((slot for slot in sorted({*filled, *unobserved}) if 0 <= slot < expected), expected),
        step_s=_typical_step(sorted(record.stamp for record in fresh)),
        repeated=sum(record.valid for record in sent) - len(fresh),
        invalid=sum(not record.valid for record in sent),
        sharing=len(sent) - len({(record.seq, record.stamp) for record in sent}) if len(sent) > len(fresh) else 0,
        unstamped=len(stream.unstamped),
        unobserved=unobserved,
        arrival=Arrival(age, len(deliveries), _interval([each[0].arrived for each in deliveries]), late),
    )


def gaps_between(filled: Iterable[int], expected: int) -> list[Gap]:
    """`filled` is in order."""
    return [
        Gap(before + 1, after - before - 1) for before, after in pairwise([-1, *filled, expected]) if after > before + 1
    ]


def _filled(fresh: Sequence[Record], sent: Sequence[Record], start: float, period: float) -> dict[int, Record]:
    """Each slot's first record to arrive."""
    import numpy as np

    from .slots import slots_of

    first = {record.stamp: record for record in fresh} if len(sent) > len(fresh) else {}
    others = [r for r in sent if r.stamp in first and r.valid and r.values != first[r.stamp].values]
    records = sorted([*fresh, *others], key=attrgetter("stamp"))
    stamps = np.array([record.stamp for record in records], dtype=np.float64)
    slots = slots_of(stamps, start, period, np.flatnonzero(stamps[1:] == stamps[:-1]))
    last_first = np.argsort([record.seq for record in records], kind="stable")[::-1]
    return dict(zip(slots[last_first].astype(int).tolist(), map(records.__getitem__, last_first.tolist()), strict=True))


def _first_arrivals(records: Iterable[Record], known: set[int]) -> list[Record]:
    first: dict[int, Record] = {}
    for record in records:
        if record.valid and record.stamp not in known:
            first.setdefault(record.stamp, record)
    return list(first.values())


def _by_delivery(records: Iterable[Record], report_s: float) -> list[list[Record]]:
    deliveries: list[list[Record]] = []
    for record in records:
        if not deliveries or record.arrived - deliveries[-1][0].arrived >= report_s * _ONE_DELIVERY:
            deliveries.append([])
        deliveries[-1].append(record)
    return deliveries


def _phase(records: Sequence[Record], period: float) -> float:
    """Where in the period the stamps fall, averaged on a circle so that :59 and :01 are neighbours."""
    if period == 1:  # stamps are whole seconds
        return 0
    mean = sum(cmath.rect(1, math.tau * (record.stamp % period) / period) for record in records)
    return round(cmath.phase(mean) / math.tau * period)


def _interval(arrivals: Sequence[float]) -> float | None:
    """An outage lengthens the mean, and holding up every other report the median. A slow sender lengthens both."""
    typical = _typical_step(arrivals)
    return typical and min(typical, (arrivals[-1] - arrivals[0]) / (len(arrivals) - 1))


def _typical_step(times: Sequence[float]) -> float | None:
    steps = [after - before for before, after in pairwise(times)]
    return median(steps) if len(steps) >= 2 else None
