"""Where a plant that keeps the specification would still fail Taipower's own tester. All of it is only advice."""

from collections import Counter
from collections.abc import Iterator, Sequence

from mtkit.base.catalog import Wording
from mtkit.base.text import Text
from mtkit.base.times import shown
from mtkit.links.dnp3.app.messages import Ask
from mtkit.record.entries import Blind

from .base import Evidence, frame_name, table_of, traffic
from .entries import STATIC, Frame, Unanswered
from .master.station import CONFIRM_TIMEOUTS
from .traffic.records import Event, Record, Traffic

say = Wording(__file__)

_WATCHED = "current_a"
_REJECTED_QUALIFIER = 0x27


def on_the_link(evidence: Evidence) -> Iterator[Text]:
    frames, limit_s = traffic(evidence).frames, evidence.profile.setting("tester_answer_s")
    if slow := [each for each in frames if each.waited_s > limit_s and not _is_our_delay(evidence, each)]:
        worst = max(slow, key=lambda frame: frame.waited_s)
        yield say("slow_answer", count=len(slow), seconds=worst.waited_s, limit=limit_s, frame=frame_name(worst))
    answer = [frame for frame in frames if frame.request == Ask.INTEGRITY]
    if answer and (any(frame.refusal for frame in answer) or not any(map(_has_static, answer))):
        yield say("class_3_refused", frame=frame_name(answer[-1]))
    elif ignored := [entry for entry in evidence.of(Unanswered) if entry.request == Ask.INTEGRITY]:
        yield say("class_3_ignored", frame=frame_name(ignored[0]))
    if unreset := next((frame for frame in frames if frame.unreset), None):
        yield say("no_link_reset", frame=frame_name(unreset))


def _is_our_delay(evidence: Evidence, answer: Frame) -> bool:
    """A plant puts off reads while it waits for a confirmation; and this machine may have stalled."""
    asked, held_s = answer.time - answer.waited_s, CONFIRM_TIMEOUTS * evidence.profile.setting("confirm_s")
    if any(each.withheld and asked - held_s <= each.time <= answer.time for each in traffic(evidence).frames):
        return True
    return any(asked <= each.time <= answer.time + each.seconds for each in evidence.of(Blind))


def on_qualifiers(seen: Traffic) -> Iterator[Text]:
    for frame in seen.frames:
        if any(each.qualifier == _REJECTED_QUALIFIER for each in frame.objects):
            yield say("qualifier", code=_REJECTED_QUALIFIER, frame=frame_name(frame))
            return


def on_rows(evidence: Evidence, records: Sequence[Record]) -> Iterator[Text]:
    """It stores one row for each fragment."""
    if split := next((record for record in records if _is_split(record)), None):
        yield say("split", time=shown(split.time), frame=frame_name(split.frame))
    sharing = Counter(record.frame.seq for record in traffic(evidence).records)
    if packed := next((record.frame for record in records if sharing[record.frame.seq] > 1), None):
        yield say("packed", count=sharing[packed.seq], frame=frame_name(packed))


def on_backlog(evidence: Evidence, records: Sequence[Record], back: float) -> Iterator[Text]:
    """The static data of its first poll is taken to make a row too, since 31 minutes assure only two records."""
    yield from on_rows(evidence, records)
    needed, limit_s = (evidence.profile.setting(name) for name in ("tester_rows", "tester_rows_s"))
    whole = (each.frame for each in records if not _is_split(each) and each.frame.time <= back + limit_s)
    if (rows := 1 + len({frame.seq for frame in whole if not _has_static(frame)})) < needed:
        yield say("few_rows", rows=rows, needed=needed, minutes=limit_s / 60)


def on_output_change(evidence: Evidence, events: Sequence[Event], changed_at: float) -> Iterator[Text]:
    point, limit_s = table_of(evidence).inputs[_WATCHED], evidence.profile.setting("event_s")
    if not any(
        each.point is point and each.frame.unasked and each.frame.time <= changed_at + limit_s for each in events
    ):
        yield say("no_current", point=point.title, limit=limit_s)


def _is_split(record: Record) -> bool:
    return any(event.frame is not record.frame for event in record.events.values())


def _has_static(frame: Frame) -> bool:
    return any(each.group == STATIC for each in frame.objects)
