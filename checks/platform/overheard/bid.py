"""One bid code in a captured session: its reports, and the window in which the client listened to them."""

from mtkit.base.catalog import Wording
from mtkit.base.times import HOUR_S, duration
from mtkit.links.interface import Cause, Inventory, Kind, Update
from mtkit.record.entries import Attached, Blocked, Done, Dropped, Report, Skipped
from mtkit.record.journal import Journal, Moment
from mtkit.suite.contract import Subject

from ..commands.kinds import KINDS
from ..entries import WindowOpened
from ..replies.cues import FINISHED, SERVICE_END, SERVICE_START
from ..telemetry.records import STREAMS
from ..telemetry.table4_step import STEP
from .hearing import Hearing
from .orders import Orders
from .scribe import Scribe

say = Wording(__file__)

_UNTIL_THE_END_S = 366 * 24 * HOUR_S


class OverheardBid:
    def __init__(self, journal: Journal, subject: Subject, resource: int) -> None:
        assert subject.profile is not None
        self.subject, self.profile = subject, subject.profile
        self.numbers = {"bid": f"{int(subject.id):05}", "resource": f"{resource:05}"}
        self.heard = False
        self._scribe, self._hearing = Scribe(journal, subject.id), Hearing()
        self.orders = Orders(self._scribe, self.profile, self._hearing)
        self._counted = [  # without these no record can be told from a missing one
            self.profile.point_name(f"{stream}.{part}", slot + 1)
            for stream in STREAMS
            for part in ("time", "power")
            for slot in range(self.profile.slots)
        ]
        self._cause: Cause | None = None
        self._last: Inventory | None = None
        self._connected = self._listening = False
        self._left: Moment | None = None  # when the client stopped listening, of its own accord

    def attached(self, inventory: Inventory) -> None:
        self._last, self._connected = inventory, True
        self._hearing.attached(inventory, self._scribe.now().mono)
        if self._listening and not self._hearing.hears(self._counted):
            self._listening, self._left = False, self._scribe.now()
        self._listen()

    def blocked(self, cause: Cause) -> None:
        if self._cause is None:
            self._scribe.record(Blocked(cause))
        self._cause = cause

    def updated(self, update: Update) -> None:
        if not self._connected and self._last:  # it was another connection that ended
            self.attached(self._last)
        self._hearing.updated(update, self._scribe.now().mono)
        if update.values:
            values, invalid = update.values, update.invalid
            self._scribe.record(Report(values=values, invalid=invalid, asked=update.asked, replayed=update.replayed))
            self._listen()

    def dropped(self, by_client: bool) -> None:
        self.orders.cut_off()
        self._hearing.dropped(self._scribe.now().mono)
        if self._listening and by_client:
            self._left = self._scribe.now()
        elif self._listening:
            self._scribe.record(Dropped())
        self._connected = self._listening = False

    def finish(self) -> None:
        self.orders.finish()
        if not self.heard:
            return
        scribe, known = self._scribe, self._hearing.inventory
        unseen = {point.name for point in self.subject.points if point.kind is Kind.AI} - self._hearing.seen
        found = {name: address for name, address in known.found.items() if name not in unseen}
        scribe.record(Attached(0, found, known.flawed, known.sources, revised=True), at=self._left)
        if cause := self._why_no_window():
            scribe.record(Skipped(cause), STEP)
        else:
            scribe.record(Done(), STEP, self._left)
        commands = [kind.step for kind in KINDS if kind.output in self.profile.signals]
        for step in dict.fromkeys((*commands, SERVICE_START, SERVICE_END, FINISHED)):
            if self._cause and not known.found and step not in scribe.begun:
                scribe.record(Skipped(self._cause), step)
            scribe.begin(step)

    def _listen(self) -> None:
        if self._listening or not self._connected or not self._hearing.hears(self._counted):
            return
        away_s = self._scribe.now().mono - self._left.mono if self._left else 0
        self._listening, self._left = True, None
        self._scribe.record(Attached(round(away_s, 3), **vars(self._hearing.inventory)))
        if STEP not in self._scribe.begun:
            self._scribe.record(WindowOpened(_UNTIL_THE_END_S), STEP)

    def _why_no_window(self) -> Cause | None:
        if STEP not in self._scribe.begun:
            return self._cause or Cause.of("not_listening", say.inconclusive("not_listening"))
        served = (name for name in self._counted if name not in self._hearing.inventory.flawed)
        now, report_s = self._scribe.now().mono, self.profile.setting("report_s")
        if any(self._hearing.poll_s(name, now) > report_s for name in served):
            return Cause.of("seldom_polled", say.inconclusive("seldom_polled", period=duration(report_s)))
        return None
