"""Counting a stream's records into the slots that were due. It imports numpy, so the judges import it when they run."""

import math
from collections.abc import Sequence
from statistics import median

import numpy as np

from mtkit.site.profiles import Profile
from mtkit.tables.cells.rows import Floats

from .columns import Columns, Indexes, Stream
from .coverage import START_MARGIN_S, Arrival, Coverage, Gap, Window, settling_s
from .slots import slots_of

_ONE_DELIVERY = 0.2  # of a report's period; more would join a late report to the punctual one after it
_TOO_FAR = 2.0**63  # for an index; such a slot is never due


def cover(stream: Stream, window: Window, profile: Profile) -> Coverage:
    period, every = profile.setting("record_s"), stream.every
    stamps, exact, arrived, valid, asked = every.stamps, every.exact, every.arrived, every.valid, every.asked
    sent = ~asked & (arrived <= window.watched_until)
    new = np.flatnonzero(sent & valid & ~np.isin(exact, exact[asked & (arrived <= window.opened)]))
    distinct, first = np.unique(exact[new], return_index=True)
    fresh, old_s = new[np.sort(first)], arrived - stamps
    deliveries = _deliveries(arrived[fresh], profile.setting("report_s"))
    age = median(np.minimum.reduceat(old_s[fresh], deliveries).tolist()) if deliveries else 0.0

    # The slots lie on the trader's own time line, so neither its phase nor its clock's offset costs a record.
    earliest = window.opened + START_MARGIN_S - age
    start = earliest + ((_phase(exact[fresh], period) - earliest) % period if deliveries else period)
    filled, by = _filled(every, fresh, np.setdiff1d(new, fresh, assume_unique=True), start, period)
    live = np.abs(old_s[by]) <= profile.setting("late_s")
    slipped = max(stamps[by[-1]] - start - int(filled[-1]) * period - period / 2, 0) if deliveries else 0
    overdue = math.floor((window.watched_until - settling_s(profile) - age - start - slipped) / period) + 1
    expected = min(max(overdue, int(filled[live].max(initial=-1)) + 1), math.ceil(window.seconds / period))

    due = (filled >= 0) & (filled < expected)
    empty = np.setdiff1d(np.arange(expected), filled[due], assume_unique=True)
    times, away = start + empty * period + age, np.zeros(len(empty), bool)
    batch_s = profile.setting("report_s") - period
    for left, back in window.away:
        away |= (left - batch_s - START_MARGIN_S <= times) & (times <= back + START_MARGIN_S)
    sent_count, valid_count = int(sent.sum()), int((sent & valid).sum())
    return Coverage(
        period,
        start,
        expected,
        _gaps(empty[~away]),
        step_s=_typical([*map(int, np.diff(distinct).tolist())]),
        repeated=valid_count - len(fresh),
        invalid=sent_count - valid_count,
        sharing=_sharing(every.lines[sent], exact[sent]) if sent_count > len(fresh) else 0,
        unstamped=len(stream.unstamped),
        unobserved=empty[away].tolist(),
        arrival=Arrival(age, len(deliveries), _interval(arrived[fresh[deliveries]]), filled[due & ~live].tolist()),
    )


def _sharing(lines: Indexes, stamps: Floats) -> int:
    """How many records have the time of another in their delivery."""
    return len(lines) - len({*zip(lines.tolist(), stamps.tolist(), strict=True)})


def _gaps(missing: Indexes) -> list[Gap]:
    runs = np.split(missing, np.flatnonzero(np.diff(missing) > 1) + 1)
    return [Gap(int(run[0]), len(run)) for run in runs if len(run)]


def _filled(every: Columns, fresh: Indexes, again: Indexes, start: float, period: float) -> tuple[Indexes, Indexes]:
    """The slots that have a record, in order, and the first record to arrive for each."""
    fresh = fresh[np.argsort(every.exact[fresh])]
    first, differs = fresh[np.searchsorted(every.exact[fresh], every.exact[again])], np.zeros(len(again), bool)
    for column in every.values.values() if len(again) else ():
        differs |= ~np.isclose(column[again], column[first], rtol=0, atol=0, equal_nan=True)
    counted = np.concatenate([fresh, again[differs]])
    counted = counted[np.argsort(every.exact[counted], kind="stable")]
    stamps = every.stamps[counted]
    slots = slots_of(stamps, start, period, np.flatnonzero(stamps[1:] == stamps[:-1]))
    slots[np.abs(slots) >= _TOO_FAR] = -_TOO_FAR
    as_arrived = np.argsort(every.lines[counted], kind="stable")
    filled, earliest = np.unique(slots[as_arrived].astype(np.intp), return_index=True)
    return filled, counted[as_arrived[earliest]]


def _deliveries(arrived: Floats, report_s: float) -> list[int]:
    """Where each begins."""
    begins: list[int] = []
    changes, began = np.flatnonzero(np.diff(arrived, prepend=math.inf)), -math.inf
    for index, time in zip(changes.tolist(), arrived[changes].tolist(), strict=True):
        if time - began >= report_s * _ONE_DELIVERY:
            begins.append(index)
            began = time
    return begins


def _phase(stamps: Floats, period: float) -> float:
    """Where in the period the stamps fall, averaged on a circle so that :59 and :01 are neighbours."""
    if period == 1:  # stamps are whole seconds
        return 0
    mean = np.exp(1j * math.tau * (stamps % period).astype(float) / period).sum()
    return round(float(np.angle(mean)) / math.tau * period)


def _interval(arrivals: Floats) -> float | None:
    """An outage lengthens the mean, and holding up every other report the median. A slow sender lengthens both."""
    typical = _typical(np.diff(arrivals).tolist())
    return typical and min(typical, float(arrivals[-1] - arrivals[0]) / (len(arrivals) - 1))


def _typical(steps: Sequence[float]) -> float | None:
    return median(steps) if len(steps) >= 2 else None
