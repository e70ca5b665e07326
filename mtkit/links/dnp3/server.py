"""A DNP3 server for the simulators: an outstation for each address that the points name."""

import asyncio
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from functools import partial

from py1815.application import FunctionCode
from py1815.control import AnalogOutput, CommandStatus, OperationType
from py1815.session import Control

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.links.dnp3.app.objects import COMM_LOST, ONLINE, Form, Key, Table
from mtkit.links.dnp3.outstation.host import Host
from mtkit.links.dnp3.outstation.outstation import Outstation, Variations
from mtkit.links.dnp3.outstation.session import Quirks
from mtkit.links.dnp3.points import addresses_of, form_sent
from mtkit.links.interface import Point, Value
from mtkit.links.protocols import Served, Server

say = Wording(__file__)

_EVENT_CAPACITY = 20_000
_RETRY_CHECK_S = 1
_EVENT_CLASSES = {Table.DI: 1, Table.AI: 2, Table.COUNTER: 2}
_ANALOG_INPUTS = {Form.INT32: Variations(1, 3), Form.FLOAT32: Variations(5, 7), Form.FLOAT64: Variations(6, 8)}
_ANALOG_OUTPUTS = {Form.INT32: Variations(1), Form.FLOAT32: Variations(3), Form.FLOAT64: Variations(4)}
_OTHERS = {Table.DI: Variations(2, 2), Table.DO: Variations(2), Table.COUNTER: Variations(1, 5)}
_LATCHES: dict[int, bool] = {OperationType.LATCH_ON: True, OperationType.LATCH_OFF: False}


def new_server(served: Served) -> Server:
    return Dnp3Server(served)


class Dnp3Server:
    def __init__(self, served: Served) -> None:
        self._served = served
        self._places: dict[str, dict[str, tuple[Point, int, Key]]] = defaultdict(dict)
        self._owners: dict[int, dict[Key, tuple[str, Point]]] = defaultdict(dict)
        for subject, points in served.points.items():
            for point, address in zip(points, addresses_of(points).values(), strict=True):
                owners = self._owners[address.outstation]
                if address.key:
                    self._places[subject][point.name] = (point, address.outstation, address.key)
                    owners.setdefault(address.key, (subject, point))
        self._stations = {number: self._outstation(number) for number in self._owners}
        self._host = Host(served.clock)
        for number, station in self._stations.items():
            self._host.plug(number, station)
        self._timer: asyncio.TimerHandle | None = None

    def start(self, host: str, port: int) -> int:
        port = self._host.start(host, port)
        self._keep_retrying()
        return port

    def publish(self, subject: str, values: Mapping[str, Value], invalid: Sequence[str] = ()) -> None:
        with self._changing(subject):
            for name, value in values.items():
                if name in self._places[subject]:
                    point, number, key = self._places[subject][name]
                    self._set(
                        self._stations[number], key, point.to_wire(value), COMM_LOST if name in invalid else ONLINE
                    )

    def repeat(self, subject: str) -> None:
        with self._changing(subject):
            for _, number, key in self._places[subject].values():
                if key[0] in (Table.AI, Table.COUNTER):
                    self._stations[number].report(key, _EVENT_CLASSES[key[0]])

    def stop(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._host.stop()

    def _changing(self, subject: str) -> AbstractContextManager[None]:
        return self._host.changing(sorted({number for _, number, _ in self._places[subject].values()}))

    def _keep_retrying(self) -> None:
        self._host.send_due()
        self._timer = asyncio.get_running_loop().call_later(_RETRY_CHECK_S, self._keep_retrying)

    def _set(self, station: Outstation, key: Key, raw: Value, flags: int) -> None:
        changed = station.values[key] != (raw, flags)
        station.values[key] = (raw, flags)
        if changed and key[0] in _EVENT_CLASSES:
            station.report(key, _EVENT_CLASSES[key[0]])

    def _outstation(self, number: int) -> Outstation:
        master = int(self._served.settings["master_address"])
        if master == number:
            raise InputError(say("same_address", address=number))
        points = {key: _variations(key[0], point) for key, (_, point) in self._owners[number].items()}
        obey, quirks = partial(self._obey, number), Quirks(refuses_keep_alive=True)  # the platform sends none
        return Outstation(number, master, points, obey, self._served.clock, _EVENT_CAPACITY, quirks)

    def _obey(self, number: int, control: Control) -> CommandStatus:
        command = control.command
        if isinstance(command, AnalogOutput):
            table, raw = Table.AO, command.value
        elif command.operation in _LATCHES:
            table, raw = Table.DO, _LATCHES[command.operation]
        else:
            return CommandStatus.NOT_SUPPORTED
        if (table, control.index) not in self._owners[number]:
            return CommandStatus.NOT_SUPPORTED
        if control.function is FunctionCode.SELECT:
            return CommandStatus.SUCCESS
        if self._served.settings["select_first"] and control.function is not FunctionCode.OPERATE:
            return CommandStatus.NO_SELECT
        subject, point = self._owners[number][table, control.index]
        accepted = self._served.on_command(subject, point.name, point.from_wire(raw))
        return CommandStatus.SUCCESS if accepted else CommandStatus.BLOCKED


def _variations(table: Table, point: Point) -> Variations:
    return _OTHERS.get(table) or (_ANALOG_INPUTS if table is Table.AI else _ANALOG_OUTPUTS)[form_sent(point)]
