"""What confirms each point of the table: the meter, a command or physics. Or what shows it to be wrong."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.text import Text, listing
from mtkit.base.times import QUARTER_S
from mtkit.suite.accounting import Account, Support

from ..base import Evidence, at
from ..entries import STATIC, Ordered
from ..traffic.frames import Poll
from ..traffic.point_table import BAND, POWER, SUCCESS, TIME, Point, Role, label
from ..traffic.records import Traffic
from .physics import VOLTAGES, Physics, Relation
from .reference import TELLING_COUNTS, Pair

say = Wording(__file__)

_POSSIBLE = {"power_factor": (-100, 100), "status": (0, 3)}
_GRID_HZ = (55, 65)  # no 60 Hz grid stays up outside it
_LIVE_V = 50
_MOVED_COUNTS, _MOVED_SHARE = 3, 0.01  # more than a meter's own resolution hides
_FEWEST_COUNTS, _TELLING_SHARE = 3, 0.25  # of the rating, where the table's unit is coarse for the plant
_ABOUT = 0.15  # of a decade


class Accounts:
    def __init__(self, evidence: Evidence, seen: Traffic, metered: Sequence[Pair]) -> None:
        self._evidence, self._points, self._polls = evidence, seen.table.inputs, seen.polls
        self._percent = evidence.profile.setting("reference_pct")
        self._stray = evidence.profile.setting("stray_pct") / 100
        self._rated_kw = evidence.site.plant_of(evidence.subject).rated_kw
        self.coarse_pct: float | None = None  # one count of the power, if it was confirmed with only a few
        self.breaches: list[Finding] = []
        self.unsteady: set[str] = set()  # these match the meter only part of the time
        self.by_name = {
            point.name: Account(point.name, label(point.name), Support.NONE, say("nothing"))
            for point in seen.table.by_index.values()
        }
        by_point: dict[str, list[Pair]] = defaultdict(list)
        for pair in metered:
            by_point[pair.point.name].append(pair)
        flagged = self._flagged(seen)
        for point in self._points.values():
            if self._is_impossible(point) or point.name in flagged:
                continue
            if point.name in by_point:
                self._by_meter(point, by_point[point.name])
            elif point.name == TIME:
                self._by_clock()
            elif point.role is Role.STATE:
                self._by_commands(point)
        physics = Physics(seen, self._rated_kw)
        for relation in physics.relations():
            if all(self.by_name[name].support is not Support.WRONG for name in (relation.name, *relation.bases)):
                self._by_physics(relation)
        if self.by_name["power"].is_confirmed and physics.charge_stands_still():
            self._still(self._points["soc"], label("power"))

    def _note(self, name: str, support: Support, how: Text) -> None:
        self.by_name[name] = Account(name, label(name), support, how)

    def _wrong(self, name: str, finding: Finding) -> None:
        self.breaches.append(finding)
        if not self.by_name[name].is_confirmed:  # else the mistake is in one of the others
            self._note(name, Support.WRONG, finding.summary)

    def _having(self, name: str) -> list[Poll]:
        return [poll for poll in self._polls if name in poll.values]

    def _flagged(self, seen: Traffic) -> set[str]:
        """A sensor that is not fitted reads 0, and may say that it is offline."""
        static = (each for poll in self._polls for frame in poll.frames for each in frame.objects)
        bad = Counter(each.index for each in static if not each.is_good and each.group == STATIC and each.value)
        points = [point for index, point in seen.table.by_index.items() if 2 * bad[index] > len(self._polls)]
        for point in points:
            self._wrong(point.name, say.failed("flagged", point=point.title, count=bad[point.index]))
        return {point.name for point in points}

    def _range(self, point: Point, poll: Poll) -> tuple[float, float] | None:
        if point.name == TIME:  # it may be that of the last record
            slack = self._evidence.profile.setting("clock_s")
            return poll.frame.time - QUARTER_S - slack, poll.frame.time + slack
        if point.name == "frequency":
            live = any(poll.values.get(name, 0) * self._points[name].scale >= _LIVE_V for name in VOLTAGES)
            return _GRID_HZ[0] / point.scale if live else 0, _GRID_HZ[1] / point.scale
        return _POSSIBLE.get(point.name)

    def _is_impossible(self, point: Point) -> bool:
        polls = self._having(point.name)
        pairs = [
            Pair(point, each, each.values[point.name], *own) for each in polls if (own := self._range(point, each))
        ]
        outside = [pair for pair in pairs if pair.sent != pair.nearest]
        if 2 * len(outside) <= len(pairs):  # a plant that has just started may not have read its meter yet
            return False
        pair = outside[0]
        facts = {"low": point.amount(pair.low), "high": point.amount(pair.high), "value": point.amount(pair.sent)}
        self._wrong(point.name, at(say.failed("impossible", point=point.title, **facts), pair.poll.frame))
        return True

    def _by_clock(self) -> None:
        slack, polls = self._evidence.profile.setting("clock_s"), self._having(TIME)
        if sum(abs(poll.values[TIME] - poll.frame.time) > slack for poll in polls) > self._stray * len(polls):
            self._note(TIME, Support.NONE, say("not_present_time"))
        else:
            self._note(TIME, Support.REFERENCE, say("clock"))

    def _by_commands(self, point: Point) -> None:
        """Whether they are right is for 2-2 and 3-1 to 3-8 to judge."""
        name, orders = point.name, self._evidence.of(Ordered)
        values = [poll.values[name] for poll in self._having(name)]
        shown, sent = set(values), (float(order.value) for order in orders if order.point == name)
        if name in SUCCESS:
            followed = bool(orders) and min(shown) == 0 and len(shown) == 2
        else:  # `in` uses the orders up, so each explains one change, in turn
            followed = len(shown) > 1 and all(value == values[0] or value in sent for value, _ in groupby(values))
        if followed:
            self._note(name, Support.REFERENCE, say("commands"))
        elif name.startswith(BAND) and shown == {self._evidence.profile.setting(name)}:
            self._note(name, Support.REFERENCE, say("default"))

    def _telling_counts(self, point: Point) -> float:
        """Storage counts whole kW, so a small battery never shows many. A few still tell its sign and its scale."""
        if point.name != POWER or not self._rated_kw:
            return TELLING_COUNTS
        return min(max(self._rated_kw / point.kilo_scale * _TELLING_SHARE, _FEWEST_COUNTS), TELLING_COUNTS)

    def _by_meter(self, point: Point, pairs: list[Pair]) -> None:
        least = self._telling_counts(point)
        telling = [pair for pair in pairs if max(abs(pair.sent), abs(pair.nearest)) >= least]
        off = self._off(telling)
        if not telling:
            self._note(point.name, Support.NONE, say("too_small_to_tell"))
        elif 2 * len(off) >= len(telling):
            pair = sorted(telling, key=_deviation)[len(telling) // 2]
            facts = {"point": point.title, "sent": point.amount(pair.sent), "meter": point.amount(round(pair.nearest))}
            self._wrong(point.name, _hinted(say.failed("differs", percent=self._percent, **facts), pair))
        elif self._stands_still(point, pairs):
            self._still(point, say("the_meter"))
        elif len(off) > self._stray * len(telling):
            self.unsteady.add(point.name)
            self._note(point.name, Support.NONE, say("strays", count=len(off), all=len(telling), what=say("the_meter")))
        else:
            self._note(point.name, Support.REFERENCE, say("meter", count=len(telling)))
            if (most := max(max(abs(pair.sent), abs(pair.nearest)) for pair in telling)) < TELLING_COUNTS:
                self.coarse_pct = 100 / most

    def _by_physics(self, relation: Relation) -> None:
        name, pairs, point = relation.name, relation.pairs, self._points[relation.name]
        bases = listing(map(label, relation.bases))
        against = [pair for pair in pairs if relation.contradicts(pair)]
        off = against if relation.exact else self._off(pairs)
        if 2 * len(against) > len(pairs):
            pair = against[len(against) // 2]
            facts = {"sent": point.amount(pair.sent), "expected": point.amount(round(pair.nearest)), "bases": bases}
            finding = say.failed(f"unfit.{relation.kind}", point=point.title, unit=point.unit, **facts)
            self._wrong(name, at(finding, pair.poll.frame) if relation.exact else _hinted(finding, pair))
        elif self.by_name[name].is_confirmed or name in self.unsteady or not pairs:
            return
        elif relation.kind == "balance" and len(off) < len(pairs) and self._stands_still(point, pairs):
            self._still(point, bases)
        elif len(off) > self._stray * len(pairs):
            self._note(name, Support.NONE, say("strays", count=len(off), all=len(pairs), what=bases))
        elif not all(self.by_name[base].is_confirmed for base in relation.bases):
            self._note(name, Support.NONE, say("bases_open", bases=bases))
        elif relation.confirms:
            self._note(name, Support.PHYSICS, say(f"fits.{relation.kind}", bases=bases))
        elif relation.kind == "balance":
            self._note(name, Support.NONE, say("copy", bases=bases))

    def _off(self, pairs: list[Pair]) -> list[Pair]:
        return [pair for pair in pairs if _deviation(pair) > self._percent / 100]

    def _stands_still(self, point: Point, pairs: list[Pair]) -> bool:
        """For a quarter-hour or more, while what it is set against moved."""
        polls = self._having(point.name)
        if polls[-1].frame.time - polls[0].frame.time < QUARTER_S or len({e.values[point.name] for e in polls}) > 1:
            return False
        moved = max(pair.low for pair in pairs) - min(pair.high for pair in pairs)
        return moved > max(_MOVED_COUNTS, abs(pairs[0].sent) * _MOVED_SHARE)

    def _still(self, point: Point, what: Text) -> None:
        poll = self._having(point.name)[-1]
        finding = say.failed("still", point=point.title, value=point.amount(poll.values[point.name]), what=what)
        self._wrong(point.name, at(finding, poll.frame))


def _deviation(pair: Pair) -> float:
    return max(abs(pair.sent - pair.nearest) - 1, 0) / max(abs(pair.nearest), 1)  # less a count, for rounding


def _hinted(finding: Finding, pair: Pair) -> Finding:
    return at(finding, pair.poll.frame).adding(details=_hints(pair.sent / pair.nearest) if pair.nearest else [])


def _hints(ratio: float) -> list[Text]:
    if ratio <= 0:
        return [say("sign")] if ratio else []
    decades = round(math.log10(ratio))
    if not decades or abs(math.log10(ratio) - decades) > _ABOUT:
        return []
    return [say("too_large" if decades > 0 else "too_small", factor=10 ** abs(decades))]
