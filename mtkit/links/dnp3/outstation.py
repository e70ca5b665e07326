"""One simulated outstation: its points, events and controls. This is where py1815's private names are used."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from py1815.application import ObjectHeader, object_header
from py1815.control import CommandStatus
from py1815.events import Event, EventBuffers, EventClass
from py1815.objects import AnalogPoint, BinaryPoint
from py1815.session import Control, ParameterError, Session, UnknownObject, _Block

from mtkit.base.clock import Clock
from mtkit.links.dnp3.layouts import EVENT_GROUPS, LAYOUTS, STATIC_GROUPS, Key, Table
from mtkit.links.dnp3.objects import ONLINE, encode
from mtkit.links.interface import Value

_POINTS_IN_A_BLOCK = 100  # so that a block of any variation fits a fragment
_EVERY_CHANGE = -1  # as a dead band


@dataclass(frozen=True)
class Variations:
    static: int
    event: int = 0


@dataclass(frozen=True)
class _Number(AnalogPoint):
    """An event that says which object it is sent as."""

    group: int = 0
    variation: int = 0


class _Session(Session):
    """The library sends every analog event as one integer variation, and has no counter events."""

    def _event_blocks(self, chosen: Sequence[tuple[Event, int]], headers: Sequence[ObjectHeader]) -> list[_Block]:
        def own_object(pair: tuple[Event, int]) -> tuple[int, int] | None:
            point, header = pair[0].point, headers[pair[1]]
            named = header.variation and header.event_class is None
            return (point.group, point.variation) if isinstance(point, _Number) and not named else None

        blocks = []
        for own, run in groupby(chosen, own_object):
            if own is None:
                blocks += super()._event_blocks(list(run), headers)
            else:
                blocks.append(_Block(*own, [(event, position, _encoded(event)) for event, position in run]))
        return blocks


def _encoded(event: Event) -> bytes:
    point = event.point
    assert isinstance(point, _Number)
    return encode(point.group, point.variation, point.value, point.flags, event.timestamp_ms)


class Outstation:
    """Not thread-safe: change it within `Outstations.changing`. Every point starts at zero, online."""

    def __init__(
        self,
        address: int,
        master: int,
        points: Mapping[Key, Variations],
        on_control: Callable[[Control], CommandStatus],
        clock: Clock,
        event_capacity: int,
        new_session: Callable[..., Session] = _Session,
    ) -> None:
        """`on_control` gets selects too; a control's `function` tells them apart."""
        self._points, self._on_control, self._clock = dict(sorted(points.items())), on_control, clock
        self._events = EventBuffers(capacity=event_capacity)
        self.values: dict[Key, tuple[Value, int]] = dict.fromkeys(points, (0, ONLINE))  # with their flags
        self.session = new_session(
            self,
            control_provider=self,
            events=self._events,
            outstation_address=address,
            master_address=master,
            clock=clock.monotonic,
            unsolicited=True,
        )

    def report(self, key: Key, event_class: int) -> None:
        """Make an event of an input's present value. A DI makes one only if it has changed."""
        (table, index), (value, flags) = key, self.values[key]
        now_ms, in_class = round(self._clock.now() * 1000), EventClass(event_class)
        if table is Table.DI:
            state = BinaryPoint(bool(value), flags)
            self._events.record_binary(index, state, event_class=in_class, timestamp_ms=now_ms)
        else:
            number = _Number(value, flags, EVENT_GROUPS[table], self._points[key].event)
            self._events.record_analog(index, number, event_class=in_class, deadband=_EVERY_CHANGE, timestamp_ms=now_ms)

    def read(self, headers: Sequence[ObjectHeader]) -> bytes:
        return b"".join(self.read_blocks(headers))

    def read_blocks(self, headers: Sequence[ObjectHeader]) -> list[bytes]:
        return [block for header in headers for block in self._blocks(header)]

    def select(self, controls: Sequence[Control]) -> list[CommandStatus]:
        return [self._on_control(control) for control in controls]

    operate = select

    def _blocks(self, header: ObjectHeader) -> Iterator[bytes]:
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
