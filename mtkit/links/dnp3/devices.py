"""Simulated outstations of analog points whose events are made by hand, with the quirks of real devices."""

import asyncio
import contextlib
import logging
import socket
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from py1815.application import FunctionCode, ObjectHeader
from py1815.control import AnalogOutput, CommandStatus
from py1815.events import Event, EventClass
from py1815.session import RESTART_GROUP, Control, Session, _Conversation

from mtkit.base.clock import Clock
from mtkit.links.dnp3.exchanges import Mode
from mtkit.links.dnp3.layouts import EVENT_GROUPS, Table
from mtkit.links.dnp3.master import CLEAR_RESTART
from mtkit.links.dnp3.objects import ONLINE
from mtkit.links.dnp3.outstation import _EVERY_CHANGE, Outstation, Variations, _Number, _Session
from mtkit.links.dnp3.outstations import Outstations
from mtkit.links.dnp3.sockets import listen

logging.getLogger("py1815").addHandler(logging.NullHandler())  # else its warnings reach the user's terminal

_MODES = {
    FunctionCode.OPERATE: Mode.SELECT,
    FunctionCode.DIRECT_OPERATE: Mode.DIRECT,
    FunctionCode.DIRECT_OPERATE_NR: Mode.NO_ACK,
}


@dataclass(frozen=True)
class Quirks:
    largest_fragment: int = 2048
    refuses_keep_alive: bool = False
    keeps_restart_bit: bool = False
    never_retries: bool = False  # it forgets an unsolicited response as soon as it is sent
    static_first: bool = False


class _QuirkySession(_Session):
    def __init__(self, provider: Outstation, quirks: Quirks, **options: Any) -> None:
        disabled = [FunctionCode.WRITE] if quirks.keeps_restart_bit else []
        super().__init__(provider, max_response=quirks.largest_fragment, disabled_functions=disabled, **options)
        self._quirks = quirks

    def initiate(self) -> bytes:
        data = super().initiate()
        if self._quirks.never_retries and self._awaited is not None:
            self._confirm_unsolicited(self._awaited.sequence)
        return data

    def _fragment(self, conversation: _Conversation) -> tuple[bytes, list[Event], bool]:
        static = b"".join(conversation.static)
        body, events, final = super()._fragment(conversation)
        if self._quirks.static_first and body.endswith(static):
            body = static + body.removesuffix(static)
        return body, events, final


class Device(Outstation):
    """Change it within `Devices.changing`."""

    def __init__(
        self,
        address: int,
        master: int,
        variations: Mapping[int, int],
        on_set: Callable[[int, int, Mode], bool],
        clock: Clock,
        event_capacity: int,
        quirks: Quirks,
    ) -> None:
        """`variations` is by AI index, for static data and events alike. The capacity is each class's own."""
        points = {(Table.AI, index): Variations(variation, variation) for index, variation in variations.items()}
        new_session = partial(_QuirkySession, quirks=quirks)
        super().__init__(address, master, points, self._obey, clock, event_capacity, new_session)
        self._on_set, self._quirks = on_set, quirks

    def show(self, index: int, value: float) -> None:
        self.values[Table.AI, index] = (value, ONLINE)

    def add_event(self, index: int, value: float, event_class: int, time_s: float, more_flags: int = 0) -> None:
        number = _Number(value, ONLINE | more_flags, EVENT_GROUPS[Table.AI], self._points[Table.AI, index].event)
        self._events.record_analog(
            index, number, event_class=EventClass(event_class), deadband=_EVERY_CHANGE, timestamp_ms=int(time_s * 1000)
        )

    def is_full(self, event_class: int) -> bool:
        return self._events.count(EventClass(event_class)) >= self._events.capacity

    def _blocks(self, header: ObjectHeader) -> Iterator[bytes]:
        if header.group == RESTART_GROUP and not self._quirks.refuses_keep_alive:
            yield CLEAR_RESTART[:-1] + bytes([self.session.restart_indication])
        else:
            yield from super()._blocks(header)

    def _obey(self, control: Control) -> CommandStatus:
        if not isinstance(control.command, AnalogOutput):
            return CommandStatus.NOT_SUPPORTED
        selecting = control.function is FunctionCode.SELECT
        if selecting or self._on_set(control.index, int(control.command.value), _MODES[control.function]):
            return CommandStatus.SUCCESS
        return CommandStatus.OUT_OF_RANGE


class Devices(Outstations):
    """It accepts on the event loop, so that a clock that skips sees a new master before that master's time-out."""

    def __init__(self, clock: Clock) -> None:
        self._answering: dict[int, Session] = {}
        super().__init__(self._answering, clock)
        self._accepting: asyncio.Task[None] | None = None

    @property
    def has_master(self) -> bool:
        return self._client is not None

    def plug(self, address: int, device: Device | None) -> None:
        """Without a device, the address falls silent."""
        with self.changing():
            self._answering.pop(address, None)
            if device is not None:
                self._answering[address] = device.session

    def start(self, host: str, port: int) -> int:
        listener = listen(host, port)
        listener.setblocking(False)
        self._accepting = asyncio.create_task(self._keep_accepting(listener))
        self._accepting.add_done_callback(lambda _: listener.close())
        return int(listener.getsockname()[1])

    def stop(self) -> None:
        if self._accepting is not None:
            self._accepting.cancel()
        self._change_client(None)

    async def _keep_accepting(self, listener: socket.socket) -> None:
        while True:
            with contextlib.suppress(ConnectionError):
                sock, _ = await asyncio.get_running_loop().sock_accept(listener)
                self._admit(sock)
