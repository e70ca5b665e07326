"""A made-up capture with a frame of every kind, and the ways in which it can be made to go wrong."""

import math
import random
from collections.abc import Iterator, Sequence

from mtkit.base.catalog import Wording
from mtkit.suite.contract import Fault

from .frames import Fields, Frame, encode
from .layout import HOURS, MONTHS, MOST_LOADS, SETTINGS, TARIFF_PERIODS, Kind, Layout

say = Wording(__file__)

DATE = "2026-03-10"
_YEAR, _MONTH, _DAY, _DAYS = 26, 3, 10, 31
_PEAK_TIME = range(9, 23)
_CUT_BYTES = 3
_TARGETS = {
    "cut-short": "frames",
    "unknown-tag": "frames",
    "minute-61": "ranges",
    "february-30": "ranges",
    "low-peak": "peaks",
    "day-energy": "agreement",
    "month-maximum": "agreement",
}
FAULTS = tuple(Fault(name, say(name), (target,)) for name, target in _TARGETS.items())


def sample_capture(layout: Layout, faults: frozenset[str]) -> str:
    """In hexadecimal, a frame to a line."""
    frames = [encode(frame, layout) for frame in (*_state(), *_reports(faults), _outages(faults))]
    if "cut-short" in faults:
        frames[-1] = frames[-1][:-_CUT_BYTES]
    if "unknown-tag" in faults:
        frames.insert(-1, b"X\x00")
    return "".join(f"{frame.hex(' ').upper()}\n" for frame in frames)


def _state() -> Iterator[Frame]:
    status = {"present": 412, "reference": 430, "predicted": 838, "target": 900, "counter": 431, "load_state": 0}
    yield Frame(Kind.STATUS, status | {"alarms": 0, "restart": 0})
    yield Frame(Kind.STATUS, status | {"present": 668, "predicted": 921, "load_state": 1, "alarms": 1, "restart": 0})
    settings = dict(zip(SETTINGS, (1, 0, 0, 1, 1, 1200, 2000, 30, 15, 3), strict=True))
    capacities = [{"capacity": 60 if number < settings["loads"] else 0} for number in range(MOST_LOADS)]
    yield Frame(Kind.SETTINGS, settings, capacities)
    yield Frame(Kind.STORE)
    yield Frame(Kind.NEW_SETTINGS, settings | {"control_period": 20}, capacities)


def _reports(faults: frozenset[str]) -> Iterator[Frame]:
    noise = random.Random(1)
    month = [[_hour(hour, noise) for hour in range(HOURS)] for _ in range(_DAYS)]
    days = [_day(hours) for hours in month]
    hours = month[_DAY - 1]
    if "day-energy" in faults:
        hours = [hour | {"average": hour["average"] * 9 // 10} for hour in hours]
    if "minute-61" in faults:
        hours[2]["minute"] = 61
    if "low-peak" in faults:
        hours[3]["peak"] = hours[3]["average"] - 1
    summary = _month(days)
    summary["night"] += 25 * ("month-maximum" in faults)
    months = [summary if number == _MONTH else dict.fromkeys(summary, 0) for number in range(1, MONTHS + 1)]
    yield Frame(Kind.DAILY, {"frame_number": 1}, hours)
    yield Frame(Kind.MONTHLY, {"year": _YEAR, "month": _MONTH}, days)
    yield Frame(Kind.YEARLY, {"dummy": 0}, months)


def _hour(hour: int, noise: random.Random) -> dict[str, int]:
    average = round(520 - 260 * math.cos(math.tau * (hour - 2) / HOURS) + noise.uniform(-20, 20))
    return {"average": average, "peak": average + noise.randint(10, 60), "minute": noise.choice((14, 29, 44, 59))}


def _day(hours: Sequence[Fields]) -> dict[str, int]:
    day = {"energy": sum(hour["average"] for hour in hours)}
    night = [number for number in range(HOURS) if number not in _PEAK_TIME]
    for period, numbers in zip(TARIFF_PERIODS, (_PEAK_TIME, night), strict=True):
        top = max(numbers, key=lambda number: hours[number]["peak"])
        day |= {period: hours[top]["peak"], f"{period}_hour": top, f"{period}_minute": hours[top]["minute"]}
    return day


def _month(days: Sequence[Fields]) -> dict[str, int]:
    month = {"energy": sum(day["energy"] for day in days)}
    for period in TARIFF_PERIODS:
        maxima = [day[period] for day in days]
        top = maxima.index(max(maxima))
        month |= {name: value for name, value in days[top].items() if name.startswith(period)}
        month[f"{period}_day"] = top + 1
    return month


def _outages(faults: frozenset[str]) -> Frame:
    day = {"year": _YEAR, "month": 2, "day": 30 if "february-30" in faults else 17, "hour": 14}
    events = [day | {"minute": 5, "second": 12, "state": 1}, day | {"minute": 9, "second": 40, "state": 0}]
    return Frame(Kind.OUTAGES, {"count": len(events)}, events)
