"""An IEC 61850 server for the simulators. This is where the server library's private names are used."""

import socket
import tempfile
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from open61850.data import BitStringData, BoolData, FloatData, IECData, IntData, StructureData
from open61850.mms import MmsType, ObjectName, ReasonCode, pdu
from open61850.server import IedModel, MmsServer, protocol
from open61850.server.control import ADD_CAUSE_BLOCKED_BY_PROCESS, Command
from open61850.server.model import ACCESS_TYPE_INCONSISTENT, Node, to_data
from open61850.server.server import ServerConnection

from mtkit.base.clock import Clock
from mtkit.base.taps import TappedSocket
from mtkit.links.iec61850.points import value_of
from mtkit.links.iec61850.scl import Layout, write_scl
from mtkit.links.iec61850.sending import GatheringConnection
from mtkit.links.interface import DataType, Kind, Point, Value
from mtkit.links.protocols import Served, Server

_GOOD, _INVALID = BitStringData(b"\x00\x00", 3), BitStringData(b"\x40\x00", 3)


class _Reason(ReasonCode):
    """The library would work out its bits for every value of every report."""

    to_bitstring = cache(ReasonCode.to_bitstring)


_DATA_CHANGE, _QUALITY_CHANGE = _Reason(data_change=True), _Reason(quality_change=True)

_BlockKey = tuple[str, str]


def new_server(served: Served) -> Server:
    return Iec61850Server(served)


@dataclass(frozen=True)
class _Slot:
    """Where a point is in the model, and in which report."""

    point: Point
    value: Node
    quality: Node
    block: _BlockKey
    member: int | None
    quality_member: int | None
    data_of: Callable[[Any], IECData]

    @classmethod
    def of(cls, point: Point, model: IedModel, places: Mapping[ObjectName, Mapping[ObjectName, int]]) -> "_Slot":
        layout = Layout.of(point)
        names = [ObjectName(layout.item(*path), layout.device) for path in (layout.attribute, "q")]
        value, quality = map(model.node, names)
        assert value is not None and quality is not None
        members = places.get(ObjectName(f"LLN0${point.place.data_set}", layout.device), {})
        member, quality_member = map(members.get, names)
        block = layout.device, f"LLN0$RP${point.place.block}01"
        whole = point.type in (DataType.INT32, DataType.INT64) and isinstance(to_data(value.mms_type, 0), IntData)
        data_of = _whole_number if whole else partial(to_data, value.mms_type)
        return cls(point, value, quality, block, member, quality_member, data_of)


def _whole_number(value: Value) -> IECData:
    """Nearly every point is one, and the library tries a dozen other types first."""
    return IntData(int(value))


class _Connection(ServerConnection):
    """Every bid code has the same few types, which the library would encode for each anew."""

    def __init__(self, server: MmsServer, sock: socket.socket, peer: tuple[Any, ...]) -> None:
        super().__init__(server, GatheringConnection(sock, tpdu_size=protocol.accept_cotp(sock)._tpdu_size), peer)
        self._described: dict[str, tuple[MmsType, bytes]] = {}

    def _service(self, request: protocol.ConfirmedRequest) -> bytes:
        asks_type = request.service == pdu.SERVICE_GET_VARIABLE_ACCESS_ATTRIBUTES
        if not (node := asks_type and self.server.model.node(protocol.object_name_request(request.content))):
            return super()._service(request)
        mms_type, described = self._described.get(node.name, (None, b""))
        if mms_type != node.mms_type:
            described = protocol.get_variable_access_attributes_response(node.mms_type)
            self._described[node.name] = node.mms_type, described
        return protocol.confirmed_response(request.invoke_id, request.service, described)


class _TappedServer(MmsServer):
    clock: Clock

    def _serve(self, client: socket.socket, peer: tuple[Any, ...]) -> None:
        try:
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            client = TappedSocket(client, [self.clock.tap(client)])
            connection = _Connection(self, client, peer)
        except OSError:  # the client has gone already, or speaks something else
            client.close()
            return
        with self._lock:
            self.connections.append(connection)
        connection.serve()


class Iec61850Server:
    def __init__(self, served: Served) -> None:
        self._served = served
        every_point = [point for points in served.points.values() for point in points]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "simulator.cid")
            path.write_bytes(write_scl(every_point, select_first=bool(served.settings.get("select_first"))))
            self._model = IedModel.from_scl(path)
        places = {name: {each: n for n, each in enumerate(own)} for name, own in self._model.data_sets.items()}
        self._slots = {
            subject: {point.name: _Slot.of(point, self._model, places) for point in points}
            for subject, points in served.points.items()
        }
        self._server = _TappedServer(self._model, vendor="mtkit", model_name="simulator")
        self._server.clock = served.clock

    def start(self, host: str, port: int) -> int:
        first_start = self._server.controls is None
        self._server.host, self._server.port = host, port
        self._server.start()
        if first_start:
            self._install_hooks()
        return self._server.port

    def publish(self, subject: str, values: Mapping[str, Value], invalid: Sequence[str] = ()) -> None:
        # The library would compare each change with every member of every data set, which is too slow for many bids.
        changed: dict[_BlockKey, dict[int, ReasonCode]] = defaultdict(dict)
        slots = self._slots[subject]
        with self._model.lock:
            for name, value in values.items():
                if slot := slots.get(name):
                    moved = slot.value.assign(slot.data_of(slot.point.to_wire(value)))
                    quality = _INVALID if name in invalid else _GOOD
                    requalified = slot.quality.value is not quality and slot.quality.assign(quality)
                    slot.quality.value = quality
                    if moved and slot.member is not None:
                        changed[slot.block][slot.member] = _DATA_CHANGE
                    if requalified and slot.quality_member is not None:
                        changed[slot.block][slot.quality_member] = _QUALITY_CHANGE
        self._report(changed)

    def repeat(self, subject: str) -> None:
        everything: dict[_BlockKey, dict[int, ReasonCode]] = defaultdict(dict)
        for slot in self._slots[subject].values():
            if slot.point.kind is Kind.AI and slot.member is not None:
                everything[slot.block][slot.member] = ReasonCode(integrity=True)
        self._report(everything)

    def stop(self) -> None:
        self._server.stop()

    def _report(self, reasons: Mapping[_BlockKey, dict[int, ReasonCode]]) -> None:
        if engine := self._server.reports:
            with engine._lock, self._model.lock:
                for block, members in reasons.items():
                    if engine.controls[block].enabled:
                        engine._add(engine.controls[block], members)

    def _install_hooks(self) -> None:
        assert self._server.controls is not None
        self._server.write_hooks[:0] = [self._refuse_bare_analogue, self._interrogate_after_answering]
        for subject, points in self._served.points.items():
            for point in points:
                if point.is_output:
                    layout = Layout.of(point)
                    reference = f"{layout.device}/{layout.node}.{layout.objects[0]}"
                    self._server.controls.set_handler(reference, partial(self._on_command, subject, point))

    def _on_command(self, subject: str, point: Point, command: Command) -> int | None:
        data = command.ctl_val.members[0] if isinstance(command.ctl_val, StructureData) else command.ctl_val
        value = value_of(data, point)
        accepted = value is not None and self._served.on_command(subject, point.name, value)
        if isinstance(command.client, ServerConnection):  # a client may read the reply with its very next request
            command.client.after_response.append(self._served.settle)
        return None if accepted else ADD_CAUSE_BLOCKED_BY_PROCESS

    def _refuse_bare_analogue(self, _: ServerConnection, name: ObjectName, value: IECData) -> int | None:
        """A plain number where a structure belongs would kill the library's connection thread."""
        wanted = self._model.node(ObjectName(f"{name.item}$ctlVal", name.domain))
        if wanted and wanted.children and isinstance(value, StructureData) and value.members:
            return ACCESS_TYPE_INCONSISTENT if isinstance(value.members[0], BoolData | IntData | FloatData) else None
        return None

    def _interrogate_after_answering(self, client: ServerConnection, name: ObjectName, value: IECData) -> bool | None:
        """The library reports before it answers the write, which hangs libiec61850's Python client."""
        engine = self._server.reports
        if engine is None or not name.item.endswith("$GI"):
            return None

        def interrogate() -> None:
            engine._on_write(client, name, value)

        client.after_response.append(interrogate)
        return True
