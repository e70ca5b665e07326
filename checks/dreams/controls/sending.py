"""The steps that command a plant. Each reads its set-points first, and puts them back however it ends."""

from collections.abc import Mapping, Sequence
from functools import partial

from mtkit.base.catalog import Wording
from mtkit.base.text import Text
from mtkit.links.dnp3.app.messages import Mode
from mtkit.record.entries import Outcome
from mtkit.record.ledger import Standing
from mtkit.suite.contract import Subject

from ..base import Check, Context, Step, working
from ..entries import Observed, Ordered, ReadFirst, Unreadable
from ..master.station import Station
from ..site import Kind, Plant
from ..traffic.point_table import BAND, PointTable
from .effects import AUTONOMOUS, MODES, OUT_OF_RANGE, POWER_BAND, POWER_FACTOR, POWER_LIMIT, VPSET, Order
from .set_points import IGNORED_S, SetBack, is_settable, send_and_watch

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
_USUAL_S = 5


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
            len(orders) * (IGNORED_S if name == RANGE_STEP else _USUAL_S),
            _actions(orders, table, plant),
            changes=tuple(dict.fromkeys(order.point for order in orders)),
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
    if is_settable(point, shown.get(point)):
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
        await _Session(context, station, originals, [order for order in orders if order.point in originals]).give_all()


class _Session:
    def __init__(
        self, context: Context, station: Station, originals: Mapping[str, int], orders: Sequence[Order]
    ) -> None:
        self._context, self._station, self._orders = context, station, orders
        self._accepted: set[Mode] = set()
        self._undos = {point: self._undo_of(point, was) for point, was in originals.items()}

    async def give_all(self) -> None:
        async with self._context.changing(*self._undos.values()):
            for order in self._orders:
                if not await self._give(order):
                    return

    def _undo_of(self, point: str, original: int) -> SetBack:
        tried = (*(order.value for order in self._orders if order.point == point), _DETOURS.get(point, original))
        what = say("by_hand", point=self._station.table.output_title(point), value=original)
        change = Standing(self._station.subject, point, what, original, tried, moves_power=not point.startswith(BAND))
        return SetBack(self._context.restoring(), change, self._accepted)

    async def _give(self, order: Order, *, may_detour: bool = True) -> bool:
        """False if it is not known how the plant now stands."""
        if (before := await self._station.poll()) is None:
            return False
        if may_detour and before.values.get(order.point) == order.value:
            detour = Order("", order.point, _DETOURS[order.point])
            return await self._give(detour, may_detour=False) and await self._give(order, may_detour=False)
        self._context.record(Ordered(**vars(order), before=before.frame.seq))
        undo = self._undos[order.point]
        outcome, effect = await send_and_watch(self._context, order, before.values, partial(undo.was_sent, order))
        undo.saw(outcome, effect)
        self._context.record(Observed(link_up=await self._station.poll() is not None))
        return outcome in (Outcome.ACCEPTED, Outcome.REFUSED)
