"""An order to a plant, and what came of it. The step waits on the same facts that the judges then read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from mtkit.links.dnp3.app.messages import Mode

from ..entries import STATIC, Frame
from ..site import Plant
from ..traffic.frames import Poll, as_polls
from ..traffic.point_table import BAND, BAND_UNITS, INVERTERS_IN_A_POINT, POWER, SUCCESS, Point, PointTable
from ..traffic.records import Event, Traffic

POWER_FACTOR, POWER_LIMIT, VPSET, AUTONOMOUS = "power_factor_setpoint", "power_limit", "vpset", "autonomous"
POWER_BAND = BAND + POWER
MODES, OUT_OF_RANGE = "control-modes", "out-of-range"
_METERED = ("3-2", "3-3", "3-4", "3-5")


@dataclass(frozen=True)
class Order:
    check: str  # empty for one that only prepares the next
    point: str
    value: int
    mode: Mode = Mode.DIRECT


@dataclass(frozen=True)
class Target:
    """Where the meter should get to, in counts."""

    point: Point
    value: float
    tolerance: float

    def excess(self, values: Mapping[str, float]) -> int:
        """1 above the range, -1 below it, 0 within. A power factor's sign is a matter of convention."""
        reading = values.get(self.point.name, 0)
        off = (reading if self.point.name == POWER else abs(reading)) - self.value
        return (off > self.tolerance) - (off < -self.tolerance)


class Effect:
    def __init__(
        self,
        order: Order,
        before: Mapping[str, float],
        frames: Sequence[Frame],
        table: PointTable,
        plant: Plant,
        follows: Frame | None = None,
    ) -> None:
        """`follows` is the frame before an order of a master that need not poll. Each frame then counts as a poll."""
        self.order, self.before, self.table, self._plant = order, before, table, plant
        self.traffic = Traffic(table, frames)
        self.is_overheard = follows is not None
        if follows is not None:
            self.traffic.polls = list(as_polls(Poll([follows], dict(before)), frames, table))

    @property
    def last(self) -> Poll:
        return self.traffic.polls[-1]

    @property
    def reads_back(self) -> bool:
        return self.order.point not in self.table.inputs or self.last.values.get(self.order.point) == self.order.value

    @property
    def concerns_inverters(self) -> bool:
        return not self.order.point.startswith(BAND)

    @property
    def bits_set_before(self) -> list[str]:
        return [name for name in SUCCESS if self.before.get(name)]

    @property
    def stale_bits(self) -> list[str]:
        """Those that were set before, and have neither been seen at zero nor changed since."""
        renewed = {event.point.name for event in self.traffic.changes}
        renewed |= {name for poll in self.traffic.polls for name in SUCCESS if poll.values.get(name) == 0}
        return [name for name in self.bits_set_before if name not in renewed]

    @property
    def never_zeroed(self) -> list[str]:
        """A new event with the old bits renews them, but does not show that they were cleared."""
        zeroed = {event.point.name for event in self.traffic.changes if event.sent.value == 0}
        zeroed |= {name for poll in self.traffic.polls for name in SUCCESS if poll.values.get(name) == 0}
        return [name for name in self.bits_set_before if name not in zeroed]

    @property
    def announcements(self) -> dict[str, Event | None]:
        """For each state that the order changed, the unsolicited event that told of its new value."""
        names = (self.order.point, *(SUCCESS if self.concerns_inverters else ()))
        return {name: self._announcement(name) for name in names if self._has_changed(name)}

    def _has_changed(self, name: str) -> bool:
        events = (event.sent.value for event in self.traffic.changes if event.point.name == name)
        values = {*events, *(poll.values.get(name) for poll in self.traffic.polls)}
        return name in self.last.values and values != {self.before.get(name)}

    def _announcement(self, name: str) -> Event | None:
        own = (each for each in self.traffic.changes if each.point.name == name and each.frame.unasked)
        return next((each for each in own if each.sent.value == self.last.values[name] and each.sent.is_good), None)

    @property
    def wanted_bits(self) -> list[int] | None:
        if (inverters := self._plant.inverters) is None:
            return None
        first = min(inverters, INVERTERS_IN_A_POINT)
        return [2**first - 1, 2 ** (inverters - first) - 1]

    @property
    def bits(self) -> list[int]:
        return [int(self.last.values.get(name, 0)) for name in SUCCESS]

    @property
    def succeeded(self) -> bool:
        if self.wanted_bits is None:
            return any(self.bits)
        return all(bits & wanted == wanted for bits, wanted in zip(self.bits, self.wanted_bits, strict=True))

    @property
    def is_metered(self) -> bool:
        return self.order.check in _METERED

    @cached_property
    def target(self) -> Target | None:
        percent = self.table.profile.setting("control_pct")
        if self.is_metered and self.order.point == POWER_FACTOR:
            return Target(self.table.inputs["power_factor"], abs(self.order.value), percent)
        if self.is_metered and self._plant.rated_kw:
            point = self.table.inputs[POWER]
            one_percent = self._plant.rated_kw / point.kilo_scale / 100
            return Target(point, self.order.value * one_percent, percent * one_percent)
        return None

    @property
    def is_blurred(self) -> bool:
        """A reading that came as an event may have moved by its dead band since, to the other side of the limit."""
        target, values = self.target, self.last.values
        if not (self.is_overheard and target) or any(each.group == STATIC for each in self.last.frame.objects):
            return False
        name = target.point.name
        share = values.get(BAND + name, self.table.profile.setting(BAND + name)) / BAND_UNITS
        return len({target.excess({name: values.get(name, 0) * (1 + sign * share)}) for sign in (-1, 1)}) > 1

    @property
    def settled(self) -> bool:
        if not (self.traffic.polls and self.reads_back):
            return False
        reported = not self.concerns_inverters or (self.succeeded and not self.stale_bits)
        announced = not self.order.check or all(self.announcements.values())  # putting back waits for no event
        return (
            reported and announced and not (self.target and (self.target.excess(self.last.values) or self.is_blurred))
        )
