"""Item 2-4: a full record arrives unasked at each quarter-hour. Its step also gathers what the protocol rules need."""

import asyncio
import math
from collections.abc import Sequence
from functools import partial
from itertools import count

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding, Verdict
from mtkit.base.text import listing
from mtkit.base.times import QUARTER_S, duration, shown, time_of_day
from mtkit.record.entries import Blind, Options
from mtkit.suite.contract import Subject

from .. import tester
from ..base import Check, Context, Evidence, Step, assuming, at, first_of, listening, traffic
from ..entries import Quarter
from ..master.station import Station
from ..master.waiting import next_quarter
from ..traffic.records import Record, Traffic
from .full_records import flaw

say = Wording(__file__)

STEP = "listen"
_SAMPLE_S = 100  # over a minute, so that keep-alives still happen
_SPARE_QUARTERS = 2  # in place of those that a power cut or a lost link spoils
_CLOCK_ADVISORY_S = 3


def step(subject: Subject, checks: Sequence[Check], options: Options) -> Step:
    assert subject.profile is not None
    quarters = max(int(subject.profile.setting("quarters")), 1) if CHECK in checks else 1
    seconds = options.window_s or quarters * QUARTER_S
    listen = partial(_listen, seconds, 0 if options.window_s else quarters)
    return Step(STEP, subject.id, say("step", length=duration(seconds)), listening(listen), seconds, background=True)


async def _listen(seconds: float, quarters: int, context: Context, station: Station) -> None:
    now, late_s = context.clock.now, context.profile.setting("late_s")
    end = now() + seconds
    latest = math.inf if quarters else end  # a window that the user chose is kept to
    sampler = asyncio.create_task(_sample(station))
    try:
        for quarter in count(next_quarter(now()), QUARTER_S):
            if quarter > end + (_SPARE_QUARTERS * QUARTER_S if quarters > 0 else 0):
                break
            with station.collecting() as frames:
                await asyncio.sleep(min(quarter + late_s, latest) - now())
            watched = quarter + late_s <= latest and (station.up_since or math.inf) <= quarter - late_s
            context.record(Quarter(quarter=quarter, watched=watched))
            came = Traffic(station.table, [e for e in frames if e.unasked and e.time >= quarter - late_s]).records
            quarters -= watched or bool(came)
        await asyncio.sleep(end - now())
    finally:
        sampler.cancel()


async def _sample(station: Station) -> None:
    while True:
        await station.poll()
        await asyncio.sleep(_SAMPLE_S)


def _judge(evidence: Evidence) -> Finding:
    records = traffic(evidence).records
    quarters = evidence.attempt(STEP).of(Quarter)
    findings = [(entry.quarter, finding) for entry in quarters if (finding := _quarter(evidence, entry, records))]
    good = [quarter for quarter, finding in findings if finding.verdict is Verdict.PASS]
    needed = max(int(evidence.profile.setting("quarters")), 1)
    if breaches := [finding for _, finding in findings if finding.verdict is Verdict.FAIL]:
        finding = first_of(breaches)
    elif len(good) < needed:
        finding = say.inconclusive("too_few", count=len(good), needed=needed)
    else:
        finding = say.passed("on_time", times=listing((shown(quarter, "%H:%M") for quarter in good), most=8))
    for _, each in findings:
        finding = finding.adding(entries=each.entries, advisories=each.advisories)
    if spoilt := len(quarters) - len(findings):
        finding = finding.adding(details=[say("spoilt", count=spoilt)])
    late_s = evidence.profile.setting("late_s")
    on_time = [each for each in records if any(abs(each.time - quarter) <= late_s for quarter in good)]
    measured = {"quarters": len(findings), "on_time": len(good)}
    finding = finding.adding(measured=measured, advisories=tester.on_rows(evidence, on_time))
    return assuming(finding, evidence, "late_s", "clock_s")


def _quarter(evidence: Evidence, entry: Quarter, records: list[Record]) -> Finding | None:
    """None where the link was not up throughout, and so nothing can be held against the plant."""
    quarter, late_s = entry.quarter, evidence.profile.setting("late_s")
    near = [record for record in records if abs(record.frame.time - quarter) <= late_s]
    findings = [_record(evidence, quarter, record) for record in near]
    if passed := next((finding for finding in findings if finding.verdict is Verdict.PASS), None):
        return passed
    blind = any(quarter - late_s <= each.time <= entry.time for each in evidence.of(Blind))
    if blind or not entry.watched:
        return None
    if findings:
        return findings[-1]
    for record in records:
        if abs(record.time - quarter) <= late_s and record.frame.unasked:
            facts = {"time": time_of_day(quarter), "seconds": record.frame.time - quarter, "limit": late_s}
            return at(say.failed("late", **facts), record.frame)
    return say.failed("absent", time=time_of_day(quarter), limit=late_s).adding(entries=[entry.seq])


def _record(evidence: Evidence, quarter: int, record: Record) -> Finding:
    if not record.frame.unasked:
        return at(say.failed("only_polled", time=time_of_day(quarter)), record.frame)
    stamp = max(record.time, record.anchor.time, key=lambda time: abs(time - quarter))
    if abs(stamp - quarter) > evidence.profile.setting("clock_s"):
        facts = {"time": shown(quarter), "stamp": shown(stamp), "off": duration(stamp - quarter)}
        return at(say.failed("wrong_time", point=record.anchor.point.title, **facts), record.frame)
    if breach := flaw(evidence, record):
        return breach
    ahead_s = record.anchor.time - record.frame.time
    advisories = [say("clock_off", seconds=round(abs(ahead_s)))] if abs(ahead_s) > _CLOCK_ADVISORY_S else []
    return at(say.passed("on_time", times=time_of_day(quarter)), record.frame).adding(advisories=advisories)


CHECK = Check("2-4", say, "periodic", _judge, STEP)
