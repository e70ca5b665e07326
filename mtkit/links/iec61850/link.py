"""The IEC 61850 client that plays the platform."""

import contextlib
from collections import defaultdict
from collections.abc import Sequence
from functools import partial

from open61850.mms import (
    OBJECT_CLASS_DOMAIN,
    InformationReport,
    MmsError,
    ObjectName,
    Origin,
    decode_report,
    is_report,
)
from open61850.mms.control import OR_CAT_REMOTE_CONTROL

from mtkit.base.catalog import Wording
from mtkit.base.text import listing
from mtkit.links.iec61850.browse import Device, matching_devices
from mtkit.links.iec61850.data_sets import DataSet, Reader, choose_data_sets
from mtkit.links.iec61850.points import Input, Output, bind_input, bind_output, control_model_of, value_of
from mtkit.links.iec61850.reports import Subscription
from mtkit.links.iec61850.session import Client, associate, explained
from mtkit.links.interface import Cause, Flaw, Inventory, Link, LinkError, Listener, Point, UnreportedError, Value
from mtkit.links.tcp import Peer

say = Wording(__file__)

_WATCH_EVERY_S = 1  # often enough to see a reply's pulse


def new_link(peer: Peer, listener: Listener) -> Link:
    return Iec61850Link(peer, listener)


class Iec61850Link:
    def __init__(self, peer: Peer, listener: Listener) -> None:
        self._peer, self._listener = peer, listener
        self._origin = Origin(int(peer.settings.get("originator_category", OR_CAT_REMOTE_CONTROL)), b"mtkit")
        self.poll_s: float = _WATCH_EVERY_S if peer.only_reads else 0
        self._readers: list[Reader] = []
        self._connected: Client | None = None
        self._domains: list[str] = []
        self._browsed: dict[str, tuple[Inventory, list[DataSet]]] = {}
        self._outputs: dict[str, dict[str, Output]] = {}
        self._readable: dict[str, dict[str, tuple[Point, ObjectName]]] = {}
        self._subscriptions: dict[str, list[Subscription]] = defaultdict(list)  # by report id

    def open(self) -> None:
        self._connected = associate(self._peer, self._on_report, self._listener.dropped)
        self.probe()

    def browse(self, subject: str, points: Sequence[Point]) -> None:
        """If the server cannot take the hurry, `attach` browses anew, one request at a time."""
        self._client.reads_whole = True  # a link that replaces this one is not browsed ahead: the server may hang up
        self._browse(subject, points, hurried=True)

    def _browse(self, subject: str, points: Sequence[Point], *, hurried: bool) -> None:
        inventory = Inventory()
        with explained(self._peer):
            devices = self._devices(points, hurried=hurried)
            inputs: list[Input] = []
            outputs: dict[str, Output] = {}
            for point in points:
                device = devices[point.place.devices]
                if not point.is_output:
                    inputs += filter(None, [bind_input(device, point, inventory)])
                elif output := bind_output(partial(control_model_of, self._client), device, point, inventory):
                    outputs[point.name] = output
            self._outputs[subject] = outputs
            leaves = [(each.point, each.value) for each in inputs] + [(o.point, o.read_back) for o in outputs.values()]
            self._readable[subject] = {point.name: (point, leaf.name) for point, leaf in leaves if leaf}
            try:
                data_sets = choose_data_sets(self._client, dict.fromkeys(devices.values()), inputs)
            except LinkError as error:
                raise UnreportedError(error.cause, inventory) from None
        reported = {bound.point.name for data_set in data_sets for bound in data_set.inputs()}
        for bound in inputs:
            if bound.point.name not in reported:
                inventory.reject(bound.point, Flaw.UNREPORTED, bound.value.reference)
        self._browsed[subject] = inventory, data_sets

    def attach(self, subject: str, points: Sequence[Point]) -> Inventory:
        if subject not in self._browsed:
            self._browse(subject, points, hurried=False)
        inventory, data_sets = self._browsed.pop(subject)
        with explained(self._peer):
            if self._peer.only_reads:
                for data_set in data_sets:
                    self._readers.append(Reader(self._client, subject, data_set, self._listener.updated))
                    self._readers[-1].read()
                return inventory
            try:
                subscriptions = [
                    Subscription(self._client, subject, each, self._listener.updated) for each in data_sets
                ]
                self._start(subscriptions)
            except LinkError as error:
                raise UnreportedError(error.cause, inventory) from None
        inventory.sources = [subscription.settings for subscription in subscriptions]
        return inventory

    def read_back(self, subject: str, names: Sequence[str]) -> dict[str, Value]:
        wanted = [self._readable[subject][name] for name in names if name in self._readable[subject]]
        with explained(self._peer):
            results = self._client.read_many([name for _, name in wanted])
            values = {point.name: value_of(data, point) for (point, _), data in zip(wanted, results, strict=True)}
        return {name: value for name, value in values.items() if value is not None}

    def write(self, subject: str, name: str, value: Value) -> None:
        output = self._outputs[subject][name]
        with explained(self._peer):
            output.operate(self._client, value, self._origin)

    def poll(self) -> None:
        with explained(self._peer):
            for reader in list(self._readers):
                reader.read()

    def probe(self) -> None:
        with explained(self._peer):
            self._domains = self._client.get_name_list(OBJECT_CLASS_DOMAIN)

    def close(self) -> None:
        if self._connected is not None:
            self._stop([each for same_id in self._subscriptions.values() for each in same_id])
            self._connected.close()

    @property
    def _client(self) -> Client:
        if self._connected is None:
            raise self._peer.error("lost")
        return self._connected

    def _devices(self, points: Sequence[Point], *, hurried: bool) -> dict[tuple[str, ...], Device]:
        domains = {spellings: self._domain(spellings) for spellings in dict.fromkeys(p.place.devices for p in points)}
        browsed = {
            domain: Device.browsed(self._client, domain, hurried=hurried) for domain in dict.fromkeys(domains.values())
        }
        return {spellings: browsed[domain] for spellings, domain in domains.items()}

    def _domain(self, spellings: tuple[str, ...]) -> str:
        matches = matching_devices(self._domains, spellings)
        if len(matches) == 1:
            return matches[0]
        code = "several_devices" if matches else "absent_device"
        served = listing(matches or self._domains or ["-"], most=12)
        raise LinkError(Cause.of(code, say.inconclusive(code, device=spellings[0], served=served)))

    def _start(self, subscriptions: Sequence[Subscription]) -> None:
        """All of them or none, so that a subject that cannot be served holds no block."""
        started: list[Subscription] = []
        try:
            for subscription in subscriptions:
                same_id = self._subscriptions[subscription.report_id]
                if any(subscription.confusable_with(other) for other in same_id):
                    finding = say.inconclusive("same_report_id", block=subscription.block, id=subscription.report_id)
                    raise LinkError(Cause.of("same_report_id", finding))
                same_id.append(subscription)
                started.append(subscription)
                subscription.start()
        except (LinkError, MmsError):
            self._stop(started)
            raise

    def _stop(self, subscriptions: Sequence[Subscription]) -> None:
        for subscription in subscriptions:
            self._subscriptions[subscription.report_id].remove(subscription)
        with contextlib.suppress(MmsError):  # one unanswered request is enough; closing frees the rest
            for subscription in subscriptions:
                subscription.stop()

    def _on_report(self, message: InformationReport) -> None:
        if not is_report(message):
            return
        try:
            report = decode_report(message)
        except MmsError as error:
            self._listener.garbled(str(error))
            return
        owner = next((each for each in self._subscriptions.get(report.rpt_id, ()) if each.owns(report)), None)
        if owner is None:
            self._listener.garbled(f"RptID {report.rpt_id!r}")
        else:
            owner.receive(report)
