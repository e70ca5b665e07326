"""What a live run brings about and a capture only comes upon: a quarter-hour, a missing confirmation, an absence."""

import math

from mtkit.base.times import QUARTER_S
from mtkit.record.journal import Moment

from ..entries import Absence, Frame, Quarter, Withheld
from ..master.station import CONFIRM_TIMEOUTS
from ..master.waiting import last_quarter, next_quarter, quarters_between
from ..protocol.withheld_events import RETRY, not_sent_again
from ..readings import item2_4_periodic as periodic
from ..recovery.item4_backlog import AWAY
from ..traffic.point_table import PointTable
from ..traffic.records import Traffic
from .log import Log

_MOST_QUARTERS = 96  # of one silence
_MOST_FRAMES = 5000
_CROSSING_S = 1  # a confirmation and the next response may pass each other


class Quarters:
    def __init__(self, log: Log, table: PointTable) -> None:
        self._log, self._late_s = log, table.profile.setting("late_s")
        self._next: int | None = None
        self._settled: int | None = None
        self.clear_since = math.inf  # from when a record could only have come unasked, and on this connection

    def heard(self, now: float) -> None:
        """Only a plant that is heard afterwards is known to have been there."""
        self._next = self._next or next_quarter(now - self._late_s)
        self._write(now - self._late_s, watched=True)

    def record_came(self, now: float) -> None:
        """What the master does after that takes nothing from the quarter-hour."""
        if self._next is not None and self.clear_since <= self._next - self._late_s <= now:
            self._settled = self._next

    def broken(self) -> None:
        self._settled, self.clear_since = None, math.inf

    def end(self, now: float) -> None:
        self._write(now, watched=False)
        self._next, self.clear_since = None, math.inf

    def _write(self, until: float, *, watched: bool) -> None:
        if self._next is not None and self._next <= until:
            for quarter in range(self._next, int(until) + 1, QUARTER_S)[:_MOST_QUARTERS]:
                clear = quarter == self._settled or self.clear_since <= quarter - self._late_s
                self._log.add(Quarter(quarter, watched and clear), periodic.STEP)
            self._next = last_quarter(until) + QUARTER_S


class Unconfirmed:
    """The first that is sent again is recorded, and the first that is not."""

    def __init__(self, log: Log, table: PointTable) -> None:
        self._log, self._wait_s = log, CONFIRM_TIMEOUTS * table.profile.setting("confirm_s")
        self._frames: list[Frame] = []
        self._failed = False

    def take(self, frame: Frame) -> None:
        if not self._frames:
            self._frames = [frame] if frame.withheld and frame.events and not self._failed else []
            return
        self._frames.append(frame)
        held, again = self._frames[0], not not_sent_again(self._frames)
        if again or frame.time - held.time >= self._wait_s:
            if not again or RETRY not in self._log.begun:
                self._log.begin(RETRY, Moment(held.time, held.mono))
                self._log.add(Withheld(held.seq, link_up=True), RETRY)
            self._frames, self._failed = [], not again
        elif len(self._frames) > _MOST_FRAMES:
            self._frames = []

    def confirmed(self) -> None:
        if self._frames and all(each.asked or each.time - self._frames[0].time < _CROSSING_S for each in self._frames):
            self._frames = []

    def disturbed(self, now: float = -math.inf) -> None:
        """The master fetched the events or switched them off, or the link broke, before the plant's time was up."""
        if self._frames and now - self._frames[0].time < self._wait_s:
            self._frames = []


class Absences:
    """From when the master closed the connection until it was back. A plant that restarted may have been off."""

    def __init__(self, log: Log, table: PointTable) -> None:
        self._log, self._table = log, table
        self.left: Moment | None = None
        self._frames: list[Frame] = []  # since it is back

    def take(self, frame: Frame) -> None:
        if self.left is not None:
            owed = quarters_between(self.left.time, (self._frames or [frame])[0].time)
            self._frames.append(frame)
            if frame.restart or not owed or len(self._frames) > _MOST_FRAMES:
                self.forget()
            elif frame.time - self._frames[0].time >= self._table.profile.setting("record_s"):
                self.end(frame.time)

    def end(self, now: float) -> None:
        """Records that are lacking count only if they were waited for."""
        if self.left is not None and self._frames:
            left, back = self.left.time, self._frames[0]
            arrived = len(Traffic(self._table, self._frames).records) >= len(quarters_between(left, back.time))
            if arrived or now - back.time >= self._table.profile.setting("record_s"):
                self._log.begin(AWAY, self.left)
                self._log.add(Absence(left, back.time, back.seq - 1, was_up=True), AWAY)
            self.forget()

    def forget(self) -> None:
        self.left, self._frames = None, []
