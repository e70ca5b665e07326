"""The steps that cut the power: of the whole system, or of one plant's logger."""

import asyncio
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial

from mtkit.base.catalog import Wording
from mtkit.suite.contract import Subject

from .. import on_site
from ..base import Context, Step, plants_of
from ..entries import Cutting, Frame, Outage, Restoring
from ..master.stage import Use
from ..master.station import Station
from ..master.waiting import last_quarter, next_quarter
from ..site import DreamsSite
from ..traffic.records import Traffic

say = Wording(__file__)

SYSTEM, LOGGER = "system", "logger"
_PROBE_S = 5
_USUAL_S = 60
_CLEAR_S = 300  # before a quarter-hour whose record another step is waiting for


def step(name: str, site: DreamsSite, subject: Subject) -> Step:
    return Step(
        name,
        subject.id,
        say(f"step.{name}"),
        _take_part,
        _USUAL_S,
        offers=on_site.offers(name, site, subject),
        changes=(name,),
    )


async def _take_part(context: Context) -> None:
    """All plants share one cut of the system. Each then notes what concerns itself."""
    plants, own = plants_of(context), context.subject.id
    whole = context.step.id == SYSTEM
    cut = partial(_cut, context, list(plants.stations.values()) if whole else [plants.stations[own]])
    outcome = await plants.stage.together(
        SYSTEM if whole else own, Use.CUT, cut, volunteer=on_site.has_trigger(context)
    )
    if outcome is not None:
        context.record(outcome[own])


async def _cut(context: Context, affected: Sequence[Station]) -> dict[str, Outage]:
    if not on_site.can_cue(context):
        return {station.subject: Outage(None) for station in affected}
    plants, journal = plants_of(context), context.run.journal
    await _clear_of_quarter(context)
    was_up = {station: station.up_since for station in plants.stations.values() if station.up}
    cut = [station for station in affected if station in was_up]
    if not cut:
        return {station.subject: Outage(None, was_up=False) for station in affected}
    others = [station for station in was_up if station not in cut]

    def all_offline() -> bool:
        return not any(station.up for station in cut)

    def all_back() -> bool:
        """Without a restart it may be a link that was lost for a moment, and only the operator knows."""
        return bool(offline) and all(station.up and station.restarted_at > began.time for station in offline)

    probes = [asyncio.create_task(_probe(station)) for station in cut]
    with ExitStack() as stack:
        for probe in probes:
            stack.callback(probe.cancel)
        began = journal.append(Cutting(context.step.id))
        async with on_site.cued(context, all_offline, all_back) as cue:
            await plants.changes.until(all_offline, context.profile.setting("offline_s") if cue.done else 0)
            await asyncio.gather(*(station.poll() for station in others))
            offline = [station for station in cut if not station.up]
            dragged = [station.subject for station in others if station.up_since != was_up[station]]
            ended = journal.append(Restoring(context.step.id))
            heard = {station: stack.enter_context(station.collecting()) for station in offline}
        if cue.done and cue.undone:
            await asyncio.gather(*(_await_return(station, frames) for station, frames in heard.items()))
    shared = cue, began.seq, ended.seq, len(others), dragged
    return {station.subject: Outage(*shared, station in cut, station in offline) for station in affected}


async def _clear_of_quarter(context: Context) -> None:
    now, late_s = context.clock.now(), context.profile.setting("late_s")
    if plants_of(context).stage.has_listeners:
        quarter = next_quarter(now) if next_quarter(now) - now < _CLEAR_S else last_quarter(now)
        await asyncio.sleep(quarter + late_s + _PROBE_S - now)


async def _probe(station: Station) -> None:
    while await station.poll():
        await asyncio.sleep(_PROBE_S)


async def _await_return(station: Station, frames: list[Frame]) -> None:
    def has_full_record() -> bool:
        return any(not record.missing(station.table) for record in Traffic(station.table, frames).records)

    setting = station.table.profile.setting
    if await station.changes.until(lambda: station.up, setting("boot_s")):
        await station.changes.until(has_full_record, setting("record_s"))
        await asyncio.sleep(_PROBE_S)  # a newer record may be right behind
        await station.poll()
