"""Item 4-1 and the buffer rule: the records of a time without a master arrive afterwards, in order."""

import asyncio
from contextlib import ExitStack
from functools import partial
from itertools import count, pairwise, takewhile

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.text import listing
from mtkit.base.times import HOUR_S, QUARTER_S, duration, shown
from mtkit.record.entries import Attached, Options
from mtkit.suite.contract import Subject

from .. import tester
from ..base import (
    Check,
    Context,
    Evidence,
    Step,
    assuming,
    at,
    cut_short,
    plants_of,
    traffic,
    traffic_between,
    working,
)
from ..entries import Absence, Away, Drained, Frame, Returning
from ..master.stage import Use
from ..master.station import Station
from ..master.waiting import last_quarter, quarters_between
from ..readings.full_records import flaw
from ..traffic.records import Record, Traffic

say = Wording(__file__)

AWAY, BUFFER = "away", "buffer"
_NEEDED = 2
_QUIET_S = 10  # without a record, before a backlog counts as drained
_MOST_DRAINING_S = 1800


def away_step(subject: Subject, options: Options, waits_s: float) -> Step:
    """`waits_s` is how long the listening will still take by then."""
    assert subject.profile is not None
    seconds = min(subject.profile.setting("away_s"), options.window_s or float("inf"))
    title = say("away_step", length=duration(seconds))
    return Step(AWAY, subject.id, title, partial(_take_part, seconds), waits_s + seconds + _QUIET_S)


def buffer_step(subject: Subject) -> Step:
    return Step(BUFFER, subject.id, say("buffer_step"), working(_await_backlog), _QUIET_S)


async def _take_part(seconds: float, context: Context) -> None:
    outcome = await plants_of(context).stage.together(AWAY, Use.ABSENCE, partial(_stay_away, seconds, context))
    if outcome is not None:
        context.record(outcome[context.subject.id])


async def _stay_away(seconds: float, context: Context) -> dict[str, Absence]:
    plants, journal = plants_of(context), context.run.journal
    up = [station for station in plants.stations.values() if station.up]
    with ExitStack() as stack:
        async with plants.away():
            left = journal.append(Away(seconds))
            await asyncio.sleep(seconds)
            back = journal.append(Returning())
            heard = {station: stack.enter_context(station.collecting()) for station in up}
        owed = len(quarters_between(left.time, back.time))
        await asyncio.gather(*(_await_records(station, frames, owed) for station, frames in heard.items()))
    return {name: Absence(left.time, back.time, back.seq, each in up) for name, each in plants.stations.items()}


async def _await_records(station: Station, frames: list[Frame], owed: int) -> None:
    def arrived() -> bool:
        return station.up and len(Traffic(station.table, frames).records) >= owed

    await station.changes.until(arrived, station.table.profile.setting("record_s"))
    await asyncio.sleep(_QUIET_S)


async def _await_backlog(context: Context, station: Station) -> None:
    """The start-up polls have fetched it, unless the plant only sends it unasked."""
    for _ in range(_MOST_DRAINING_S // _QUIET_S):
        with station.collecting() as frames:
            await asyncio.sleep(_QUIET_S)
        if not Traffic(station.table, [frame for frame in frames if frame.unasked]).records:
            context.record(Drained())
            return


def _by_quarter(evidence: Evidence, records: list[Record]) -> dict[int, Record]:
    slack = evidence.profile.setting("clock_s")
    quarters = ((last_quarter(record.time + slack), record) for record in records)
    return {quarter: record for quarter, record in quarters if abs(record.time - quarter) <= slack}


def _disorder(records: list[Record]) -> Finding | None:
    for earlier, later in pairwise(records):
        if later.time < earlier.time:
            return at(say.failed("disorder", first=shown(earlier.time), second=shown(later.time)), later.frame)
    return None


def _judge_absence(evidence: Evidence) -> Finding:
    absence = evidence.attempt(AWAY).last(Absence)
    if absence is None:
        return cut_short()
    if not (absence.was_up and any(absence.since < each.seq < absence.seq for each in evidence.of(Attached))):
        return say.inconclusive("no_link").adding(entries=[absence.seq])
    quarters = quarters_between(absence.left, absence.back)
    arrived = _by_quarter(evidence, traffic_between(evidence, absence.since, absence.seq).records)
    kept = [record for quarter, record in arrived.items() if quarter in quarters]
    lost = listing(shown(quarter, "%H:%M") for quarter in quarters if quarter not in arrived)
    facts = {"length": duration(absence.back - absence.left), "count": len(kept), "lost": lost}
    long_enough = round(absence.back - absence.left) >= evidence.profile.setting("away_s")
    if len(kept) < _NEEDED <= len(quarters):
        finding = assuming(say.failed("lost", **facts), evidence, "record_s", "clock_s")
        finding = finding.adding(assumptions=[say("no_other_master")] if evidence.captured else [])
    elif breach := _disorder(kept) or next(filter(None, (flaw(evidence, each) for each in kept)), None):
        finding = breach
    elif len(kept) < _NEEDED or not long_enough:
        finding = say.inconclusive("too_short", **facts)
    else:
        finding = say.passed("kept", times=listing((shown(each.time, "%H:%M") for each in kept), most=6), **facts)
        finding = finding.adding(advisories=[say("some_lost", lost=lost)] if len(kept) < len(quarters) else [])
        finding = finding.adding(advisories=tester.on_backlog(evidence, kept, absence.back))
    measured = {"away_s": round(absence.back - absence.left), "expected": len(quarters), "received": len(kept)}
    return finding.adding(measured=measured, entries=[absence.seq, *(record.frame.seq for record in kept[:_NEEDED])])


def _judge_buffer(evidence: Evidence) -> Finding:
    drained, seen, setting = evidence.attempt(BUFFER).last(Drained), traffic(evidence), evidence.profile.setting
    if drained is None:
        return cut_short()
    connected = seen.frames[0]
    backlog = [record for record in seen.records if record.time < connected.time and not record.missing(seen.table)]
    held = _by_quarter(evidence, backlog)
    newest = last_quarter(connected.time)
    if newest not in held and connected.time - newest < setting("late_s"):  # it was still being made
        newest -= QUARTER_S
    depth = sum(1 for _ in takewhile(held.__contains__, count(newest, -QUARTER_S)))
    needed, hours = int(setting("buffer_records")), evidence.site.plant_of(evidence.subject).offline_hours
    owed = min(int((hours or 0) * HOUR_S - setting("late_s")) // QUARTER_S, needed)
    facts = {"depth": depth, "held": len(held), "needed": needed, "owed": owed}
    # Only the newest has a poll near enough to bear it out.
    if breach := _disorder(backlog) or (flaw(evidence, held[newest]) if newest in held else None):
        finding = breach
    elif depth >= needed:
        finding = say.passed("deep", length=duration(depth * QUARTER_S), **facts)
    elif depth < owed:
        finding = say.failed("shallow", gap=shown(newest - depth * QUARTER_S), **facts)
        finding = finding.adding(assumptions=[say("offline_word", hours=hours)])
    else:
        finding = say.inconclusive("not_shown", hours=needed * QUARTER_S // HOUR_S + 1, **facts)
    return at(finding, backlog[0].frame if backlog else connected).adding(measured={"depth": depth, "held": len(held)})


ABSENCE = Check("4-1", say, "absence", _judge_absence, AWAY)
DEPTH = Check("buffer", say, "buffer", _judge_buffer, BUFFER)
