"""The DNP3 master that plays the platform."""

import contextlib
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial

from mtkit.links.dnp3.app.messages import Ask, Heard, Mode, Request
from mtkit.links.dnp3.app.objects import Item, Key
from mtkit.links.dnp3.master.channel import PROTOCOL, Handlers
from mtkit.links.dnp3.master.master import Master, background_loop
from mtkit.links.dnp3.master.subscription import EVENT_CLASSES, STATIC_CLASS, Feed, Subscription
from mtkit.links.dnp3.points import Address, addresses_of, form_sent, status_of, take_stock
from mtkit.links.interface import Flaw, Inventory, Link, LinkError, Listener, Point, Value
from mtkit.links.tcp import Peer

_Bound = tuple[Point, Address]


def new_link(peer: Peer, listener: Listener) -> Link:
    return Dnp3Link(peer, listener)


def check_addresses(points: Sequence[Point]) -> None:
    addresses_of(points)


class Dnp3Link:
    def __init__(self, peer: Peer, listener: Listener) -> None:
        self._peer, self._listener = peer, listener
        self._poll_static = bool(peer.settings["poll_static"]) or peer.only_reads
        handlers = Handlers(self._on_heard, listener.garbled, listener.dropped)
        self._master = Master(peer, int(peer.settings["master_address"]), handlers, background_loop())
        self._subscriptions: dict[int, Subscription] = {}
        self._started: list[int] = []
        self._tries: Counter[int] = Counter()
        self._outputs: dict[str, dict[str, _Bound]] = {}
        self.poll_s = peer.settings["poll_s"]

    def open(self) -> None:
        self._master.connect()

    def browse(self, subject: str, points: Sequence[Point]) -> None:
        """An outstation shows its points only in the poll that starts its updates."""

    def attach(self, subject: str, points: Sequence[Point]) -> Inventory:
        addresses = addresses_of(points)
        bound = [(point, addresses[point.name]) for point in points]
        stations = {number: self._subscribe(number) for number in sorted({a.outstation for a in addresses.values()})}
        inventory = Inventory()
        for number, station in stations.items():
            own = [(point, address) for point, address in bound if address.outstation == number]
            station.listen(subject, partial(self._feed, subject, own, inventory))
            inventory.sources.append(
                {"outstation": number, "unsolicited": station.unsolicited}
                | {"poll_s": self.poll_s, "poll_static": self._poll_static}
            )
        self._outputs[subject] = {p.name: (p, at) for p, at in bound if p.is_output and p.name in inventory.found}
        return inventory

    def read_back(self, subject: str, names: Sequence[str]) -> dict[str, Value]:
        outputs = [self._outputs[subject][name] for name in names if name in self._outputs[subject]]
        shown = {
            (number, item.key): item
            for number, table in dict.fromkeys((address.outstation, address.table) for _, address in outputs)
            for item in self._master.run(self._master.read_surely(number, table)).items
        }
        items = ((point, shown.get((address.outstation, address.key))) for point, address in outputs)
        return {point.name: value for point, item in items if item and (value := status_of(point, item)) is not None}

    def write(self, subject: str, name: str, value: Value) -> None:
        point, address = self._outputs[subject][name]
        assert address.key is not None
        mode = Mode.SELECT if self._peer.settings["select_first"] else Mode.DIRECT
        raw = point.to_wire(value)
        self._master.run(self._master.operate(address.outstation, address.key, raw, form_sent(point), mode))

    def poll(self) -> None:
        """One outstation's silence is its own loss. Only the silence of all is the link's."""
        asked = list(self._started)
        events = () if self._peer.only_reads else EVENT_CLASSES  # an event that we took, the real master would lose
        request = Request(Ask.POLL, events + (STATIC_CLASS if self._poll_static else ()))
        answered = self._master.run(self._master.request_each(asked, request))
        if asked and not answered:
            raise self._peer.error("silent", PROTOCOL)
        for number in answered if events else ():
            with contextlib.suppress(LinkError):  # the next poll tries again
                self._subscriptions[number].recover()

    def probe(self) -> None:
        self._master.raise_if_ended()
        # While no outstation has answered, each address gets one try: the next bid code's may be there.
        if not self._started and max(self._tries.values(), default=0) > 1:
            raise self._master.silence_of(self._tries.most_common(1)[0][0])
        self.poll()

    def close(self) -> None:
        self._master.close()

    def _subscribe(self, number: int) -> Subscription:
        if number not in self._started:
            self._tries[number] += 1
            unsolicited = bool(self._peer.settings["unsolicited"])
            self._subscriptions[number] = Subscription(
                self._master, number, unsolicited=unsolicited, poll_static=self._poll_static
            )
            if self._peer.only_reads:
                self._master.run(self._master.request(number, Request(Ask.POLL, STATIC_CLASS)))
            else:
                self._subscriptions[number].start()
            self._started.append(number)
        return self._subscriptions[number]

    def _feed(self, subject: str, bound: Sequence[_Bound], inventory: Inventory, served: Mapping[Key, Item]) -> Feed:
        for point, address in bound:
            take_stock(point, address, served, inventory)
            absent = address.key and inventory.flawed.get(point.name, {}).get("flaw") == Flaw.ABSENT
            if absent and (problem := self._subscriptions[address.outstation].problem):  # it may be in the unread part
                raise self._master.bad_answer(address.outstation, problem)
        inputs = {at.key: p for p, at in bound if at.key and not p.is_output and p.name in inventory.found}
        return Feed(subject, inputs, self._listener.updated)

    def _on_heard(self, heard: Heard) -> bool:
        if heard.address in self._subscriptions and not heard.repeated:
            self._subscriptions[heard.address].take(heard)
            if heard.problem:
                self._listener.garbled(f"{heard.address}: {heard.problem}")
        return not self._peer.only_reads  # then the events belong to another master
