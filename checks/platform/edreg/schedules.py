"""A day's charge and discharge schedule: 96 slots of 15 minutes, from midnight in Taipei. Charging is negative."""

import random
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.times import QUARTER_S, TAIPEI, TAIPEI_OFFSET_S
from mtkit.tables.options import ReadOptions

from ..commands.table5_dispatch import trial_capacities
from ..site import Bid
from .contract import DAY_AHEAD, TODAY

say = Wording(__file__)

SLOTS = 96
IDLE = (0.0,) * SLOTS
_IDLE_AHEAD_S = 7200
_CHARGING, _DISCHARGING = range(10 * 4, 14 * 4), range(17 * 4, 21 * 4)  # the solar peak, and the evening peak


def day_of(unix_s: float) -> date:
    return datetime.fromtimestamp(unix_s, TAIPEI).date()


def days_at(unix_s: float) -> dict[str, date]:
    """Whose schedule each operation fetches."""
    return {TODAY: day_of(unix_s), DAY_AHEAD: day_of(unix_s) + timedelta(days=1)}


def generated(bid: Bid, day: date, step_mw: float, now: float) -> list[float]:
    """The same whenever that day is asked for, except that the next two hours are idle: time to discard it."""
    chance = random.Random(f"{bid.code} {day}")
    powers = chance.choices(
        [mw for mw in trial_capacities(bid, step_mw) if mw <= bid.capacity_mw] or [0], k=len(_CHARGING)
    )
    by_slot = dict(zip(_CHARGING, (-power for power in powers), strict=True))
    by_slot |= dict(zip(_DISCHARGING, reversed(powers), strict=True))
    return [
        0 if now - QUARTER_S < slot["start"] < now + _IDLE_AHEAD_S else by_slot.get(number, 0)
        for number, slot in enumerate(slots(day, IDLE))
    ]


def slots(day: date, powers_mw: Sequence[float]) -> list[dict[str, float]]:
    midnight = int(datetime.combine(day, time(), TAIPEI).timestamp())
    starts = range(midnight, midnight + SLOTS * QUARTER_S, QUARTER_S)
    return [
        {"slot": number, "start": start, "end": start + QUARTER_S, "capacity": power}
        for number, (start, power) in enumerate(zip(starts, powers_mw, strict=True), start=1)
    ]


def read_schedule(path: Path, bid: Bid) -> list[float]:
    """One day, labelled 00:00 to 23:45 or 00:15 to 24:00. It is served for whichever day is asked."""
    from mtkit.tables.columns.header_words import Quantity
    from mtkit.tables.series.log import read_log

    log = read_log(path, ReadOptions(date=date(2026, 1, 1)))
    column = log.column(Quantity.POWER)
    if column is None or column.unit is None:
        raise InputError(say("no_power"), path)
    times, powers = log.times.tolist(), [round(kw / 1000, 6) for kw in column.values.tolist()]
    in_step = times == [times[0] + slot * QUARTER_S for slot in range(SLOTS)]
    if not in_step or (times[0] + TAIPEI_OFFSET_S) % (SLOTS * QUARTER_S) not in (0, QUARTER_S):
        raise InputError(say("not_a_day", rows=len(times)), path)
    for number, power in enumerate(powers, start=1):
        if not abs(power) <= bid.capacity_mw:  # an empty cell fails this too
            raise InputError(say("beyond", slot=number, code=bid.code, capacity=bid.capacity_mw), path)
    return powers
