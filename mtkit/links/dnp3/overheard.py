"""A profile's points in someone else's DNP3 session."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping

from mtkit.base.catalog import Wording
from mtkit.base.taps import Tap
from mtkit.base.text import listing
from mtkit.links.captures.points import Decoder, Expected, Learned, Sink, Write
from mtkit.links.captures.streams import Connection, Follower
from mtkit.links.dnp3.app.messages import Ask, Heard, Mode, Request
from mtkit.links.dnp3.app.objects import Item, Key, Table
from mtkit.links.dnp3.master.subscription import EVENT_CLASSES, Feed
from mtkit.links.dnp3.passive import Bystander, Control, Passive
from mtkit.links.dnp3.points import Address, addresses_of, can_carry, status_of, take_stock, value_of
from mtkit.links.interface import NO_ANSWER_ASKED, Cause, Inventory, Point, Update

say = Wording(__file__)

_Bound = Mapping[Key, tuple[Point, Address]]
_MOST_ADDRESSES = 50


def new_decoder(expected: Expected, sink: Sink) -> Decoder:
    return Dnp3Decoder(expected, sink)


class Dnp3Decoder:
    def __init__(self, expected: Expected, sink: Sink) -> None:
        self.sink, self.poll_static = sink, bool(expected.settings["poll_static"])
        self.bound: dict[int, dict[str, dict[Key, tuple[Point, Address]]]] = defaultdict(lambda: defaultdict(dict))
        for subject, points in expected.points.items():
            for point, address in zip(points, addresses_of(points).values(), strict=True):
                if address.key:
                    self.bound[address.outstation][subject][address.key] = point, address
        self.answering: set[int] = set()
        self.selections: Counter[bool] = Counter()
        self.talks: dict[_Talk, None] = {}  # the connections that are taken to be alive

    def follow(self, connection: Connection, kept: Tap) -> Follower:
        # A master that connects anew may have left its last connection open. That counts again once it is heard.
        self.talks = {talk: None for talk in self.talks if talk.client != connection.client[0]}
        return Passive(connection, kept, _Talk(self, connection))

    def learned(self, subject: str) -> Learned:
        if not self.selections:
            return Learned()
        if len(self.selections) > 1:
            return Learned(undecided=[say("selects_some", count=self.selections[True], all=self.selections.total())])
        return Learned({"settings": {"select_first": int(True in self.selections)}})


class _Talk(Bystander):
    """One connection."""

    def __init__(self, decoder: Dnp3Decoder, connection: Connection) -> None:
        self._decoder, self._sink, self._from_start = decoder, decoder.sink, connection.from_start
        self.client = connection.client[0]
        self._stations: dict[int, _Station] = {}
        self._inventories: dict[str, Inventory] = defaultdict(Inventory)
        self._asked: set[int] = set()
        self._writes: dict[Control, Write] = {}

    def asked(self, address: int, master: int, request: Request) -> None:
        if address in self._decoder.bound or len(self._asked) < _MOST_ADDRESSES:
            self._asked.add(address)

    def heard(self, heard: Heard) -> None:
        if heard.repeated or heard.address not in self._decoder.bound:
            return
        if self not in self._decoder.talks:
            self._decoder.talks[self] = None
            for subject in self._inventories:
                self._attach(subject)
        if heard.address not in self._stations:
            self._decoder.answering.add(heard.address)
            station = _Station(self._decoder, heard.address, self._inventories, self._attach, self._from_start)
            self._stations[heard.address] = station
        self._stations[heard.address].take(heard)
        if heard.problem:
            self._sink.garbled(f"{heard.address}: {heard.problem}")

    def operating(self, control: Control) -> None:
        key, selected = control.item.key, control.mode is Mode.SELECT
        assert key is not None
        owners = self._decoder.bound.get(control.address, {})
        subject = next((each for each in owners if key in owners[each]), next(iter(owners), None))
        name, value = None, control.value
        if subject and key in owners[subject]:
            point = owners[subject][key][0]
            if (scaled := value if key[0] is Table.DO else value_of(point, control.item)) is not None:
                name, value = point.name, scaled
        elif len(owners) != 1:
            subject = None
        self._decoder.selections[selected] += 1
        self._writes[control] = Write(subject, name, str(Address(control.address, *key)), value)
        self._sink.writing(self._writes[control])

    def operated(self, control: Control, accepted: bool | None, detail: str) -> None:
        write = self._writes.pop(control)
        if accepted and write.subject and write.name and write.name not in self._inventories[write.subject].found:
            self._inventories[write.subject].flawed.pop(write.name, None)
            self._inventories[write.subject].found[write.name] = write.address
            self._attach(write.subject)
        self._sink.written(write, accepted, NO_ANSWER_ASKED if control.mode is Mode.NO_ACK else detail)

    def garbled(self, detail: str) -> None:
        self._sink.garbled(detail)

    def lost(self) -> None:
        for station in self._stations.values():
            station.lost()

    def closed(self, by_client: bool | None) -> None:
        self._decoder.talks.pop(self, None)
        for subject in self._inventories if by_client is not None else ():
            if self._sources(subject):  # another master still listens
                self._attach(subject)
            else:
                self._sink.dropped(subject, bool(by_client))
        for address, subjects in self._decoder.bound.items() if self._asked else ():
            key = "silent" if address in self._asked else "unasked"
            for subject in subjects if address not in self._decoder.answering else ():
                finding = say.inconclusive(key, address=address, others=listing(sorted(self._asked), most=12))
                self._sink.blocked(subject, Cause.of(key, finding))

    def _attach(self, subject: str) -> None:
        known = self._inventories[subject]
        self._sink.attached(subject, Inventory(dict(known.found), dict(known.flawed), self._sources(subject)))

    def _sources(self, subject: str) -> list[dict[str, object]]:
        """Of every connection, since the capture holds what any master is sent."""
        stations = (station for talk in self._decoder.talks for station in talk._stations.values())
        return [source for station in stations if (source := station.source(subject))]


class _Station:
    """One outstation on one connection."""

    def __init__(
        self,
        decoder: Dnp3Decoder,
        address: int,
        inventories: Mapping[str, Inventory],
        attach: Callable[[str], None],
        from_start: bool,
    ) -> None:
        self._sink, self._address, self._poll_static = decoder.sink, address, decoder.poll_static
        self._bound: Mapping[str, _Bound] = decoder.bound[address]
        self._inventories, self._attach = inventories, attach
        self._feeds = {
            subject: Feed(subject, {key: p for key, (p, _) in bound.items() if not p.is_output}, self._sink.updated)
            for subject, bound in self._bound.items()
        }
        self._answer: dict[Key, Item] = {}  # the static objects of the answer under way
        self._answer_is_whole = self._restarted = self._sends_unasked = False
        self._draining = from_start  # the events that had piled up say nothing of when they were sent
        self._enabled: set[int] = set()  # classes, as is the next
        self._polled: set[int] = set()
        self._evented: set[Key] = set()
        self._told: dict[str, object] = {}

    def lost(self) -> None:
        self._answer_is_whole = self._draining = False

    def source(self, subject: str) -> dict[str, object] | None:
        """Unless the master takes every class, only a point's own events show that it is listened to."""
        pushed = bool(self._enabled) or self._sends_unasked
        if subject not in self._bound or not (pushed or self._polled):
            return None
        classes = self._enabled if pushed else self._polled
        every, static = classes >= set(EVENT_CLASSES), self._poll_static and 0 in self._polled
        points = [
            point.name
            for key, (point, _) in self._bound[subject].items()
            if every or key in self._evented or (static and key[0] is not Table.DI)
        ]
        return {"outstation": self._address, "unsolicited": pushed, "poll_static": self._poll_static, "points": points}

    def take(self, heard: Heard) -> None:
        request = heard.request
        items = [(key, item) for item in heard.items if (key := item.key) and item.value is not None]
        items = [] if request and request.ask is Ask.CONTROL else items
        events = [(key, item) for key, item in items if item.is_event]
        polled = request is not None and request.ask is Ask.POLL and not heard.refusal and bool(request.classes)
        self._follow_manner(heard, bool(events))
        live = [] if self._draining else [item for key, item in events if key[0] is Table.DI or not self._poll_static]
        self._evented.update(key for key, _ in events)
        if (polled or events) and heard.final and not (events and heard.waiting):
            self._draining = False
        present = self._present(heard, {key: item for key, item in items if not item.is_event})
        complete = polled and request is not None and 0 in request.classes and self._answer_is_whole
        for subject, bound in self._bound.items():
            self._take_stock(subject, present if complete else {}, [*events, *present.items()])
            found = self._inventories[subject].found
            usable = {key for key, _ in (*events, *present.items()) if key in bound and bound[key][0].name in found}
            self._feeds[subject].take_events(item for item in live if item.key in usable)
            # A master may have asked for a variation that is too narrow.
            fitting = {key: item for key, item in present.items() if key in usable and can_carry(item, bound[key][0])}
            self._feeds[subject].take_present(fitting, asked=not self._poll_static)
            for key, item in items:
                if (
                    key in bound
                    and (point := bound[key][0]).is_output
                    and (shown := status_of(point, item)) is not None
                ):
                    self._sink.read_back(subject, {point.name: shown})
            if polled and heard.final:
                self._sink.updated(Update(subject, {}))

    def _follow_manner(self, heard: Heard, has_events: bool) -> None:
        request = heard.request
        if heard.restart and not self._restarted:
            self._enabled, self._sends_unasked = set(), False
        self._restarted = heard.restart
        if request is None:
            self._sends_unasked |= has_events
        elif request.ask is Ask.DISABLE:
            self._enabled, self._polled, self._sends_unasked = self._enabled - set(request.classes), set(), False
        elif request.ask in (Ask.ENABLE, Ask.POLL) and not heard.refusal:
            (self._enabled if request.ask is Ask.ENABLE else self._polled).update(request.classes)

    def _present(self, heard: Heard, static: Mapping[Key, Item]) -> Mapping[Key, Item]:
        """The static objects of a whole answer, at its last fragment."""
        if heard.request is None:
            return static
        if heard.first:
            self._answer, self._answer_is_whole = {}, True
        self._answer.update(static)
        self._answer_is_whole &= not heard.problem and heard.request.ask is Ask.POLL
        return self._answer if heard.final else {}

    def _take_stock(self, subject: str, everything: Mapping[Key, Item], seen: list[tuple[Key, Item]]) -> None:
        """Only an answer with all static data shows that a point is absent."""
        inventory, bound = self._inventories[subject], self._bound[subject]
        for point, address in bound.values() if everything else ():
            if not (point.is_output and point.name in inventory.found):
                inventory.flawed.pop(point.name, None)
                take_stock(point, address, everything, inventory)
        for key, item in seen:
            if key in bound and (point := bound[key][0]).name not in inventory.flawed and can_carry(item, point):
                inventory.found.setdefault(point.name, str(bound[key][1]))
        state = (len(inventory.found), len(inventory.flawed), len(self._evented), self._sends_unasked)
        if self._told.get(subject) != (told := (*state, sorted(self._enabled), sorted(self._polled))):
            self._told[subject] = told
            self._attach(subject)
