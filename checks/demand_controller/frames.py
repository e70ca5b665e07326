"""Bytes to frames and back. Frames have no length and no checksum, so nothing after a bad one can be trusted."""

import calendar
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from mtkit.base.catalog import Wording
from mtkit.base.text import Text, sentences

from .layout import MONTHS, Field, Kind, Layout

say = Wording(__file__)

Fields = Mapping[str, int]
# The source shows a report's tag in lower case, except the daily report's, which is lost. Either case is read.
_REPORTS = {"r": Kind.DAILY, "m": Kind.MONTHLY, "p": Kind.YEARLY, "a": Kind.OUTAGES}
TAGS = {ord("V"): Kind.STATUS, ord("S"): Kind.SETTINGS, ord("F"): Kind.STORE} | {
    ord(tag): kind for letter, kind in _REPORTS.items() for tag in (letter, letter.upper())
}


@dataclass(frozen=True)
class Frame:
    """Its numbers are counts, as they were sent."""

    kind: Kind
    head: Fields = field(default_factory=dict)
    rows: Sequence[Fields] = ()
    offset: int = field(default=0, compare=False)
    length: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Break:
    offset: int
    cause: str  # truncated, unknown or no_month
    text: Text


@dataclass(frozen=True)
class Decoded:
    frames: Sequence[Frame]
    broken: Break | None = None

    def of(self, *kinds: Kind) -> list[Frame]:
        return [frame for frame in self.frames if frame.kind in kinds]


def decode(data: bytes, layout: Layout) -> Decoded:
    frames: list[Frame] = []
    offset = 0
    while offset < len(data):
        outcome = _next_frame(data, offset, frames[-1] if frames else None, layout)
        if isinstance(outcome, Break):
            return Decoded(frames, outcome)
        frames.append(outcome)
        offset += outcome.length
    return Decoded(frames)


def encode(frame: Frame, layout: Layout) -> bytes:
    def packed(fields: Sequence[Field], values: Fields) -> bytes:
        return b"".join(values[name].to_bytes(size, layout.order, signed=signed) for name, size, signed in fields)

    shape = layout.shapes[frame.kind]
    rows = b"".join(packed(shape.row, row) for row in frame.rows)
    return shape.tag + packed(shape.head, frame.head) + rows + bytes(_size(shape.tail))


def _next_frame(data: bytes, offset: int, previous: Frame | None, layout: Layout) -> Frame | Break:
    kind = TAGS.get(data[offset])
    if kind is None:
        after = say("after", kind=previous.kind.text, length=previous.length) if previous else None
        return Break(offset, "unknown", sentences(say("unknown", offset=offset, byte=data[offset]), after))
    # The monthly report and the PC's new settings share the tag "m".
    if data[offset] == ord("m") and previous and previous.kind is Kind.STORE:
        kind = Kind.NEW_SETTINGS
    outcome = _frame(kind, data, offset, layout)
    if isinstance(outcome, Break) and outcome.cause == "no_month" and data[offset] == ord("m"):
        settings = _frame(Kind.NEW_SETTINGS, data, offset, layout)
        if isinstance(settings, Frame) and _is_boundary(data, offset + settings.length):
            return settings
    return outcome


def _frame(kind: Kind, data: bytes, offset: int, layout: Layout) -> Frame | Break:
    shape, left = layout.shapes[kind], len(data) - offset
    head_end = len(shape.tag) + _size(shape.head)
    if left < head_end:
        return _truncated(kind, offset, left, head_end + shape.rows * _size(shape.row))
    head = _fields(shape.head, data, offset + len(shape.tag), layout)
    count = head["count"] if kind is Kind.OUTAGES else shape.rows
    if kind is Kind.MONTHLY:
        if not 1 <= head["month"] <= MONTHS:
            return Break(offset, "no_month", say("no_month", offset=offset, month=head["month"]))
        _, count = calendar.monthrange(layout.year(head["year"]), head["month"])
    length = head_end + count * _size(shape.row) + _size(shape.tail)
    if left < length:
        return _truncated(kind, offset, left, length)
    rows = [_fields(shape.row, data, offset + head_end + index * _size(shape.row), layout) for index in range(count)]
    return Frame(kind, head, rows, offset, length)


def _truncated(kind: Kind, offset: int, left: int, needed: int) -> Break:
    return Break(offset, "truncated", say("truncated", kind=kind.text, offset=offset, left=left, needed=needed))


def _fields(fields: Sequence[Field], data: bytes, offset: int, layout: Layout) -> Fields:
    values = {}
    for name, size, signed in fields:
        values[name] = int.from_bytes(data[offset : offset + size], layout.order, signed=signed)
        offset += size
    return values


def _size(fields: Sequence[Field]) -> int:
    return sum(each.size for each in fields)


def _is_boundary(data: bytes, offset: int) -> bool:
    return offset == len(data) or data[offset] in TAGS
