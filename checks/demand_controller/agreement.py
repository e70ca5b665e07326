"""Where the daily, monthly and yearly reports speak of the same time, and whether they say the same."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from mtkit.base.catalog import Wording
from mtkit.base.text import Text
from mtkit.base.times import TAIPEI

from .layout import HOURS, TARIFF_PERIODS
from .reports import Capture, Daily, Maximum, Monthly, Summary, Yearly, label

say = Wording(__file__)


@dataclass(frozen=True)
class Overlap:
    differences: Sequence[Text]
    running: bool  # the day or month was not over, so two reports that were read apart may rightly differ


def overlaps(capture: Capture) -> list[Overlap]:
    """Of a report that was read several times, the last counts."""
    dailies = {datetime.fromtimestamp(d.midnight, TAIPEI).date(): d for d in capture.dailies if d.midnight is not None}
    monthlies = {(monthly.year, monthly.month): monthly for monthly in capture.monthlies}
    found = [
        _day_in_month(capture, daily, day.day, monthly)
        for day, daily in dailies.items()
        if (monthly := monthlies.get((day.year, day.month)))
    ]
    # The yearly report names no year: each of its months is taken to be the latest that the capture speaks of.
    years = {month: year for year, month in sorted([*monthlies, *((day.year, day.month) for day in dailies)])}
    for yearly in capture.yearlies[-1:]:
        found += [_month_in_year(capture, own, yearly) for own in monthlies.values() if years[own.month] == own.year]
        found += [
            _day_in_year(capture, daily, day, yearly)
            for day, daily in dailies.items()
            if years[day.month] == day.year and (day.year, day.month) not in monthlies
        ]
    return [overlap for overlap in found if overlap]


def _day_in_month(capture: Capture, daily: Daily, day: int, monthly: Monthly) -> Overlap | None:
    summary, latest = monthly.days[day - 1], all(later.empty for later in monthly.days[day:])
    if summary.empty and (latest or all(hour.empty for hour in daily.hours)):
        return None
    kwh = sum(hour.average for hour in daily.hours)
    differences = list(_against_hours(capture, daily, day, summary))
    if abs(kwh - summary.kwh) > _slack(capture, kwh, HOURS * capture.layout.kw(1)):
        differences.insert(0, say("energy", parts=kwh, whole=summary.kwh))
    return _overlap(daily.name, monthly.name, differences, running=latest and daily.hours[-1].empty)


def _day_in_year(capture: Capture, daily: Daily, day: date, yearly: Yearly) -> Overlap | None:
    summary = yearly.months[day.month - 1]
    if summary.empty or all(hour.empty for hour in daily.hours):
        return None
    kwh = sum(hour.average for hour in daily.hours)
    differences = list(_against_hours(capture, daily, day.day, summary))
    if kwh - summary.kwh > _slack(capture, kwh, HOURS * capture.layout.kw(1)):
        differences.insert(0, say("more_energy", parts=kwh, whole=summary.kwh))
    return _overlap(daily.name, yearly.name, differences, running=daily.hours[-1].empty)


def _month_in_year(capture: Capture, monthly: Monthly, yearly: Yearly) -> Overlap | None:
    summary, running = yearly.months[monthly.month - 1], monthly.days[-1].empty
    if summary.empty and running:
        return None
    kwh, differences = sum(day.kwh for day in monthly.days), []
    if abs(kwh - summary.kwh) > _slack(capture, kwh, len(monthly.days) * capture.layout.kwh(1)):
        differences.append(say("energy", parts=kwh, whole=summary.kwh))
    for period in TARIFF_PERIODS:
        stated, days = summary.maxima[period], [day.maxima[period] for day in monthly.days]
        highest = max(days, key=lambda maximum: maximum.kw)
        if stated.kw != highest.kw or (stated.kw and stated not in days):
            differences.append(say("maximum", name=label(period), parts=_told(highest), whole=_told(stated)))
    return _overlap(monthly.name, yearly.name, differences, running)


def _against_hours(capture: Capture, daily: Daily, day: int, summary: Summary) -> Iterator[Text]:
    """Which hours are peak time is not known, but each maximum names its own hour."""
    peaks = [Maximum(hour.peak, day, number, hour.minute) for number, hour in enumerate(daily.hours)]
    for period, stated in summary.maxima.items():
        if stated.kw and stated.day == day and stated not in peaks:
            own = _told(peaks[stated.hour]) if stated.hour < HOURS else say("no_such_hour")
            yield say("maximum", name=label(period), parts=own, whole=_told(stated))
    highest = max(peaks, key=lambda maximum: maximum.kw)
    if highest.kw > summary.highest and capture.layout.profile.setting("periods_cover_day"):
        yield say("higher_peak", parts=_told(highest), whole=summary.highest)


def _slack(capture: Capture, kwh: float, rounding: float) -> float:
    return abs(kwh) * capture.layout.profile.setting("energy_pct") / 100 + rounding + capture.layout.kwh(1)


def _overlap(finer: Text, coarser: Text, differences: Sequence[Text], running: bool) -> Overlap:
    return Overlap([say("between", finer=finer, coarser=coarser, what=each) for each in differences], running)


def _told(maximum: Maximum) -> Text:
    return say("told", **maximum._asdict())
