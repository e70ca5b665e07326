"""When a periodic record counts as full: it has every point, and the polls around it bear out its values and flags."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.text import listing
from mtkit.base.times import QUARTER_S, shown

from ..base import Evidence, assuming, at, first_of, traffic
from ..traffic.frames import Poll
from ..traffic.point_table import BAND, BAND_UNITS, POWER, TIME, Point, Role
from ..traffic.records import Record, Traffic
from .physics import COUNTERS, CURRENTS, VOLTAGES
from .reference import TELLING_COUNTS

say = Wording(__file__)

_NEAR_S = 120  # a little more than lies between polls while mtkit listens
_OF_THE_GRID = (*VOLTAGES, "frequency")
_RISING = (*COUNTERS, "cycles")
_FICKLE = ("irradiance", "wind_speed", "status")  # where they make no events, they may come and go between polls
_GUST = 8  # as a factor
_NOISE_OF = {"reactive_power": POWER, "current_n": CURRENTS[0]}  # near zero, these are the noise of a larger value


def flaw(evidence: Evidence, record: Record) -> Finding | None:
    seen = traffic(evidence)
    if missing := record.missing(seen.table):
        points = listing((point.title for point in missing), most=6)
        finding = say.failed("incomplete", time=shown(record.time), points=points, all=len(seen.table.inputs))
        return at(finding, record.frame)
    breaches = list(_unsupported(seen, record))
    return assuming(first_of(breaches), evidence, "reference_pct", "clock_s") if breaches else None


def _unsupported(seen: Traffic, record: Record) -> Iterator[Finding]:
    slack = seen.table.profile.setting("clock_s")
    polls = _around(seen, record.time - slack, record.time + slack)
    if not polls:
        return
    since, until = min(polls[0].frame.time, record.time) - slack, max(polls[-1].frame.time, record.time) + slack
    changes = [event for event in seen.changes if since <= event.time <= until]
    between = polls[0].frame.time <= record.time <= polls[-1].frame.time
    near = between and any(abs(poll.frame.time - record.time) <= _NEAR_S for poll in polls)
    for name, event in sorted(record.events.items(), key=lambda each: each[1].point.index):
        point, value = event.point, event.sent.value
        own = _around(seen, record.time - QUARTER_S, record.time + slack) if name in _RISING else polls
        polled = [poll.values[name] for poll in own if name in poll.values]
        if not polled:
            continue
        facts = {"time": shown(record.time), "point": point.title}
        facts |= {"low": point.amount(min(polled)), "high": point.amount(max(polled))}
        reported = [each.sent.value for each in changes if each.point is point and each.sent.value is not None]
        cannot_wander = name in _OF_THE_GRID or (between and (name in _RISING or name in seen.table.outputs))
        if not event.sent.is_good and (all(polled) or _is_never_good(seen, name)):
            yield at(say.failed("flagged", flags=event.sent.flags or 0, **facts), event.frame)
        elif name != TIME and (near or cannot_wander) and not _fits(seen, point, value, polled + reported, polls):
            yield at(say.failed("unlike", value="-" if value is None else point.amount(value), **facts), event.frame)


def _is_never_good(seen: Traffic, name: str) -> bool:
    """A sensor that is not fitted reads 0 throughout, and may say that it is offline."""
    good = any(record.events[name].sent.is_good for record in seen.records if name in record.events)
    return not good and any(poll.values.get(name) for poll in seen.polls)


def _around(seen: Traffic, since: float, until: float) -> list[Poll]:
    """Those of that time, and one more on either side."""
    first = bisect_left(seen.polls, since, key=lambda poll: poll.frame.time)
    return seen.polls[max(first - 1, 0) : bisect_right(seen.polls, until, key=lambda poll: poll.frame.time) + 1]


def _fits(seen: Traffic, point: Point, value: float | None, others: list[float], polls: list[Poll]) -> bool:
    if value is None:
        return False
    name, setting = point.name, seen.table.profile.setting
    if name == "power_factor":  # near 100 its sign comes and goes
        value, others = abs(value), [abs(each) for each in others]
    low, high = min(others), max(others)
    if name in _FICKLE and point.role is Role.RECORD:
        return low < TELLING_COUNTS or low / _GUST <= value <= high * _GUST
    if name in _RISING:
        return low - 1 <= value <= high + 1
    if point.role is Role.STATE and name != "soc":
        return low <= value <= high
    share = setting("reference_pct") / 100
    if point.role is Role.MEASURED:  # it may move by its band without an event
        share = max(share, *(poll.values.get(BAND + name, setting(BAND + name)) / BAND_UNITS for poll in polls))
    size = max(abs(low), abs(high), *(abs(poll.values.get(_NOISE_OF.get(name, name), 0)) for poll in polls))
    return low - size * share - 1 <= value <= high + size * share + 1
