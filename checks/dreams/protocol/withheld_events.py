"""The two rules that need a confirmation to be withheld: an event's class, and sending again.

An unsolicited response does not say which class its events are in. Left unconfirmed they stay with the plant, and a
poll of each class by itself then shows it.
"""

import contextlib
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from functools import partial

from mtkit.base.catalog import Wording
from mtkit.base.clock import uninterrupted
from mtkit.base.findings import Finding
from mtkit.base.text import listing
from mtkit.base.times import QUARTER_S
from mtkit.links.dnp3.app.messages import Ask, Heard
from mtkit.links.interface import LinkError
from mtkit.record.entries import Options
from mtkit.suite.contract import Subject

from ..base import Check, Context, Evidence, Step, at, cut_short, first_of, listening, traffic, traffic_between
from ..entries import EVENT, STATIC, Frame, Object, Withheld
from ..master.station import CONFIRM_TIMEOUTS, Station
from ..master.waiting import last_quarter
from ..readings import item2_4_periodic as periodic
from ..traffic.point_table import Role
from ..traffic.records import Event, Traffic

say = Wording(__file__)

RETRY, CLASSES = "retry", "classes"
_RECORD_CLASS, _CHANGE_CLASS = 1, 2
_ABOUT_S = 1.5  # of the time-out


def step(name: str, subject: Subject, options: Options) -> Step:
    """At worst the next unsolicited response is that of the next quarter-hour."""
    assert subject.profile is not None
    seconds = min(QUARTER_S + subject.profile.setting("late_s"), options.window_s or float("inf"))
    work = partial(_await_retry if name == RETRY else _sort_classes, seconds)
    return Step(name, subject.id, say(f"step.{name}"), listening(work), seconds)


def _may_hold(context: Context, station: Station, heard: Heard) -> bool:
    """Around a quarter-hour only the record is held, so that no poll fetches it before item 2-4 has seen it."""
    if not station.up or heard.repeated or not any(item.is_event for item in heard.items):
        return False
    now, late_s = context.clock.now(), context.profile.setting("late_s")
    clear = late_s < now - last_quarter(now) < QUARTER_S - late_s - station.confirm_wait_s
    return clear or station.is_of_record(heard) or not context.wants(periodic.CHECK.id)


@contextlib.asynccontextmanager
async def _holding(
    station: Station, wanted: Callable[[Heard], bool], seconds: float, *, and_later: bool
) -> AsyncIterator[tuple[Heard | None, list[Frame]]]:
    """Yields the first response that was wanted, unconfirmed, and the frames from that one on."""
    held: list[Heard] = []

    def picks(heard: Heard) -> bool:
        if held:
            return and_later
        held.extend([heard] if wanted(heard) else [])
        return bool(held)

    with station.collecting() as frames, station.withholding(picks):
        came = await station.changes.until(lambda: any(frame.withheld for frame in frames), seconds)
        while came and not frames[0].withheld:
            del frames[0]
        yield held[0] if came else None, frames


async def _await_retry(seconds: float, context: Context, station: Station) -> None:
    async with _holding(station, partial(_may_hold, context, station), seconds, and_later=False) as (held, frames):
        if held is None:
            context.record(Withheld(report=None))
            return
        up_since = station.up_since
        if not await station.changes.until(lambda: not not_sent_again(frames), station.confirm_wait_s):
            with contextlib.suppress(LinkError):
                await station.drain()  # lest the events stay behind
        context.record(Withheld(report=frames[0].seq, link_up=station.up and station.up_since == up_since))


async def _sort_classes(seconds: float, context: Context, station: Station) -> None:
    deadline = context.clock.monotonic() + seconds
    wanted = {True, False}  # a record, and an event that is of none

    def is_wanted(heard: Heard) -> bool:
        return station.is_of_record(heard) in wanted and _may_hold(context, station, heard)

    while wanted:
        async with _holding(station, is_wanted, deadline - context.clock.monotonic(), and_later=True) as (held, _):
            if held is None:
                return
            wanted.remove(station.is_of_record(held))
            try:
                await station.switch_unsolicited(Ask.DISABLE)
                with contextlib.suppress(LinkError):
                    await station.drain()
            finally:
                await uninterrupted(station.switch_unsolicited(Ask.ENABLE))


def not_sent_again(frames: list[Frame], *, polled_too: bool = False) -> list[Object]:
    """The events of the first frame that no later one has."""
    later = {_identity(each) for frame in frames[1:] if frame.unasked or polled_too for each in frame.events}
    return [each for each in frames[0].events if _identity(each) not in later]


def _identity(event: Object) -> tuple[object, ...]:
    return event.index, event.value, event.time_ms


def _judge_retry(evidence: Evidence) -> Finding:
    withheld = evidence.attempt(RETRY).last(Withheld)
    if withheld is None:
        return cut_short()
    if withheld.report is None:
        return say.inconclusive("nothing_unasked")
    seen = traffic_between(evidence, withheld.report - 1, withheld.seq)
    frames, timeout_s = list(seen.frames), evidence.profile.setting("confirm_s")
    held = frames[0]
    if missing := not_sent_again(frames):
        if not withheld.link_up:
            return cut_short()
        known = seen.table.by_index
        points = listing((known[each.index].title if each.index in known else each.index for each in missing), most=3)
        key = "forgotten" if not_sent_again(frames, polled_too=True) else "not_again"
        return at(say.failed(key, points=points, timeout=timeout_s, waited=CONFIRM_TIMEOUTS * timeout_s), held)
    again = next(
        frame for frame in frames[1:] if frame.unasked and len(not_sent_again([held, frame])) < len(held.events)
    )
    delay_s = round(again.mono - held.mono, 3)
    odd = [say("other_timeout", seconds=delay_s, timeout=timeout_s)] if abs(delay_s - timeout_s) > _ABOUT_S else []
    finding = at(say.passed("again", seconds=delay_s, count=len(held.events)), again)
    return finding.adding(measured={"delay_s": delay_s}, entries=[held.seq], advisories=odd)


def _judge_classes(evidence: Evidence) -> Finding:
    seen = traffic(evidence, CLASSES)
    in_records = list(_classed(event for record in seen.records for event in record.events.values()))
    changes = list(_classed(seen.changes))
    breaches: dict[object, Finding] = {}
    for wanted, classed in ((_RECORD_CLASS, in_records), (_CHANGE_CLASS, changes)):
        for event, frame in classed:
            if frame.event_class != wanted and wanted not in breaches:
                key = "record_class" if wanted == _RECORD_CLASS else "change_class"
                breaches[wanted] = at(say.failed(key, point=event.point.title, number=frame.event_class), frame)
    if findings := [*breaches.values(), *list(_after_static(seen))[:1]]:
        return first_of(findings)
    counts = {"in_records": len(in_records), "changes": len(changes)}
    if not (in_records and changes):
        return say.inconclusive("not_both", **counts).adding(measured=counts)
    needless = dict.fromkeys(event.point.title for event in seen.changes if event.point.role is Role.RECORD)
    advisories = [say("no_class_2", points=listing(needless, most=4))] if needless else []
    entries = [in_records[0][1].seq, changes[0][1].seq]
    return say.passed("sorted").adding(measured=counts, entries=entries, advisories=advisories)


def _classed(events: Iterable[Event]) -> Iterator[tuple[Event, Frame]]:
    return ((event, frame) for event in events for frame in event.frames if frame.event_class)


def _after_static(seen: Traffic) -> Iterator[Finding]:
    for poll in seen.polls:
        had_static = False
        for frame, each in ((part, each) for part in poll.frames for each in part.objects):
            had_static = had_static or each.group == STATIC
            if had_static and each.group == EVENT:
                yield at(say.failed("after_static", index=each.index), frame)
                break


SENT_AGAIN = Check("retry", say, "retry", _judge_retry, RETRY)
IN_CLASSES = Check("event-classes", say, "classes", _judge_classes, CLASSES)
