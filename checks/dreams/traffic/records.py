"""Telling periodic records from dead-band events.

Bit 7 and the event class are under test, so neither may rule a record out. It is known by its shape: events of one
moment that cover most of the table. It may span object headers and fragments, and mix with other events. The time stamp
alone makes no record, since some plants send it with every event.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from mtkit.base.times import QUARTER_S

from ..entries import PERIODIC_FLAG, Frame, Object
from .frames import Poll, polls_in
from .point_table import TIME, UNTIMED, Point, PointTable, Role

_SAME_MOMENT_S = 2  # between one event of a record and the next
_SAME_DELIVERY_S = 60  # between a record's arrival and that of its points without a time
_RIVALS = 8  # how many events of one point are weighed for a place in a record


@dataclass(eq=False)
class Event:
    point: Point
    sent: Object
    order: int
    frames: list[Frame]  # more than one if it came again

    @property
    def frame(self) -> Frame:
        return self.frames[0]

    @property
    def time(self) -> float:
        return self.frame.time if self.sent.time_ms is None else self.sent.time_ms / 1000

    @property
    def marked(self) -> bool:
        return bool((self.sent.flags or 0) & PERIODIC_FLAG)


@dataclass(eq=False)
class Record:
    anchor: Event  # one that only a record has
    events: dict[str, Event]

    @property
    def time(self) -> float:
        stamp = self.events.get(TIME)
        return self.anchor.time if stamp is None or stamp.sent.value is None else stamp.sent.value

    @cached_property
    def frame(self) -> Frame:
        """Where it begins."""
        return min(self.events.values(), key=lambda event: event.order).frame

    def missing(self, table: PointTable) -> list[Point]:
        return [point for point in table.by_index.values() if point.name not in self.events]


class Traffic:
    """What some frames of one plant amount to. All is in the order of arrival."""

    def __init__(self, table: PointTable, frames: Sequence[Frame]) -> None:
        self.table, self.frames = table, frames
        self.polls: list[Poll] = list(polls_in(frames, table))
        self._unmeasured = len(table.inputs) - len(table.with_role(Role.MEASURED))
        events = _events(table, frames)
        self.records: list[Record] = []
        self.changes: list[Event] = []
        for moment in _moments(event for event in events if event.point.variation != UNTIMED):
            self._sort_out(moment)
        self.records.sort(key=lambda record: record.anchor.order)
        self.changes.sort(key=lambda event: event.order)
        self._add_untimed(event for event in events if event.point.variation == UNTIMED)

    def _sort_out(self, moment: list[Event]) -> None:
        left: dict[str, deque[Event]] = defaultdict(deque)
        for event in sorted(moment, key=lambda event: (not event.marked, event.order)):
            left[event.point.name].append(event)
        while anchor := self._anchor(left):
            self.records.append(Record(anchor, {name: _take(rivals, anchor) for name, rivals in left.items()}))
            left = {name: rivals for name, rivals in left.items() if rivals}
        self.changes += (event for rivals in left.values() for event in rivals)

    def _anchor(self, left: dict[str, deque[Event]]) -> Event | None:
        firsts = [rivals[0] for name, rivals in left.items() if name != TIME]
        own = next((event for event in firsts if event.point.role is Role.RECORD), None)
        stamp = left[TIME][0] if TIME in left else None
        if own and 2 * len(left) > len(self.table.inputs):
            return stamp or own
        if stamp is None:
            return None
        # A record that lacks much: it has more settings than change at once, or it says what it is and is due.
        settings = sum(event.point.role is not Role.MEASURED for event in firsts)
        is_due = stamp.marked and (stamp.time + _SAME_MOMENT_S) % QUARTER_S <= 2 * _SAME_MOMENT_S
        return stamp if is_due or 2 * settings > self._unmeasured else None

    def _add_untimed(self, events: Iterable[Event]) -> None:
        """Each goes to the first record that came with it and lacks it."""
        lacking: dict[str, deque[Record]] = defaultdict(lambda: deque(self.records))
        for event in events:
            records = lacking[event.point.name]
            while records and records[0].anchor.frame.time < event.frame.time - _SAME_DELIVERY_S:
                records.popleft()
            if records and records[0].anchor.frame.time <= event.frame.time + _SAME_DELIVERY_S:
                records.popleft().events[event.point.name] = event


def _events(table: PointTable, frames: Iterable[Frame]) -> list[Event]:
    """Each once. One without a time is known again only if we left it unconfirmed, and so asked for it again."""
    events: list[Event] = []
    timed: dict[tuple[object, ...], Event] = {}
    owed: dict[tuple[object, ...], list[Event]] = {}
    for frame in frames:
        untimed = []
        for sent in frame.events:
            identity = (sent.index, sent.value, sent.flags, sent.time_ms)
            if identity in timed and timed[identity].frames[-1] is not frame:
                timed[identity].frames.append(frame)
            elif again := _take_owed(owed.get(identity, []), frame):
                again.frames.append(frame)
                untimed.append((identity, again))
            elif sent.index in table.by_index and not frame.repeated:
                events.append(Event(table.by_index[sent.index], sent, len(events), [frame]))
                if sent.time_ms is not None:
                    timed[identity] = events[-1]
                else:
                    untimed.append((identity, events[-1]))
        for identity, event in untimed if frame.withheld else ():
            owed.setdefault(identity, []).append(event)
    return events


def _take_owed(owed: list[Event], frame: Frame) -> Event | None:
    while owed:
        if frame.time - (event := owed.pop(0)).frames[-1].time <= _SAME_DELIVERY_S:
            return event
    return None


def _moments(events: Iterable[Event]) -> Iterator[list[Event]]:
    moment: list[Event] = []
    for event in sorted(events, key=lambda event: event.time):
        if moment and event.time - moment[-1].time > _SAME_MOMENT_S:
            yield moment
            moment = []
        moment.append(event)
    if moment:
        yield moment


def _take(rivals: deque[Event], anchor: Event) -> Event:
    def unlikeness(event: Event) -> tuple[bool, float, bool]:
        return event.marked != anchor.marked, abs(event.time - anchor.time), event.frame is not anchor.frame

    best = min(islice(rivals, _RIVALS), key=unlikeness) if len(rivals) > 1 else rivals[0]
    rivals.remove(best)
    return best
