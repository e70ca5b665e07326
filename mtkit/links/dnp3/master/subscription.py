"""One outstation as the platform's master keeps it: started up, listened to, and started again after a restart."""

import threading
from collections.abc import Callable, Iterable, Mapping

from mtkit.links.dnp3.app.messages import Ask, Heard, Request
from mtkit.links.dnp3.app.objects import Item, Key, Table
from mtkit.links.dnp3.master.association import Answer
from mtkit.links.dnp3.master.master import Master
from mtkit.links.dnp3.points import can_carry, value_of
from mtkit.links.interface import Point, Update, Value

EVENT_CLASSES, STATIC_CLASS = (1, 2, 3), (0,)
_MOST_DRAINING_POLLS = 100


class Feed:
    """One subject's inputs at one outstation."""

    def __init__(self, subject: str, points: Mapping[Key, Point], updated: Callable[[Update], None]) -> None:
        self._subject, self._points, self._updated = subject, points, updated
        self._last: dict[Key, Item] = {}

    def take_events(self, events: Iterable[Item]) -> None:
        """Each point's in order. No update holds a point twice, and each change of a DI is one of its own."""
        together: dict[Key, Item] = {}
        for event in events:
            if (key := event.key) is None or key not in self._points:
                continue
            if key[0] is Table.DI:
                self._send({key: event})
                continue
            if key in together:
                self._send(together)
                together = {}
            together[key] = event
        self._send(together)

    def take_present(self, served: Mapping[Key, Item], *, asked: bool) -> None:
        """Those that differ from what was last seen."""
        present = ((key, served[key]) for key in self._points if key in served)
        self._send({key: item for key, item in present if not _same(item, self._last.get(key))}, asked=asked)

    def _send(self, items: Mapping[Key, Item], *, asked: bool = False) -> None:
        values: dict[str, Value] = {}
        invalid = []
        for key, item in items.items():
            point = self._points[key]
            value = value_of(point, item)
            values[point.name] = 0 if value is None else value
            if value is None or not item.is_good or not can_carry(item, point):
                invalid.append(point.name)
        self._last.update(items)
        if values:
            self._updated(Update(self._subject, values, invalid, asked))


def _same(item: Item, last: Item | None) -> bool:
    return last is not None and item.value == last.value and item.is_good == last.is_good


class Subscription:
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
        self._request(Ask.DISABLE, EVENT_CLASSES)
        for _ in range(_MOST_DRAINING_POLLS):
            drained = self._request(Ask.POLL, EVENT_CLASSES)
            if not (drained.items and drained.fragments[-1].waiting):
                break
        statuses = [self._request(Ask.POLL, table=table) for table in (Table.DO, Table.AO)]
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

    def take(self, heard: Heard) -> None:
        """Called on the reader's thread, in the order of arrival."""
        self._needs_recovery |= (heard.restart and not self._restarted) or heard.overflow
        self._restarted = heard.restart
        points = [(key, item) for item in heard.items if (key := item.key)]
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
            if self._has_static and heard.final and heard.request is not None:
                self._has_static = False
                for feed in self._feeds.values():
                    feed.take_present(self._present, asked=not self._poll_static)

    def _set_up(self) -> Answer:
        if self._restarted:
            self._request(Ask.CLEAR_RESTART)
        everything = self._request(Ask.POLL, EVENT_CLASSES + STATIC_CLASS)
        if self._wants_unsolicited:
            self.unsolicited = not self._request(Ask.ENABLE, EVENT_CLASSES).refusal
        self._needs_recovery = False
        return everything

    def _request(self, ask: Ask, classes: tuple[int, ...] = (), table: Table | None = None) -> Answer:
        return self._master.run(self._master.request(self._address, Request(ask, classes, table)))
