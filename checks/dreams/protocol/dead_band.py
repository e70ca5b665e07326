"""The dead-band rule: events follow the band, measured from the last reported value."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.record.entries import Attached, Dropped, Recording

from ..base import Check, Evidence, at, first_of, table_of, traffic
from ..entries import Detached, Frame
from ..readings import item2_4_periodic as periodic
from ..traffic.point_table import BAND, BAND_UNITS, Point, PointTable, Role
from ..traffic.records import Traffic

say = Wording(__file__)

_OVERDUE_S = 30  # how late an event is, is for item 2-3 to judge
_NEW_BAND_S = 5  # an event this soon after a band has changed may follow the old one
_MARGIN = 1.1  # a plant compares values before they are rounded


class _Seen(IntEnum):
    """Within one frame, in the order in which they count."""

    BAND = 1
    EVENT = 2
    RECORD = 3
    SAMPLE = 4


@dataclass
class _Follower:
    """Follows one point. Its base is the value of its last event; until one is seen, the samples stand in."""

    point: Point
    band: float
    event_s: float
    band_since: float = 0
    base: float | None = None
    stand_ins: list[float] = field(default_factory=list)
    recorded: float | None = None  # in a periodic record since the base
    overdue: tuple[Frame, float, float] | None = None  # a sample, and what it is too far from
    lasted: bool = False  # it stayed there for longer than an event may take
    breaches: list[Finding] = field(default_factory=list)
    events: int = 0
    samples: int = 0
    from_zero: int = 0
    from_record: int = 0
    doubted_at: list[float] = field(default_factory=list)  # the samples among those, since the last event

    def forget(self) -> None:
        self.base = self.recorded = self.overdue = None
        self.stand_ins, self.lasted = [], False

    def see(self, seen: _Seen, frame: Frame, value: float) -> None:
        if seen is _Seen.BAND and value != self.band:
            self.band, self.band_since = value, frame.time
        if frame.time - self.band_since <= _NEW_BAND_S:
            self.forget()
        elif seen is _Seen.EVENT:
            self._event(frame, value)
        elif seen is _Seen.RECORD and self.base is None and not self._is_state:
            self.stand_ins = []  # the plant may measure from the record
        elif seen is _Seen.RECORD:
            self.recorded = value
        elif seen is _Seen.SAMPLE:
            self._sample(frame, value)

    def _event(self, frame: Frame, value: float) -> None:
        self.from_record -= sum(frame.time - time <= self.event_s for time in self.doubted_at)  # theirs was under way
        self.doubted_at = []
        self.from_zero += value != 0 and 0 in (self.base, *self.stand_ins)
        if self.base is not None:
            self.events += 1
            if self._within(value, self.base):
                if self.recorded is None or self._within(value, self.recorded):
                    self._breach("needless", frame, value, self.base)
                else:
                    self.from_record += 1
        self.forget()
        self.base = value

    def _sample(self, frame: Frame, value: float) -> None:
        """One sample beyond the band may be a blip, or have its event under way. One that lasts is owed an event."""
        self.samples += 1
        # A stand-in may itself be a whole band from the true base.
        bases, bands = (self.stand_ins, 2) if self.base is None else ([self.base], 1)
        left = next((base for base in bases if self._beyond(value, base, bands)), None)
        if left is None:
            self.overdue = self.overdue if self.lasted else None
            self.stand_ins = [min([value, *bases]), max([value, *bases])] if self.base is None else []
        elif left and not self._is_state and self.recorded is not None and not self._beyond(value, self.recorded):
            self.from_record += 1
            self.doubted_at.append(frame.time)
        elif self.overdue is None:
            self.overdue = frame, value, left
        elif frame.time - self.overdue[0].time >= self.event_s:
            self.lasted = True
        if self.overdue and self.lasted and frame.time - self.overdue[0].time >= _OVERDUE_S:
            key = "missed_state" if self._is_state else "missed" if self.overdue[2] else "missed_from_zero"
            self._breach(key, *self.overdue)
            self.forget()

    @property
    def _is_state(self) -> bool:
        return self.point.role is Role.STATE

    def _within(self, value: float, base: float) -> bool:
        return (abs(value - base) + 1) * _MARGIN <= abs(base) * self.band / BAND_UNITS

    def _beyond(self, value: float, base: float, bands: int = 1) -> bool:
        if base == 0 or self._is_state:
            return value != base
        return abs(value - base) - 1 > abs(base) * bands * _MARGIN * self.band / BAND_UNITS

    def _breach(self, key: str, frame: Frame, value: float, base: float) -> None:
        amounts = {"value": self.point.amount(value), "base": self.point.amount(base)}
        self.breaches.append(at(say.failed(key, point=self.point.title, band=self.band / 100, **amounts), frame))


def _sightings(seen: Traffic, point: Point) -> Iterator[tuple[int, _Seen, Frame, float | None]]:
    band = BAND + point.name
    for event in seen.changes:
        if event.point.name in (point.name, band):
            yield (
                event.frame.seq,
                _Seen.BAND if event.point.name == band else _Seen.EVENT,
                event.frame,
                event.sent.value,
            )
    for record in seen.records:
        if own := record.events.get(point.name):
            yield own.frame.seq, _Seen.RECORD, own.frame, own.sent.value
    for poll in seen.polls:
        yield poll.frame.seq, _Seen.BAND, poll.frame, poll.values.get(band)
        yield poll.frame.seq, _Seen.SAMPLE, poll.frame, poll.values.get(point.name)


def _follow(evidence: Evidence, table: PointTable, point: Point) -> _Follower:
    """Only while the link is up: a backlog may have gaps, and bands of the past."""
    band = table.profile.setting(BAND + point.name) if point.role is Role.MEASURED else 0
    follower = _Follower(point, band, table.profile.setting("event_s"))
    links, up = evidence.of(Attached, Dropped, Detached, Recording)[::-1], False
    for seq, seen, frame, value in sorted(
        _sightings(traffic(evidence, periodic.STEP), point), key=lambda each: each[:2]
    ):
        while links and links[-1].seq < seq:
            up = isinstance(links.pop(), Attached)
            follower.forget()
        if value is not None and (up or seen is _Seen.BAND):
            follower.see(seen, frame, value)
    return follower


def _never_good(seen: Traffic) -> Iterator[Finding]:
    """A meter may drop out for a while, but a value that keeps moving is not offline."""
    good = {event.point.name for event in seen.changes if event.sent.is_good}
    for point in (point for point in seen.table.by_index.values() if point.name not in good):
        own = [event for event in seen.changes if event.point is point]
        if len({event.sent.value for event in own}) > 1:
            yield at(say.failed("flagged", point=point.title, flags=own[0].sent.flags or 0), own[0].frame)


def _judge_events(evidence: Evidence) -> Finding:
    table = table_of(evidence)
    followers = [_follow(evidence, table, point) for point in table.with_role(Role.MEASURED)]
    counts = {name: sum(getattr(each, name) for each in followers) for name in ("events", "samples", "from_zero")}
    # Edition 4 gives the state of charge a class 2 event, but does not say when.
    states = [_follow(evidence, table, point) for point in table.with_role(Role.STATE) if point.name != "soc"]
    breaches = [breach for each in (*followers, *states) for breach in each.breaches[:1]]
    if breaches := breaches + list(_never_good(traffic(evidence, periodic.STEP))):
        finding = first_of(breaches)
    elif counts["events"] and counts["samples"]:
        finding = say.passed("followed", **counts).adding(advisories=[] if counts["from_zero"] else [say("no_zero")])
    else:
        return say.inconclusive("too_steady").adding(measured=counts)
    rebased = any(each.from_record > 1 for each in followers)  # once may be a blip
    advisories = [say("from_record")] if rebased and not breaches else []
    assumptions = [] if any(name.startswith(BAND) for name in table.inputs) else [say("bands_assumed")]
    return finding.adding(measured=counts, advisories=advisories, assumptions=assumptions)


EVENTS = Check("dead-band", say, "events", _judge_events, periodic.STEP)
