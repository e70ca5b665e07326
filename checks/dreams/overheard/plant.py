"""One plant in a captured session: its frames, and whether its master was listening."""

import math
from dataclasses import replace

from mtkit.links.dnp3.app.messages import Ask, Heard, Request
from mtkit.links.dnp3.passive import Control
from mtkit.record.entries import Attached, Dropped
from mtkit.record.journal import Moment

from ..entries import STATIC, STATIC_CLASS, Detached, Drained, Frame, KeptAlive, Polled, Unanswered
from ..item1_communication import LINK
from ..protocol.keep_alive import KEEP_ALIVE
from ..protocol.withheld_events import CLASSES
from ..readings import item2_1_values as values
from ..readings import item2_2_bands as bands
from ..readings import item2_4_periodic as periodic
from ..recovery.item4_backlog import BUFFER
from ..site import Plant
from ..traffic.frames import frame_of
from ..traffic.point_table import TIME, PointTable, Role
from .log import Log
from .orders import Orders
from .spells import Absences, Quarters, Unconfirmed

_EVENT_CLASSES, _ALL_CLASSES = {1, 2}, {0, 1, 2, 3}
_RECORD_CLASS = 1
_TRIES = 2  # one keep-alive without an answer may be a bad moment
_MOST_RESTARTS = 6
_QUIET_S = 10  # without a record, before a backlog counts as drained
_PAUSE_S = 10  # events that are switched off for longer are overdue through no fault of the plant


class OverheardPlant:
    def __init__(self, log: Log, table: PointTable, plant: Plant) -> None:
        self.log, self.table = log, table
        self.orders, self._quarters = Orders(log, table, plant), Quarters(log, table)
        self._unconfirmed, self._absences = Unconfirmed(log, table), Absences(log, table)
        self.master: int | None = None
        self.heard_at: float | None = None
        self.speaks_to: int | None = None  # another master address
        self.ignored = 0  # requests
        self.restarts: list[float] = []
        self._from_start = self._saw_first_start = self._restart_bit = self._poll_begun = False
        self._enabled: set[int] | None = None  # the classes that it may send unasked; None if that was not seen
        self._up_since: float | None = None
        self._paused_at: float | None = None
        self._record_at = 0.0
        self._of_records = {point.index for point in table.with_role(Role.RECORD) if point.name != TIME}
        self._asked_at, self._ignored_keep_alives = 0.0, 0
        self._held: tuple[Frame, Moment] | None = None  # until it is known whether it was confirmed

    def connected(self, *, from_start: bool) -> None:
        self._from_start, self._enabled = from_start, None
        if self.heard_at is None:
            self._saw_first_start = from_start

    def asked(self, master: int, request: Request) -> None:
        now, classes = self.log.moment().time, set(request.classes) - {STATIC_CLASS}
        self.master, self._asked_at = master, now
        self._end_long_pause()
        if request.ask is Ask.ENABLE:
            self._enabled = (self._enabled or set()) | classes
        elif request.ask is Ask.DISABLE:
            self._enabled = (self._enabled or set()) - classes
        if request.ask in (Ask.DISABLE, Ask.POLL) and classes:  # what it takes cannot come unasked
            self._release()
            self._unconfirmed.disturbed(now)
            self.orders.tick()
            self.orders.deafened()
            if _RECORD_CLASS in classes and self._up_since is not None:
                self._quarters.clear_since = now
        if _EVENT_CLASSES.issubset(self._enabled or ()):
            if self._paused_at is not None:
                self._paused_at, self._quarters.clear_since = None, now
        elif self._up_since is not None:
            self._paused_at, self._quarters.clear_since = self._paused_at or now, math.inf

    def unanswered(self, request: Request, packet: int) -> None:
        self._release()
        self.ignored += 1
        self.log.add(Unanswered(Ask.INTEGRITY if _asks_all(request) else request.ask, packet))
        self._ignored_keep_alives = self._ignored_keep_alives + 1 if request.ask is Ask.KEEP_ALIVE else 0
        if request.ask in (Ask.POLL, Ask.KEEP_ALIVE):
            self._broken()

    def heard(self, heard: Heard, packet: int, answered_at: float) -> None:
        self._release()
        at = self.log.moment()
        if periodic.STEP not in self.log.begun:
            self.log.begin(periodic.STEP)
        if heard.restart and not self._restart_bit and self.heard_at is not None:
            self.restarts = [*self.restarts, at.time][:_MOST_RESTARTS]
            self._ignored_keep_alives = 0
            self._broken()
            self._enabled = set()
        self.heard_at, self._restart_bit = at.time, heard.restart
        self.orders.tick()
        self._quarters.heard(at.time)
        self._end_long_pause()
        waited_s = 0.0
        if (request := heard.request) and request.ask is not Ask.OTHER and not heard.repeated:
            waited_s = round(at.time - max(self._asked_at, answered_at), 3)
            has_static = not (heard.first and heard.final) or any(item.group == STATIC for item in heard.items)
            if _asks_all(request) and (heard.refusal or not has_static):  # DREAMS has no class 3, so this is no poll
                heard = replace(heard, request=replace(request, ask=Ask.INTEGRITY))
        self._held = frame_of(heard, self.table, packet, withheld=heard.request is None, waited_s=waited_s), at
        if heard.request is not None:
            self._release()

    def confirmed(self) -> None:
        if self._held:
            self._held[0].withheld = False
            self._release()
        self._unconfirmed.confirmed()

    def operating(self, control: Control, packet: int) -> None:
        self._release()
        self.orders.operating(control, packet, listening=self._up_since is not None and not self._paused_at)

    def lost(self) -> None:
        self._release()
        self._poll_begun = self._from_start = self._saw_first_start = False
        self._ignored_keep_alives = 0
        self.orders.forget()
        self._unconfirmed.disturbed()

    def closed(self, by_client: bool | None) -> None:
        self._release()
        now, was_up = self.log.moment(), self._up_since is not None
        self.orders.end()
        self._note_drained(now.time)
        self._absences.end(now.time)
        self._broken(dropped=by_client is False)
        self._quarters.end(now.time)
        self._saw_first_start &= self.heard_at is None
        if was_up and by_client:
            self._absences.left = now

    def _broken(self, *, dropped: bool = True) -> None:
        self.orders.forget()
        self._unconfirmed.disturbed()
        if self._up_since is not None:
            self._absences.forget()
        self._detach(Dropped() if dropped else Detached())

    def _detach(self, entry: Dropped | Detached) -> None:
        if self._up_since is not None:
            self.log.add(entry)
        self._up_since = self._paused_at = None
        self._quarters.broken()

    def _end_long_pause(self) -> None:
        if self._paused_at is not None and self.log.moment().time - self._paused_at > _PAUSE_S:
            self._detach(Detached())

    def _release(self) -> None:
        if self._held:
            (frame, at), self._held = self._held, None
            self.log.add(frame, at=at)
            self._attach(frame)
            self._answered(frame, at)
            for follower in (self.orders, self._unconfirmed, self._absences):
                follower.take(frame)

    def _attach(self, frame: Frame) -> None:
        """Up means that the backlog is drained, and that the master takes events as they happen."""
        if self._enabled is None and frame.unasked and frame.events:
            self._enabled = set(_EVENT_CLASSES)
        if frame.unasked and any(each.index in self._of_records for each in frame.events):
            self._record_at = frame.time
            self._quarters.record_came(frame.time)
        ready = _EVENT_CLASSES.issubset(self._enabled or ()) and _EVENT_CLASSES.isdisjoint(frame.waiting)
        if ready and self._up_since is None:
            self._up_since = self._quarters.clear_since = self.log.add(Attached()).time
        self._note_drained(frame.time)

    def _note_drained(self, now: float) -> None:
        if self._saw_first_start and self._up_since and now - max(self._up_since, self._record_at) >= _QUIET_S:
            self._saw_first_start, moment = False, self.log.moment()
            self.log.begin(BUFFER, Moment(moment.time - moment.mono, 0.0))
            self.log.add(Drained(), BUFFER)

    def _answered(self, frame: Frame, at: Moment) -> None:
        begun = self.log.begun
        if frame.request is Ask.KEEP_ALIVE and KEEP_ALIVE not in begun:
            self.log.add(KeptAlive(frame.seq), KEEP_ALIVE)
        if frame.request is not Ask.POLL or frame.repeated:
            return
        if frame.events and CLASSES not in begun:
            self.log.begin(CLASSES, at)
        self._poll_begun |= frame.first
        if frame.final and self._poll_begun and STATIC_CLASS in (frame.classes or ()):
            steps = [LINK, values.STEP]
            steps += [bands.STEP] if self._from_start and not self.orders.band_was_set else []
            steps += [KEEP_ALIVE] if self._ignored_keep_alives >= _TRIES else []
            for step in (step for step in steps if step not in begun):
                self.log.add(Polled(frame.seq), step)
        self._poll_begun &= not frame.final


def _asks_all(request: Request) -> bool:
    return request.ask is Ask.POLL and _ALL_CLASSES.issubset(request.classes)
