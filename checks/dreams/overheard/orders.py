"""Someone else's commands to a plant: the item that each is, and for how long its effect could be watched."""

import math
from dataclasses import dataclass, field

from mtkit.links.dnp3.app.messages import Mode
from mtkit.links.dnp3.app.objects import Table
from mtkit.links.dnp3.passive import Control
from mtkit.record.entries import Delivery, Outcome
from mtkit.record.journal import Moment

from ..controls import sending
from ..controls.effects import MODES, OUT_OF_RANGE, Effect, Order
from ..controls.set_points import IGNORED_S, is_settable
from ..entries import Frame, Observed, Ordered, Witnessed
from ..site import Plant
from ..traffic.frames import shown_in
from ..traffic.point_table import BAND, SUCCESS, PointTable
from .log import Log

_ITEMS = {(order.point, order.value): order.check for order in (*sending.ITEMS, sending.SET_BAND)}
_ITEMS |= dict.fromkeys(sending.BEYOND_RANGE, OUT_OF_RANGE)
_OUTCOMES = {True: Outcome.ACCEPTED, False: Outcome.REFUSED, None: Outcome.UNKNOWN}
_MOST_FRAMES = 500  # after one command


@dataclass
class _Watch:
    control: Control
    order: Order
    steps: list[str]
    before: dict[str, float]
    frames: list[Frame]  # from the last one before it
    since: float
    limit_s: float
    telling: bool  # whether it means anything if no event comes
    lines: list[int] = field(default_factory=list)
    answered: bool = False


class Orders:
    def __init__(self, log: Log, table: PointTable, plant: Plant) -> None:
        self._log, self._table, self._plant = log, table, plant
        self._names = {(Table.AO, index): name for name, index in table.outputs.items()}
        self._shown: dict[str, float] = {}
        self._last: Frame | None = None
        self._sent: dict[Control, tuple[Moment, int]] = {}
        self._modes: set[Mode] = set()
        self._watch: _Watch | None = None
        self.band_was_set = False

    def name_of(self, control: Control) -> str | None:
        return self._names.get(control.item.key) if control.item.key else None

    def take(self, frame: Frame) -> None:
        self._shown |= shown_in(frame, self._table)
        self._last = frame
        if watch := self._watch:
            watch.frames.append(frame)
            if watch.answered and (len(watch.frames) > _MOST_FRAMES or self._effect(watch).settled):
                self.end()

    def operating(self, control: Control, packet: int, *, listening: bool) -> None:
        self.end()
        now, name, value = self._log.moment(), self.name_of(control), control.value
        self._sent[control] = now, packet
        if name is None or self._last is None or not math.isfinite(value) or value % 1:
            return
        self.band_was_set |= name.startswith(BAND)
        order = Order(_ITEMS.get((name, int(value)), ""), name, int(value), control.mode)
        needed = (name, *(() if name.startswith(BAND) else SUCCESS))
        known = all(each in self._shown for each in needed if each in self._table.inputs)
        watch = _Watch(control, order, [], dict(self._shown), [self._last], now.time, IGNORED_S, listening and known)
        if order.check != OUT_OF_RANGE:
            watch.limit_s = self._table.profile.setting("settle_s" if self._effect(watch).target else "read_back_s")
        for step, check in self._uses(order).items():
            entry = Ordered(check, name, order.value, order.mode, self._last.seq, shown=watch.before)
            watch.steps.append(step)
            watch.lines.append(self._log.add(entry, step).seq)
        self._watch = watch

    def operated(self, control: Control, accepted: bool | None, detail: str) -> None:
        (at, packet), item = self._sent.pop(control), control.item
        value = control.value if math.isfinite(control.value) else None
        after_s = None if accepted is None else round(self._log.moment().time - at.time, 3)
        sent = item.group, item.variation, item.index, self.name_of(control), value, control.mode
        self._log.add(Witnessed(*sent, packet, accepted, detail, after_s), at=at)
        if self._watch and self._watch.control is control:
            self._deliver(self._watch, _OUTCOMES[accepted or control.mode is Mode.NO_ACK or accepted], detail)

    def tick(self) -> None:
        if self._watch and self._log.moment().time > self._watch.since + self._watch.limit_s:
            self.end()

    def deafened(self) -> None:
        if self._watch:
            self._watch.telling = False

    def forget(self) -> None:
        """What the plant said meanwhile is not known."""
        self.deafened()
        self.end()
        self._shown = {}

    def end(self) -> None:
        watch, self._watch = self._watch, None
        if watch:
            self._deliver(watch, Outcome.UNKNOWN, "")
            waited_s = round(self._log.moment().time - watch.since, 3) if watch.telling else 0
            for step in watch.steps:
                self._log.add(Observed(link_up=True, waited_s=min(waited_s, watch.limit_s)), step)

    def _uses(self, order: Order) -> dict[str, str]:
        """The steps that would have sent it, and for which check. The first change in each mode stands for the mode."""
        if order.check == OUT_OF_RANGE:
            return {sending.RANGE_STEP: OUT_OF_RANGE}
        uses = {sending.BAND_STEP if order.point.startswith(BAND) else sending.INVERTERS: order.check}
        changes = self._shown.get(order.point, order.value) != order.value and is_settable(order.point, order.value)
        if changes and order.mode not in self._modes:
            self._modes.add(order.mode)
            uses[sending.MODES_STEP] = MODES
        return uses

    def _deliver(self, watch: _Watch, outcome: Outcome, detail: str) -> None:
        for step, line in () if watch.answered else zip(watch.steps, watch.lines, strict=True):
            self._log.add(Delivery(line, watch.order.point, outcome, detail), step)
        watch.answered = True

    def _effect(self, watch: _Watch) -> Effect:
        return Effect(watch.order, watch.before, watch.frames[1:], self._table, self._plant, watch.frames[0])
