"""The DNP3 master that plays the platform."""

import contextlib
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial

from py1815.application import FunctionCode

from mtkit.links.dnp3 import controls
from mtkit.links.dnp3.addresses import Address, addresses_of
from mtkit.links.dnp3.association import Fragment
from mtkit.links.dnp3.layouts import Key
from mtkit.links.dnp3.master import EVENT_CLASSES, PROTOCOL, STATIC_CLASS, Master, all_of
from mtkit.links.dnp3.objects import Item
from mtkit.links.dnp3.points import Feed, form_sent, status_of, take_stock
from mtkit.links.dnp3.station import Station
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
        self._connected: Master | None = None
        self._stations: dict[int, Station] = {}
        self._started: list[int] = []
        self._tries: Counter[int] = Counter()
        self._outputs: dict[str, dict[str, _Bound]] = {}
        self.poll_s = peer.settings["poll_s"]

    def open(self) -> None:
        address, listener = int(self._peer.settings["master_address"]), self._listener
        self._connected = Master(self._peer, address, self._on_fragment, listener.garbled, listener.dropped)

    def attach(self, subject: str, points: Sequence[Point]) -> Inventory:
        addresses = addresses_of(points)
        bound = [(point, addresses[point.name]) for point in points]
        stations = {number: self._station(number) for number in sorted({a.outstation for a in addresses.values()})}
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
            for item in self._master.request(number, FunctionCode.READ, all_of(table)).items
        }
        items = ((point, shown.get((address.outstation, address.key))) for point, address in outputs)
        return {point.name: value for point, item in items if item and (value := status_of(point, item)) is not None}

    def write(self, subject: str, name: str, value: Value) -> None:
        point, address = self._outputs[subject][name]
        assert address.key is not None
        body = controls.command(address.key, point.to_wire(value), form_sent(point))
        controls.operate(self._master, address.outstation, body, select_first=bool(self._peer.settings["select_first"]))

    def poll(self) -> None:
        """One outstation's silence is its own loss. Only the silence of all is the link's."""
        asked = list(self._started)
        events = b"" if self._peer.only_reads else EVENT_CLASSES  # an event that we took, the real master would lose
        body = events + (STATIC_CLASS if self._poll_static else b"")
        answered = self._master.request_each(asked, FunctionCode.READ, body)
        if asked and not answered:
            raise self._peer.error("silent", PROTOCOL)
        for number in answered if events else ():
            with contextlib.suppress(LinkError):  # the next poll tries again
                self._stations[number].recover()

    def probe(self) -> None:
        self._master.raise_if_ended()
        # While no outstation has answered, each address gets one try: the next bid code's may be there.
        if not self._started and max(self._tries.values(), default=0) > 1:
            raise self._master.silence_of(self._tries.most_common(1)[0][0])
        self.poll()

    def close(self) -> None:
        if self._connected is not None:
            self._connected.close()

    @property
    def _master(self) -> Master:
        if self._connected is None:
            raise self._peer.error("lost")
        return self._connected

    def _station(self, number: int) -> Station:
        if number not in self._started:
            self._tries[number] += 1
            unsolicited = bool(self._peer.settings["unsolicited"])
            self._stations[number] = Station(
                self._master, number, unsolicited=unsolicited, poll_static=self._poll_static
            )
            if self._peer.only_reads:
                self._master.association(number).may_confirm = False
                self._master.request(number, FunctionCode.READ, STATIC_CLASS)
            else:
                self._stations[number].start()
            self._started.append(number)
        return self._stations[number]

    def _feed(self, subject: str, bound: Sequence[_Bound], inventory: Inventory, served: Mapping[Key, Item]) -> Feed:
        for point, address in bound:
            take_stock(point, address, served, inventory)
            absent = address.key and inventory.flawed.get(point.name, {}).get("flaw") == Flaw.ABSENT
            if absent and (problem := self._stations[address.outstation].problem):  # it may be in the unread part
                raise self._master.bad_answer(address.outstation, problem)
        inputs = {at.key: p for p, at in bound if at.key and not p.is_output and p.name in inventory.found}
        return Feed(subject, inputs, self._listener.updated)

    def _on_fragment(self, fragment: Fragment) -> None:
        if fragment.address in self._stations and not fragment.repeated:
            self._stations[fragment.address].take(fragment)
            if fragment.problem:
                self._listener.garbled(f"{fragment.address}: {fragment.problem}")
