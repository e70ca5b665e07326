"""The rules on how things are encoded: objects and qualifiers, bit 7 of the flags, and sizes."""

from collections.abc import Iterator

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.text import Text, listing

from .. import tester
from ..base import Check, Evidence, at, first_of, traffic
from ..entries import EVENT, STATIC, Frame, Unframed
from ..readings.item2_4_periodic import STEP
from ..traffic.point_table import UNTIMED
from ..traffic.records import Event, Traffic

say = Wording(__file__)

_QUALIFIERS = {STATIC: (0x00, 0x01), EVENT: (0x17, 0x28)}  # appendix 3
_OTHER_GROUPS = (41, 80)  # the echo of a command, and the internal indications
_LARGEST_FRAME, _LARGEST_FRAGMENT = 292, 2048
_NEARLY_FULL = 0.75


def _judge_objects(evidence: Evidence) -> Finding:
    seen = traffic(evidence, STEP)
    breaches: dict[object, Finding] = {}
    for frame in seen.frames:
        for key, finding in _wrong_objects(seen, frame, breaches):
            breaches[key] = at(finding, frame)
    for poll in seen.polls:
        for point in seen.table.by_index.values():
            if point.name not in poll.values and point not in breaches:
                breaches[point] = at(say.failed("absent", point=point.title, variation=point.variation), poll.frame)
    if breaches:
        finding = first_of(list(breaches.values()))
    elif seen.polls and any(not record.missing(seen.table) for record in seen.records):
        finding = at(
            say.passed("as_table", points=len(seen.table.inputs), frames=len(seen.frames)), seen.polls[0].frame
        )
    else:
        finding = say.inconclusive("no_record")
    return finding.adding(advisories=[*_extras(seen), *tester.on_qualifiers(seen)])


def _wrong_objects(seen: Traffic, frame: Frame, known: dict[object, Finding]) -> Iterator[tuple[object, Finding]]:
    if frame.problem and "problem" not in known:
        yield "problem", say.failed("undecodable", problem=frame.problem)
    for each in frame.objects:
        point = seen.table.by_index.get(each.index)
        if point is None or each.group not in _QUALIFIERS:
            continue
        if each.variation != point.variation and (key := (each.group, "variation", each.index)) not in known:
            facts = {"group": each.group, "wanted": point.variation, "variation": each.variation}
            yield key, say.failed("variation", point=point.title, **facts)
        if each.qualifier not in _QUALIFIERS[each.group] and (key := (each.group, "qualifier", 0)) not in known:
            allowed = listing(f"0x{code:02X}" for code in _QUALIFIERS[each.group])
            yield (
                key,
                say.failed("qualifier", point=point.title, group=each.group, code=each.qualifier, allowed=allowed),
            )
        if each.group == STATIC and frame.unasked and "static" not in known:
            yield "static", say.failed("static_unasked", point=point.title)


def _extras(seen: Traffic) -> Iterator[Text]:
    objects = {(each.group, each.index) for frame in seen.frames for each in frame.objects}
    indexes = {index for group, index in objects if group in _QUALIFIERS} - seen.table.by_index.keys()
    if strays := sorted(index for index in indexes if not seen.table.tolerates(index)):
        yield say("extra_points", indexes=listing(strays, most=10))
    if groups := sorted({group for group, _ in objects} - {*_QUALIFIERS, *_OTHER_GROUPS}):
        yield say("extra_groups", groups=listing(groups))


def _judge_flag(evidence: Evidence) -> Finding:
    seen = traffic(evidence, STEP)
    in_records = [event for record in seen.records for event in record.events.values()]
    timed = [event for event in in_records if event.point.variation != UNTIMED]
    # What looks like a change in the very last events may be the start of a record that the run's end cut off.
    last = next((frame for frame in reversed(seen.frames) if frame.events), None)
    changes = [event for event in seen.changes if not (event.marked and event.frame is last)]
    wrong = {("clear", event.point): event for event in reversed(timed) if not event.marked}
    wrong |= {("set", event.point): event for event in reversed(changes) if event.marked}
    counts = {"records": len(seen.records), "events": len(changes)}
    if wrong:
        finding = first_of([_wrong_flag(event) for event in sorted(wrong.values(), key=lambda event: event.order)])
    elif timed and changes:
        finding = say.passed("flagged", **counts).adding(entries=[timed[0].frame.seq, changes[0].frame.seq])
    else:
        finding = say.inconclusive("one_kind", **counts)
    return finding.adding(measured=counts)


def _wrong_flag(event: Event) -> Finding:
    facts = {"point": event.point.title, "flags": event.sent.flags or 0}
    return at(say.failed("set_on_event" if event.marked else "clear_on_record", **facts), event.frame)


def _judge_sizes(evidence: Evidence) -> Finding:
    seen = traffic(evidence, STEP)
    garbled = evidence.of(Unframed)
    if unframed := next((entry for entry in garbled if entry.detail.startswith("CRC")), None):
        return at(say.failed("unframed", limit=_LARGEST_FRAME), unframed)
    if not seen.polls:
        return say.inconclusive("no_record")
    largest = max(seen.frames, key=lambda frame: frame.size)
    sizes = {"fragment": largest.size, "link_frame": max(frame.frame_size for frame in seen.frames)}
    if largest.size > _LARGEST_FRAGMENT:
        finding = say.failed("oversized", limit=_LARGEST_FRAGMENT, **sizes)
    elif not seen.records:
        finding = say.inconclusive("no_record")
    else:
        was_split = largest.size > _NEARLY_FULL * _LARGEST_FRAGMENT or not all(each.final for each in seen.frames)
        finding = say.passed("within", **sizes).adding(advisories=[] if was_split else [say("never_split")])
    own = (entry for entry in garbled if entry.detail.startswith(f"{evidence.subject}:"))
    broken = [say("broken", detail=entry.detail, packet=entry.packet) for entry in own][:1]
    return at(finding, largest).adding(measured=sizes, advisories=broken)


OBJECTS = Check("objects", say, "objects", _judge_objects, STEP)
FLAG = Check("flag-bit-7", say, "flag", _judge_flag, STEP)
SIZES = Check("sizes", say, "sizes", _judge_sizes, STEP)
