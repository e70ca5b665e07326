"""A whole log, scored hour by hour."""

from collections.abc import Sequence

import numpy as np

from mtkit.base.times import HOUR_S
from mtkit.site.profiles import Profile
from mtkit.tables.progress import each_of

from ..products import Product
from . import causes, scoring
from .reserves import MINUTE_S, delivery
from .rules import Resource
from .scored import Dispatch, Hour, Scored, Second
from .scoring import FULL
from .seconds import Seconds

_EXPLAINED_HOURS = 24
_SCATTER_POINTS = 1500


class Regulation:
    """dReg, E-dReg or sReg."""

    def __init__(self, profile: Profile, product: Product, seconds: Seconds, award_mw: float) -> None:
        self._profile, self._product, self._seconds, self._award_mw = profile, product, seconds, award_mw
        self._scores = scoring.per_second(profile, product, seconds)
        self._rolling = scoring.rolling(profile, self._scores)
        self._owed = scoring.owed_by_sreg(profile, seconds) if product is Product.SREG else None

    def scored(self, step_s: float) -> Scored:
        seconds, starts = self._seconds, _whole_hours(self._seconds)
        scored = Scored([], seconds.start, seconds.start + len(seconds) - 1, step_s)
        if not starts:
            return scored
        span = slice(starts[0] - seconds.start, starts[-1] + HOUR_S - seconds.start)
        for start in each_of(starts, "hours"):
            at = slice(start - seconds.start, start - seconds.start + HOUR_S)
            frequency, low, high = seconds.frequency[at], self._rolling.low[at], self._rolling.high[at]
            missing = int(np.count_nonzero(np.isnan(frequency + seconds.output[at])))
            frozen = bool(np.fmax.reduce(frequency) == np.fmin.reduce(frequency))
            scored.hours.append(
                Hour(start, int(low.min()), int(high.min()), missing, unasked=self._is_unasked(at, frozen))
            )
            scored.frozen_hours += [start] * frozen
        worst_first = sorted(scored.hours, key=lambda hour: (hour.high, hour.low))
        for hour in worst_first[:_EXPLAINED_HOURS]:
            if (hour.low or 0) < self._profile.setting("pass_pct"):
                self._explain(hour)
        scored.unasked = all(hour.unasked for hour in scored.hours)
        worst = self._worst_place(worst_first[0])
        scored.worst_minute = self._listed(worst - MINUTE_S // 2, worst + MINUTE_S // 2)
        scored.scatter = self._scatter(span, worst)
        return scored

    def _is_unasked(self, span: slice, frozen: bool) -> bool:
        if self._owed is not None:
            return not self._owed[span].any()
        if not frozen:
            return False
        lower, upper = scoring.band(self._profile, self._product, self._seconds.part(span.start, span.stop))
        return not ((lower > 0) | (upper < 0)).any()

    def _worst_place(self, hour: Hour) -> int:
        first = hour.start - self._seconds.start
        surely_lost = (hour.high or 0) < self._profile.setting("pass_pct")
        return first + int((self._rolling.high if surely_lost else self._rolling.low)[first : first + HOUR_S].argmin())

    def _explain(self, hour: Hour) -> None:
        profile, first, worst = self._profile, hour.start - self._seconds.start, self._worst_place(hour)
        hour.worst = self._listed(worst + 1 - int(profile.setting("rolling_s")), worst + 1)
        if (hour.high or 0) >= profile.setting("pass_pct"):
            return
        if self._owed is None:
            lead = min(first, causes.MOST_DELAY_S)
            around = self._seconds.part(first - lead, first + HOUR_S + causes.MOST_DELAY_S)
            cause = causes.of_regulation(profile, self._product, around, slice(lead, lead + HOUR_S), self._award_mw)
        else:
            began = worst - int(np.argmin(np.append(self._owed[worst::-1], False))) + 1
            ended = worst + int(np.argmin(np.append(self._owed[worst:], False)))
            beyond = int(profile.setting("response_s"))
            delivered = self._seconds.output[began + beyond : ended + beyond]
            cause = causes.of_delivery(delivered, 1, profile.setting("pass_pct"), self._award_mw)
        if cause:
            hour.cause, hour.explanation = cause.name, cause.text

    def _listed(self, first: int, end: int) -> list[Second]:
        at = slice(max(first, 0), min(end, len(self._seconds)))
        part, beyond = self._seconds.part(at.start, at.stop), int(self._profile.setting("response_s"))
        output = scoring.paired_output(self._profile, self._seconds.part(at.start, at.stop + beyond))[: len(part)]
        edges = (
            scoring.band(self._profile, self._product, part)
            if self._owed is None
            else scoring.sreg_band(part, self._owed[at])
        )
        listed = []
        for place, (hz, lower, upper, own) in enumerate(zip(part.frequency, *edges, output, strict=True), at.start):
            points = None if np.isnan(lower + own) else int(self._scores.high[place])
            time = self._seconds.start + place
            listed.append(Second(time, _plain(hz, 4), _plain(lower), _plain(upper), _plain(own), points))
        return listed

    def _scatter(self, span: slice, worst: int) -> list[tuple[float, float]]:
        """A sample, with the worst minute and the seconds that were furthest off."""
        seconds, nominal = self._seconds, self._profile.setting("nominal_hz")
        lost = np.flatnonzero(self._scores.high[span] < FULL)
        lost = lost[:: len(lost) // _SCATTER_POINTS + 1] + span.start
        every = np.arange(span.start, span.stop, (span.stop - span.start) // _SCATTER_POINTS + 1)
        near = np.arange(worst - MINUTE_S // 2, worst + MINUTE_S // 2)
        beyond = int(self._profile.setting("response_s"))
        places = np.unique(np.concatenate([every, near, lost]))
        places = places[(places >= 0) & (places + beyond < len(seconds))]
        hz = seconds.frequency[places] + (0 if seconds.baseline is None else nominal - seconds.baseline[places])
        own = seconds.output[places + beyond] - (0 if seconds.shift is None else seconds.shift[places])
        known = np.isfinite(hz + own)
        return sorted(set(zip(hz[known].round(4).tolist(), own[known].round(1).tolist(), strict=True)))


def of_reserve(
    profile: Profile,
    product: Product,
    seconds: Seconds,
    award_mw: float,
    times: Sequence[int],
    resource: Resource | None,
) -> Scored:
    hours = {start: Hour(start) for start in _whole_hours(seconds, slack_s=MINUTE_S - 1)}
    dispatches = []
    for at in sorted(set(times)):
        given = delivery(profile, product, seconds, at, resource)
        (low, high), due = given.rate(), given.most[given.due_from :]
        dispatches.append(Dispatch(at, (low, high), given.worst_minute(), given.due_from, [*map(_plain, given.most)]))
        hour = Hour(at - at % HOUR_S, low, high, int(np.isnan(due).sum()))
        pass_pct = profile.setting("pass_pct")
        if high < pass_pct and (cause := causes.of_delivery(due, MINUTE_S, pass_pct, award_mw)):
            hour.cause, hour.explanation = cause.name, cause.text
        other = hours.get(hour.start)
        hours[hour.start] = hour if other is None or other.high is None or high < other.high else other
    in_order = [hours[start] for start in sorted(hours)]
    return Scored(in_order, seconds.start, seconds.start + len(seconds) - 1, MINUTE_S, dispatches=dispatches)


def _whole_hours(seconds: Seconds, slack_s: int = 0) -> range:
    first = seconds.start - slack_s
    return range(first + -first % HOUR_S, seconds.start + len(seconds) + slack_s - HOUR_S + 1, HOUR_S)


def _plain(value: float, digits: int = 1) -> float | None:
    return round(float(value), digits) + 0.0 if np.isfinite(value) else None
