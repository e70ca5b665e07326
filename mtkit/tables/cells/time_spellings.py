"""One cell's date, time of day and offset, before the rest of its column has settled what it leaves open."""

import datetime
import math
import re
from functools import lru_cache
from typing import NamedTuple

from mtkit.base.times import HOUR_S

DAY_S = 24 * HOUR_S
_ROC_YEAR_ZERO = 1911
_YEARS = range(1970, 2200)
_LARGEST_OFFSET_S = 14 * HOUR_S
_UNIX_DAY_ZERO = datetime.date(1970, 1, 1)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_WEEKDAY = re.compile(
    r"\(?(?:星期|週|周)[一二三四五六日天]\)?|\([一二三四五六日]\)|\(?\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\)?,?"
)
_ZONE_NAME = re.compile(r"(?<=gmt[+-]\d{4}) \([^()]*\)$")  # as JavaScript writes a date
_HALF_DAY = r"上午|下午|凌晨|早上|中午|晚上|[ap]\.?m\.?"
_MORNING = ("上午", "凌晨", "早上", "a")
_OFFSET = r"(?:utc|gmt)? ?(?P<sign>[+-])(?P<hours>\d{1,2})(?::?(?P<minutes>\d\d))?|z|utc|gmt"
_CLOCK = re.compile(
    rf"(?P<before>{_HALF_DAY})? ?(?<!\d)(?P<hour>\d{{1,2}})[:時點](?P<minute>\d{{1,2}})"
    rf"(?:[:分](?P<second>\d{{1,2}}(?:[.,]\d+|:\d{{3}}(?!\d))?)秒?|分)? ?(?P<after>{_HALF_DAY})? ?(?P<rest>.*)"
)
_RANGE_END = re.compile(r"[-~至到] ?(\d{1,2}):(\d\d)(?::(\d\d))?")
_COMPACT_DATE = re.compile(r"((?:19|20)\d\d|0?1\d\d)(\d\d)(\d\d)")
_COMPACT = re.compile(_COMPACT_DATE.pattern + r"[t _]?(\d\d)(\d\d)(\d\d)?(z|[+-]\d{4})?")
_DATE = re.compile(r"(?:民國|西元)? ?(\d{1,4}) ?[-/.年] ?(\d{1,2}) ?[-/.月] ?(\d{1,4}) ?日?")
_DAY_AND_NAME = re.compile(r"(?P<day>\d{1,2})[-/ ](?P<month>[a-z]{3})[a-z]*[-/ ,.]+(?P<year>\d\d|\d{4})")
_NAME_AND_DAY = re.compile(r"(?P<month>[a-z]{3})[a-z]*\.? (?P<day>\d{1,2}),? (?P<year>\d{4})")


class Stamp(NamedTuple):
    """NaN for each part that the cell does not have."""

    dmy: float = math.nan  # days since 1970, if the date is read in this order
    mdy: float = math.nan
    ymd: float = math.nan
    seconds: float = math.nan  # since midnight
    offset: float = math.nan  # seconds east of UTC
    until: float = math.nan  # the end of a range like 00:00~00:15

    @property
    def has_certain_date(self) -> bool:
        """Not true of 03/04/26, nor where there is no date."""
        return self.ymd == self.dmy


NO_STAMP = Stamp()


@lru_cache(2**10)  # a table's first rows are looked at many times
def read_stamp(text: str) -> Stamp:
    """`text` has been cleaned."""
    text = _WEEKDAY.sub(" ", _ZONE_NAME.sub("", text.lower())).strip()
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, zone = compact.groups()
        text = f"{year}-{month}-{day} {hour}:{minute}:{second or 0}{zone or ''}"
    match = _CLOCK.search(text)
    date_text = text[: match.start()].rstrip(" t,_-") if match else text
    date = _date(date_text) if date_text else NO_STAMP
    if match is None:
        return date
    clock = _clock(match)
    if clock is NO_STAMP or (date_text and date is NO_STAMP):
        return NO_STAMP
    return clock._replace(dmy=date.dmy, mdy=date.mdy, ymd=date.ymd)


def is_weekday(text: str) -> bool:
    return _WEEKDAY.fullmatch(text.lower()) is not None


def read_offset(text: str) -> float:
    match = re.fullmatch(_OFFSET, text.lower())
    if match is None:
        return math.nan
    seconds = int(match["hours"] or 0) * HOUR_S + int(match["minutes"] or 0) * 60
    if seconds > _LARGEST_OFFSET_S:
        return math.nan
    return -seconds if match["sign"] == "-" else seconds


def _clock(match: re.Match[str]) -> Stamp:
    hour, minute = int(match["hour"]), int(match["minute"])
    second = float((match["second"] or "0").replace(",", ".").replace(":", "."))
    if (half := match["before"] or match["after"]) and hour <= 12:
        morning = half.startswith(_MORNING) or (half, hour) in (("晚上", 12), ("中午", 11))
        hour = hour % 12 + (0 if morning else 12)
    seconds = hour * HOUR_S + minute * 60 + second
    if minute >= 60 or second >= 60 or seconds > DAY_S:
        return NO_STAMP
    rest = match["rest"].strip("()")
    offset, until = read_offset(rest), _range_end(rest, seconds)  # 06:45-07:00 is both, until the column decides
    if rest and math.isnan(offset) and math.isnan(until):
        return NO_STAMP
    return Stamp(seconds=seconds, offset=offset, until=until)


def _range_end(text: str, start: float) -> float:
    match = _RANGE_END.fullmatch(text)
    if match is None:
        return math.nan
    length = (int(match[1]) * HOUR_S + int(match[2]) * 60 + int(match[3] or 0) - start) % DAY_S
    return start + length if 0 < length <= HOUR_S else math.nan


def _date(text: str) -> Stamp:
    named = _DAY_AND_NAME.fullmatch(text) or _NAME_AND_DAY.fullmatch(text)
    if named and named["month"] in _MONTHS:
        days = [_day_number(named["year"], str(_MONTHS.index(named["month"]) + 1), named["day"])] * 3
    elif match := _DATE.fullmatch(text) or _COMPACT_DATE.fullmatch(text):
        first, second, third = match.groups()
        year_first = _day_number(first, second, third)
        if len(first) > 2 or "年" in text:
            days = [year_first] * 3
        else:
            days = [_day_number(third, second, first), _day_number(third, first, second), year_first]
    else:
        return NO_STAMP
    return NO_STAMP if all(map(math.isnan, days)) else Stamp(*days)


def _day_number(year: str, month: str, day: str) -> float:
    number = int(year)
    if len(year) == 2:
        number += 2000
    elif 100 <= number < 1000:
        number += _ROC_YEAR_ZERO
    try:
        date = datetime.date(number, int(month), int(day))
    except ValueError:
        return math.nan
    return (date - _UNIX_DAY_ZERO).days if number in _YEARS else math.nan
