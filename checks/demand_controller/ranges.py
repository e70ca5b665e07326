"""What no single frame can truly say: a value out of its range, or a peak below its average."""

import calendar
from collections.abc import Iterator, Mapping

from mtkit.base.catalog import Wording
from mtkit.base.text import Text

from .frames import Fields, Frame
from .layout import HOURS, MONTHS, MOST_LOADS, TARIFF_PERIODS, Kind, Layout
from .outages import YEARS
from .reports import ALARMS, Capture, Summary, label

say = Wording(__file__)

_LEAP_YEAR = 2000  # the yearly report names none
_LONGEST_MONTH_HOURS = 31 * HOURS
_COUNTS = range(2**15)
_RANGES: Mapping[str, range] = {
    "alarms": range(2 ** len(ALARMS)),
    "restart": range(2),
    "loads": range(MOST_LOADS + 1),
    "average": _COUNTS,
    "peak": _COUNTS,
    "month": range(1, MONTHS + 1),
    "hour": range(HOURS),
    "minute": range(60),
    "second": range(60),
    "state": range(2),
}


def out_of_range(capture: Capture) -> Iterator[Text]:
    for frame in capture.decoded.frames:
        for number, fields in enumerate([frame.head, *frame.rows]):
            for name, allowed in _ranges(frame, number, fields, capture.layout):
                if fields[name] not in allowed:
                    facts = {"value": fields[name], "least": allowed[0], "most": allowed[-1]}
                    yield say("out_of_range", place=_place(frame, number), name=_name(name), **facts)


def peaks_below_average(capture: Capture) -> Iterator[Text]:
    for daily in capture.dailies:
        for number, hour in enumerate(daily.hours):
            if hour.peak < hour.average:
                place = say("hour", report=daily.name, number=number)
                yield say("low_peak", place=place, peak=hour.peak, average=hour.average)
    for place, summary, hours in _summaries(capture):
        if summary.highest + capture.layout.kw(1) < (summary.kwh - capture.layout.kwh(1)) / hours:
            yield say("low_peak", place=place, peak=summary.highest, average=round(summary.kwh / hours, 1))


def records_with_peaks(capture: Capture) -> int:
    hours = sum(not hour.empty for daily in capture.dailies for hour in daily.hours)
    return hours + sum(not summary.empty for _, summary, _ in _summaries(capture))


def _summaries(capture: Capture) -> Iterator[tuple[Text, Summary, int]]:
    """With the hours that each can span. If the load may peak outside both tariff periods, none tells anything."""
    if capture.layout.profile.setting("periods_cover_day"):
        for monthly in capture.monthlies:
            for number, day in enumerate(monthly.days, start=1):
                yield say("day", report=monthly.name, number=number), day, HOURS
        for yearly in capture.yearlies:
            for number, month in enumerate(yearly.months, start=1):
                yield say("month", report=yearly.name, number=number), month, _LONGEST_MONTH_HOURS


def _ranges(frame: Frame, number: int, fields: Fields, layout: Layout) -> Iterator[tuple[str, range]]:
    for name in fields:
        period, _, part = name.rpartition("_")
        part = part if period in TARIFF_PERIODS else name
        if part in _RANGES:
            yield name, _RANGES[part]
        elif name == "year":
            yield name, range(max(YEARS.start - layout.year(0), 0), max(YEARS.stop - layout.year(0), 1))
        elif name == "day":
            yield name, _days(layout.year(fields["year"]), fields["month"])
        elif part == "day" and (fields[period] or fields[name]):  # a month without a maximum has day 0
            yield name, _days(_LEAP_YEAR, number)


def _days(year: int, month: int) -> range:
    _, last = calendar.monthrange(year, month if month in _RANGES["month"] else 1)
    return range(1, last + 1)


def _place(frame: Frame, number: int) -> Text:
    place = say("frame", kind=frame.kind.text, offset=frame.offset)
    if not number:
        return place
    row = {Kind.DAILY: "hour", Kind.MONTHLY: "day", Kind.YEARLY: "month"}.get(frame.kind, "event")
    return say(row, report=place, number=number - (frame.kind is Kind.DAILY))


def _name(field: str) -> Text:
    period, _, part = field.rpartition("_")
    return say("part", period=label(period), part=label(part)) if period in TARIFF_PERIODS else label(field)
