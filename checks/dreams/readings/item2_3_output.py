"""Item 2-3: after the output changes, a time-stamped dead-band event arrives within 3 s."""

import asyncio

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.times import shown
from mtkit.suite.contract import Subject

from .. import on_site, tester
from ..base import (
    RENEWABLE,
    Check,
    Context,
    Evidence,
    Step,
    assuming,
    at,
    cut_short,
    poll_of,
    poll_once,
    table_of,
    traffic_between,
    working,
)
from ..entries import Watched
from ..master.station import Station
from ..putting_back import OUTPUT
from ..site import DreamsSite
from ..traffic.point_table import BAND, BAND_UNITS, POWER
from ..traffic.records import Event

say = Wording(__file__)

STEP = OUTPUT
_SAMPLE_S = 1
_WATCH_S = 15  # well past the limit, to tell a late event from none


def step(site: DreamsSite, subject: Subject) -> Step:
    return Step(
        STEP,
        subject.id,
        say("step"),
        working(_change),
        _WATCH_S,
        offers=on_site.offers(STEP, site, subject),
        changes=(STEP,),
    )


async def _change(context: Context, station: Station) -> None:
    if not on_site.can_cue(context):
        context.record(Watched(cue=None))
        return
    await poll_once(context, station)
    sampler = asyncio.create_task(_sample(station))
    try:
        async with on_site.cued(context) as cue:
            await asyncio.sleep(_WATCH_S + context.profile.setting("event_s") if cue.done else 0)
            context.record(Watched(cue=cue, up_since=station.up_since))
    finally:
        sampler.cancel()


async def _sample(station: Station) -> None:
    while True:
        await asyncio.sleep(_SAMPLE_S)
        await station.poll()


def _judge(evidence: Evidence) -> Finding:
    watched, before = evidence.attempt(STEP).last(Watched), poll_of(evidence, STEP)
    if watched and (finding := on_site.not_cued(watched)):
        return finding
    if not (watched and watched.cue and before and POWER in before.values):
        return cut_short()
    seen, point = traffic_between(evidence, before.frame.seq, watched.seq), table_of(evidence).inputs[POWER]
    base = before.values[POWER]
    band = abs(base) * before.values.get(BAND + POWER, evidence.profile.setting(BAND + POWER)) / BAND_UNITS
    # The plant's own base may be a whole band from the polled value, so only twice the band must make an event.
    moved = [poll for poll in seen.polls if abs(poll.values.get(POWER, base) - base) > 2 * band]
    changed_at = min([watched.cue.time, *(poll.frame.time for poll in moved)])
    events = [each for each in seen.changes if each.point is point and abs((each.sent.value or 0) - base) > band]
    unasked = [event for event in events if event.frame.unasked]
    if unasked and moved:
        advisories = tester.on_output_change(evidence, seen.changes, changed_at)
        finding = _timed(evidence, unasked[0], changed_at).adding(advisories=advisories)
    elif (watched.up_since or watched.time) > before.frame.time:
        finding = cut_short()
    elif moved:
        amounts = {"before": point.amount(base), "after": point.amount(moved[0].values[POWER])}
        finding = at(say.failed("no_event", point=point.title, **amounts), moved[0].frame)
    else:
        finding = say.inconclusive("unchanged", value=point.amount(base))
    return on_site.on_word_of(finding, watched)


def _timed(evidence: Evidence, event: Event, changed_at: float) -> Finding:
    delay_s, limit_s = round(max(event.frame.time - changed_at, 0), 3), evidence.profile.setting("event_s")
    facts = {"point": event.point.title, "seconds": delay_s, "limit": limit_s}
    if event.sent.time_ms is None:
        finding = say.failed("no_time", variation=event.sent.variation, **facts)
    elif abs(event.time - event.frame.time) > evidence.profile.setting("clock_s"):
        finding = say.failed("wrong_time", stamp=shown(event.time), now=shown(event.frame.time), **facts)
    else:
        finding = say.failed("late", **facts) if delay_s > limit_s else say.passed("in_time", **facts)
    return assuming(at(finding, event.frame).adding(measured={"delay_s": delay_s}), evidence, "clock_s")


CHECK = Check("2-3", say, "output", _judge, STEP, RENEWABLE)
