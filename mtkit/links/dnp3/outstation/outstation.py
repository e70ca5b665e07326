"""One simulated outstation: its points, events and controls."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from py1815.application import FunctionCode, ObjectHeader, object_header
from py1815.control import AnalogOutput, CommandStatus
from py1815.events import EventBuffers, EventClass
from py1815.objects import BinaryPoint
from py1815.session import RESTART_GROUP, Control, ParameterError, UnknownObject

from mtkit.base.clock import Clock
from mtkit.links.dnp3.app.codec import LAYOUTS, encode
from mtkit.links.dnp3.app.messages import Mode
from mtkit.links.dnp3.app.objects import EVENT_GROUPS, ONLINE, STATIC_GROUPS, Key, Table
from mtkit.links.dnp3.app.requests import CONTROL_STEPS, RESTART_BIT
from mtkit.links.dnp3.outstation.session import Number, Quirks, QuirkySession
from mtkit.links.interface import Value

_POINTS_IN_A_BLOCK = 100  # so that a block of any variation fits a fragment
_EVERY_CHANGE = -1  # as a dead band
_MODES = {steps[-1]: mode for mode, steps in CONTROL_STEPS.items()}


@dataclass(frozen=True)
class Variations:
    static: int
    event: int = 0


class Outstation:
    """Not thread-safe: change it within `Host.changing`. Every point starts at zero, online."""

    def __init__(
        self,
        address: int,
        master: int,
        points: Mapping[Key, Variations],
        on_control: Callable[[Control], CommandStatus],
        clock: Clock,
        event_capacity: int,
        quirks: Quirks,
    ) -> None:
        """`on_control` gets selects too; a control's `function` tells them apart. The capacity is each class's own."""
        self._points, self._on_control, self._clock = dict(sorted(points.items())), on_control, clock
        self._quirks = quirks
        self._events = EventBuffers(capacity=event_capacity)
        self.values: dict[Key, tuple[Value, int]] = dict.fromkeys(points, (0, ONLINE))  # with their flags
        self.session = QuirkySession(
            self,
            quirks,
            control_provider=self,
            events=self._events,
            outstation_address=address,
            master_address=master,
            clock=clock.monotonic,
            unsolicited=True,
        )

    def report(self, key: Key, event_class: int) -> None:
        """Make an event of an input's present value. A DI makes one only if it has changed."""
        self._record(key, *self.values[key], EventClass(event_class), round(self._clock.now() * 1000))

    def read(self, headers: Sequence[ObjectHeader]) -> bytes:
        return b"".join(self.read_blocks(headers))

    def read_blocks(self, headers: Sequence[ObjectHeader]) -> list[bytes]:
        return [block for header in headers for block in self._blocks(header)]

    def select(self, controls: Sequence[Control]) -> list[CommandStatus]:
        return [self._on_control(control) for control in controls]

    operate = select

    def _record(
        self, key: Key, value: Value, flags: int, in_class: EventClass, at_ms: int, batch: int | None = None
    ) -> None:
        table, index = key
        if table is Table.DI:
            self._events.record_binary(index, BinaryPoint(bool(value), flags), event_class=in_class, timestamp_ms=at_ms)
        else:
            number = Number(value, flags, EVENT_GROUPS[table], self._points[key].event, batch)
            self._events.record_analog(index, number, event_class=in_class, deadband=_EVERY_CHANGE, timestamp_ms=at_ms)

    def _blocks(self, header: ObjectHeader) -> Iterator[bytes]:
        if header.group == RESTART_GROUP and not self._quirks.refuses_keep_alive:
            yield RESTART_BIT + bytes([self.session.restart_indication])
            return
        named = 0 if header.is_class_request else header.variation

        def run_of(numbered: tuple[int, Key]) -> tuple[int, int, int, int]:
            position, (table, index) = numbered
            variation = named or self._points[table, index].static
            return STATIC_GROUPS[table], variation, index - position, position // _POINTS_IN_A_BLOCK

        for (group, variation, *_), run in groupby(enumerate(self._asked_for(header)), run_of):
            keys = [key for _, key in run]
            objects = b"".join(encode(group, variation, *self.values[key]) for key in keys)
            yield object_header(group, variation, start=keys[0][1], stop=keys[-1][1]) + objects

    def _asked_for(self, header: ObjectHeader) -> list[Key]:
        if header.event_class == 0:
            return list(self._points)
        table = next((table for table, group in STATIC_GROUPS.items() if group == header.group), None)
        layout = LAYOUTS.get((header.group, header.variation))
        if table is None or (header.variation and (layout is None or layout.packed_bits)):
            raise UnknownObject
        if header.start is not None and header.stop is not None:
            keys = [(table, index) for index in range(header.start, header.stop + 1)]
        elif header.indices is not None:
            keys = [(table, index) for index in header.indices]
        else:
            keys = [key for key in self._points if key[0] is table][: header.count]
        if not self._points.keys() >= set(keys):
            raise ParameterError
        return keys


class AnalogOutstation(Outstation):
    """It has only analog points, and its owner says what each event holds and when it happened."""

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
        """`variations` is by AI index, for static data and events alike."""
        points = {(Table.AI, index): Variations(variation, variation) for index, variation in variations.items()}
        super().__init__(address, master, points, self._obey, clock, event_capacity, quirks)
        self._on_set = on_set

    def show(self, index: int, value: float) -> None:
        self.values[Table.AI, index] = (value, ONLINE)

    def add_event(
        self,
        index: int,
        value: float,
        event_class: int,
        time_s: float,
        more_flags: int = 0,
        *,
        batch: int | None = None,
    ) -> None:
        """Events of one `batch` get a fragment to themselves."""
        self._record((Table.AI, index), value, ONLINE | more_flags, EventClass(event_class), int(time_s * 1000), batch)

    def is_full(self, event_class: int) -> bool:
        return self._events.count(EventClass(event_class)) >= self._events.capacity

    def _obey(self, control: Control) -> CommandStatus:
        if not isinstance(control.command, AnalogOutput):
            return CommandStatus.NOT_SUPPORTED
        selecting = control.function is FunctionCode.SELECT
        if selecting or self._on_set(control.index, int(control.command.value), _MODES[control.function]):
            return CommandStatus.SUCCESS
        return CommandStatus.OUT_OF_RANGE
