"""One outstation as the platform's master keeps it: started up, listened to, and started again after a restart."""

import threading
from collections.abc import Callable, Mapping

from py1815.application import FunctionCode, IIN2Bit, IINBit

from mtkit.links.dnp3.association import Answer, Fragment
from mtkit.links.dnp3.layouts import Key, Table
from mtkit.links.dnp3.master import CLEAR_RESTART, EVENT_CLASSES, STATIC_CLASS, Master, all_of
from mtkit.links.dnp3.objects import Item
from mtkit.links.dnp3.points import Feed

_MORE_EVENTS = (IINBit.CLASS_1_EVENTS, IINBit.CLASS_2_EVENTS, IINBit.CLASS_3_EVENTS)
_MOST_DRAINING_POLLS = 100


class Station:
    def __init__(self, master: Master, address: int, *, unsolicited: bool, poll_static: bool) -> None:
        self._master, self._address = master, address
        self._wants_unsolicited, self._poll_static = unsolicited, poll_static
        self._lock = threading.Lock()
        self._served: dict[Key, Item] = {}  # each point's static object
        self._present: dict[Key, Item] = {}  # its newest, static or event
        self._feeds: dict[str, Feed] = {}
        self._has_static = self._restarted = self._needs_recovery = False
        self.unsolicited = False
        self.problem = ""  # why its points could not all be read

    def start(self) -> None:
        """Nobody listens yet, so the events that had piled up reach no one."""
        self._request(FunctionCode.DISABLE_UNSOLICITED, EVENT_CLASSES)
        for _ in range(_MOST_DRAINING_POLLS):
            drained = self._request(FunctionCode.READ, EVENT_CLASSES)
            if not (drained.items and any(map(drained.fragments[-1].response.iin.is_set, _MORE_EVENTS))):
                break
        statuses = [self._request(FunctionCode.READ, all_of(table)) for table in (Table.DO, Table.AO)]
        everything = self._set_up()
        problems = [answer.problem for answer in (everything, *statuses)]
        self.problem = next(filter(None, problems), "" if everything.items else everything.refusal)

    def recover(self) -> None:
        """After a restart or an overflow, events were lost and unsolicited responses may be off."""
        if self._needs_recovery:
            self._set_up()

    def listen(self, subject: str, feed_for: Callable[[Mapping[Key, Item]], Feed]) -> None:
        """`feed_for` is shown what the outstation serves."""
        with self._lock:
            feed = self._feeds[subject] = feed_for(self._served)
            feed.take_present(self._present, asked=True)

    def take(self, fragment: Fragment) -> None:
        """Called on the master's thread, in the order of arrival."""
        iin = fragment.response.iin
        restarted = iin.is_set(IINBit.DEVICE_RESTART)
        self._needs_recovery |= (restarted and not self._restarted) or iin.is_set(IIN2Bit.EVENT_BUFFER_OVERFLOW)
        self._restarted = restarted
        points = [(key, item) for item in fragment.items if (key := item.key)]
        events = [
            (key, item) for key, item in points if item.is_event and (key[0] is Table.DI or not self._poll_static)
        ]
        static = {key: item for key, item in points if not item.is_event and item.value is not None}
        self._has_static |= any(table not in (Table.AO, Table.DO) for table, _ in static)
        with self._lock:
            self._served.update(static)
            self._present.update(events)
            self._present.update(static)
            for feed in self._feeds.values():
                feed.take_events(item for _, item in events)
            if self._has_static and fragment.response.control.fin and not fragment.response.unsolicited:
                self._has_static = False
                for feed in self._feeds.values():
                    feed.take_present(self._present, asked=not self._poll_static)

    def _set_up(self) -> Answer:
        if self._restarted:
            self._request(FunctionCode.WRITE, CLEAR_RESTART)
        everything = self._request(FunctionCode.READ, EVENT_CLASSES + STATIC_CLASS)
        if self._wants_unsolicited:
            self.unsolicited = not self._request(FunctionCode.ENABLE_UNSOLICITED, EVENT_CLASSES).refusal
        self._needs_recovery = False
        return everything

    def _request(self, function: FunctionCode, body: bytes) -> Answer:
        return self._master.request(self._address, function, body)
