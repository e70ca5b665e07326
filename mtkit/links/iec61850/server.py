"""An IEC 61850 server for the simulators. This is where the server library's private names are used."""

import socket
import tempfile
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from open61850.data import BoolData, FloatData, IECData, IntData, StructureData
from open61850.mms import ObjectName, ReasonCode
from open61850.server import IedModel, MmsServer
from open61850.server.control import ADD_CAUSE_BLOCKED_BY_PROCESS, Command
from open61850.server.model import ACCESS_TYPE_INCONSISTENT
from open61850.server.server import ServerConnection

from mtkit.clock import Clock
from mtkit.links.base import Kind, Point, Value
from mtkit.links.iec61850.points import value_of
from mtkit.links.iec61850.scl import Layout, write_scl
from mtkit.links.protocols import Served, Server
from mtkit.links.taps import TappedSocket

_GOOD, _INVALID = 0, 0b01 << 11  # validity is the first two of a quality's 13 bits


def new_server(served: Served) -> Server:
    return Iec61850Server(served)


class _TappedServer(MmsServer):
    clock: Clock

    def _serve(self, client: socket.socket, peer: tuple[Any, ...]) -> None:
        try:
            tap = self.clock.tap(client)
        except OSError:  # the client has gone already
            client.close()
            return
        super()._serve(TappedSocket(client, [tap]), peer)


class Iec61850Server:
    def __init__(self, served: Served) -> None:
        self._served = served
        self._points = {
            subject: {point.name: (point, Layout.of(point)) for point in points}
            for subject, points in served.points.items()
        }
        every_point = [point for points in served.points.values() for point in points]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "simulator.cid")
            path.write_bytes(write_scl(every_point, select_first=bool(served.settings.get("select_first"))))
            self._model = IedModel.from_scl(path)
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
        with self._model.batch():
            for name, value in values.items():
                if name in self._points[subject]:
                    point, layout = self._points[subject][name]
                    self._model.set(ObjectName(layout.item(*layout.attribute), layout.device), point.to_wire(value))
                    self._model.set(ObjectName(layout.item("q"), layout.device), _INVALID if name in invalid else _GOOD)

    def repeat(self, subject: str) -> None:
        engine = self._server.reports
        assert engine is not None
        measured = [point for point, _ in self._points[subject].values() if point.kind is Kind.AI]
        for device, block in {(point.place.devices[0], point.place.block) for point in measured}:
            with engine._lock, self._model.lock:
                engine._report_all(engine.controls[device, f"LLN0$RP${block}01"], ReasonCode(integrity=True))

    def stop(self) -> None:
        self._server.stop()

    def _install_hooks(self) -> None:
        assert self._server.controls is not None
        self._server.write_hooks[:0] = [self._refuse_bare_analogue, self._interrogate_after_answering]
        for subject, points in self._points.items():
            for point, layout in points.values():
                if point.is_output:
                    reference = f"{layout.device}/{layout.node}.{layout.objects[0]}"
                    self._server.controls.set_handler(reference, partial(self._on_command, subject, point))

    def _on_command(self, subject: str, point: Point, command: Command) -> int | None:
        data = command.ctl_val.members[0] if isinstance(command.ctl_val, StructureData) else command.ctl_val
        value = value_of(data, point)
        accepted = value is not None and self._served.on_command(subject, point.name, value)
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
