"""Times are Unix seconds inside, UTC when stored, and Taipei time when shown."""

import re
import unicodedata
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.text import Text

say = Wording(__file__)

TAIPEI = ZoneInfo("Asia/Taipei")
TAIPEI_OFFSET_S = 8 * 3600
HOUR_S = 3600
QUARTER_S = 900

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DURATION_PART = r"(\d+(?:\.\d+)?)\s*(h|min|m|s)\s*"
_UNIT_S = {"h": HOUR_S, "min": 60, "m": 60, "s": 1}


def stored(unix_s: float) -> str:
    return datetime.fromtimestamp(unix_s, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def from_stored(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()


def shown(unix_s: float, pattern: str = "%Y-%m-%d %H:%M:%S") -> str:
    """Taipei time, or the bare number where an endpoint sent one that is no date."""
    try:
        return (_EPOCH + timedelta(seconds=unix_s)).astimezone(TAIPEI).strftime(pattern)
    except (OverflowError, ValueError):
        return f"{unix_s:.0f}"


def time_of_day(unix_s: float) -> str:
    return shown(unix_s, "%H:%M:%S")


def duration(seconds: float) -> Text:
    if abs(seconds) >= 2 * HOUR_S:
        return say("hours", count=round(seconds / HOUR_S, 1))
    if abs(seconds) >= 120:
        return say("minutes", count=round(seconds / 60, 1))
    return say("seconds", count=round(seconds, 1))


def parse_duration(text: str) -> float:
    """Seconds in `90s`, `10m` or `1h30m`."""
    cleaned = unicodedata.normalize("NFKC", text).strip().lower()
    if re.fullmatch(f"(?:{_DURATION_PART})+", cleaned):
        seconds = sum(float(number) * _UNIT_S[unit] for number, unit in re.findall(_DURATION_PART, cleaned))
        if seconds > 0:
            return seconds
    raise InputError(say("not_a_duration", text=text))
