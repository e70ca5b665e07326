"""The steps that command a plant. Each reads its set-points first, and puts them back however it ends."""

import asyncio
from collections.abc import Mapping, Sequence
from functools import partial

from mtkit.base.catalog import Wording
from mtkit.base.text import Text, listing
from mtkit.links.dnp3.app.messages import Mode
from mtkit.links.interface import Value
from mtkit.record.entries import Outcome
from mtkit.suite.contract import Subject

from ..base import Check, Context, Step, plants_of, working
from ..entries import Observed, Ordered, ReadFirst, Unreadable
from ..master.connection import Plants
from ..master.station import Station
from ..site import COMMAND_RANGES, Kind, Plant
from ..traffic.point_table import PointTable
from .effects import AUTONOMOUS, MODES, OUT_OF_RANGE, POWER_BAND, POWER_FACTOR, POWER_LIMIT, VPSET, Effect, Order

say = Wording(__file__)

INVERTERS, BAND_STEP, MODES_STEP, RANGE_STEP = "inverters", "set_band", "modes", "range"
ITEMS = (
    Order("3-1", AUTONOMOUS, 0),
    Order("3-2", POWER_FACTOR, 90),
    Order("3-3", POWER_FACTOR, 100),
    Order("3-4", POWER_LIMIT, 80),
    Order("3-5", POWER_LIMIT, 100),
    Order("3-6", AUTONOMOUS, 1),
    Order("3-7", VPSET, 105),
)
_FOLLOWS = {"3-1": "3-6", "3-2": "3-3", "3-4": "3-5"}  # the second shows nothing without the first
SET_BAND = Order("3-8", POWER_BAND, 250)
_IN_EACH_MODE = {Kind.RENEWABLE: (POWER_FACTOR, (99, 98, 97)), Kind.STORAGE: (POWER_BAND, (260, 270, 280))}
BEYOND_RANGE = ((POWER_FACTOR, 89), (POWER_LIMIT, 9), (VPSET, 110))
_DETOURS = {POWER_FACTOR: 95, POWER_LIMIT: 90, VPSET: 106, POWER_BAND: 300}
_BAND_RANGE = range(2**15)  # what g41v2 can carry
_POLL_S = 1
_PAUSE_S = 2  # so that one order's events are not taken for the next one's
_USUAL_S = 5
_IGNORED_S = 10  # how long an out-of-range value is watched


def steps(plant: Plant, subject: Subject, checks: Sequence[Check]) -> list[Step]:
    ids = {check.id for check in checks}
    point, values = _IN_EACH_MODE[plant.kind]
    each_steps_orders = {
        INVERTERS: [order for order in ITEMS if order.check in ids or _FOLLOWS.get(order.check) in ids],
        BAND_STEP: [SET_BAND],
        MODES_STEP: [Order(MODES, point, value, mode) for value, mode in zip(values, Mode, strict=True)],
        RANGE_STEP: [Order(OUT_OF_RANGE, *each) for each in BEYOND_RANGE],
    }
    assert subject.profile is not None
    table, needed = PointTable(subject.profile), {check.step for check in checks}
    return [
        Step(
            name,
            subject.id,
            say(f"step.{name}"),
            working(partial(_carry_out, orders)),
            len(orders) * (_IGNORED_S if name == RANGE_STEP else _USUAL_S),
            _actions(orders, table, plant),
        )
        for name, orders in each_steps_orders.items()
        if name in needed
    ]


def _actions(orders: Sequence[Order], table: PointTable, plant: Plant) -> tuple[Text, ...]:
    lines = [
        say("action", point=table.output_title(order.point), value=order.value, mode=mode_name(order.mode))
        for order in orders
    ]
    for point in dict.fromkeys(order.point for order in orders):
        title = table.output_title(point)
        if point == AUTONOMOUS:
            lines.append(say("back_to_normal", point=title, value=int(plant.normal.autonomous)))
        elif orders[0].check == OUT_OF_RANGE:
            lines.append(say("back", point=title))
        else:
            lines.append(say("detour_and_back", point=title, value=_DETOURS[point]))
    return tuple(lines)


def mode_name(mode: Mode) -> Text:
    return say(f"mode.{mode}")


def _original(point: str, shown: Mapping[str, float], plant: Plant) -> int | None:
    """What to put back. A value that no command could set, such as the 0 of a new device, will not do."""
    if point in shown and shown[point] in COMMAND_RANGES.get(point, _BAND_RANGE):
        return int(shown[point])
    normal = getattr(plant.normal, point, None)
    return None if normal is None else int(normal)


async def _carry_out(orders: Sequence[Order], context: Context, station: Station) -> None:
    if (poll := await station.poll()) is None:
        return
    plant, originals = context.site.plant_of(station.subject), {}
    for point in dict.fromkeys(order.point for order in orders):
        if (value := _original(point, poll.values, plant)) is None:
            context.record(Unreadable(point=point, value=poll.values.get(point)))
        else:
            originals[point] = value
    if originals:
        context.record(ReadFirst(values=originals, report=poll.frame.seq))
        await _Session(context, station, originals).give_all([order for order in orders if order.point in originals])


class _InMode:
    """The connection as a channel whose commands go out in the mode that was last chosen."""

    def __init__(self, plants: Plants) -> None:
        self._plants, self.mode = plants, Mode.DIRECT
        self.is_up, self.wait_up, self.serves = plants.is_up, plants.wait_up, plants.serves

    async def write(self, subject: str, name: str, value: Value) -> None:
        await self._plants.write(subject, name, value, self.mode)


class _Session:
    def __init__(self, context: Context, station: Station, originals: Mapping[str, int]) -> None:
        self._context, self._station, self._originals = context, station, originals
        self._channel = _InMode(plants_of(context))
        self._commander = context.commander_over(self._channel)
        self._changed: set[str] = set()  # may differ from the original
        self._accepted: set[Mode] = set()

    async def give_all(self, orders: Sequence[Order]) -> None:
        table = self._station.table
        what = listing(say("value", point=table.output_title(name), value=was) for name, was in self._originals.items())
        async with self._commander.changing(say("by_hand", values=what), self._restore):
            for order in orders:
                if not await self._give(order):
                    return

    async def _give(self, order: Order, *, may_detour: bool = True) -> bool:
        """False if it is not known how the plant now stands."""
        if (before := await self._station.poll()) is None:
            return False
        if may_detour and before.values.get(order.point) == order.value:
            detour = Order("", order.point, _DETOURS[order.point])
            return await self._give(detour, may_detour=False) and await self._give(order, may_detour=False)
        self._context.record(Ordered(**vars(order), before=before.frame.seq))
        outcome = await self._send_and_watch(order, before.values)
        self._context.record(Observed(link_up=await self._station.poll() is not None))
        return outcome in (Outcome.ACCEPTED, Outcome.REFUSED)

    async def _send_and_watch(self, order: Order, before: Mapping[str, float]) -> Outcome:
        station, clock, setting = self._station, self._context.clock, self._context.profile.setting
        plant = self._context.site.plant_of(station.subject)
        with station.collecting() as frames:
            self._channel.mode = order.mode
            outcome = await self._commander.send(order.point, order.value, partial(self._note, order))
            effect = Effect(order, before, [], station.table, plant)
            limit_s = setting("settle_s" if effect.target else "read_back_s")
            deadline = clock.monotonic() + (_IGNORED_S if order.check == OUT_OF_RANGE else limit_s)
            while outcome.may_have_acted and not effect.settled and clock.monotonic() < deadline:
                await asyncio.sleep(_POLL_S)
                await station.poll()
                effect = Effect(order, before, frames, station.table, plant)
        if effect.settled and outcome is Outcome.ACCEPTED and order.value == self._originals[order.point]:
            self._changed.discard(order.point)
        await asyncio.sleep(_PAUSE_S)
        return outcome

    def _note(self, order: Order, outcome: Outcome) -> None:
        if outcome.may_have_acted:
            self._changed.add(order.point)
        if outcome is Outcome.ACCEPTED:
            self._accepted.add(order.mode)

    async def _restore(self) -> bool:
        only_select = Mode.SELECT in self._accepted and Mode.DIRECT not in self._accepted
        self._channel.mode = Mode.SELECT if only_select else Mode.DIRECT
        shown = poll.values if (poll := await self._station.poll()) else {}
        for point, value in reversed(list(self._originals.items())):
            # A plant may refuse an out-of-range value and take it all the same.
            strayed = shown.get(point) != value and (point, shown.get(point)) in BEYOND_RANGE
            if point in self._changed or strayed:
                self._changed.add(point)
                if await self._commander.send(point, value) is Outcome.ACCEPTED and await self._reads(point, value):
                    self._changed.discard(point)
        return not self._changed

    async def _reads(self, point: str, value: int) -> bool:
        clock = self._context.clock
        deadline = clock.monotonic() + self._context.profile.setting("read_back_s")
        while self._station.up and clock.monotonic() < deadline:
            await asyncio.sleep(_PAUSE_S)
            poll = await self._station.poll()
            if poll and (point not in self._station.table.inputs or poll.values.get(point) == value):
                return True
        return False
