"""From a plant's fragments to the journal's frames, and from those to whole polls."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from mtkit.links.dnp3.app.messages import Ask, Heard

from ..entries import EVENT, STATIC, STATIC_CLASS, Frame, Object
from .point_table import PointTable


def frame_of(heard: Heard, table: PointTable, packet: int, *, withheld: bool, waited_s: float = 0) -> Frame:
    objects, values, invalid = [], {}, []
    for item in heard.items:
        value = item.value if item.value is not None and math.isfinite(item.value) else None
        objects.append(Object(item.group, item.variation, item.qualifier, item.index, value, item.flags, item.time_ms))
        present = item.group == STATIC or (item.group == EVENT and heard.request is None)
        if present and value is not None and (point := table.by_index.get(item.index)):
            values[point.name] = round(value * point.scale, 6)
            invalid += [] if item.is_good else [point.name]
    left_out = ("address", "request", "items", "overflow")
    envelope = {name: part for name, part in vars(heard).items() if name not in left_out}
    return Frame(
        packet,
        heard.request.ask if heard.request else None,
        heard.request.classes if heard.request else None,
        **envelope,
        values=values,
        invalid=invalid,
        asked=heard.request is not None,
        objects=objects,
        withheld=withheld,
        waited_s=waited_s,
        subject=str(heard.address),
    )


@dataclass(frozen=True)
class Poll:
    """The whole answer to a poll that asked for static data."""

    frames: list[Frame]
    values: dict[str, float]  # in counts

    @property
    def frame(self) -> Frame:
        return self.frames[-1]


def polls_in(frames: Iterable[Frame], table: PointTable) -> Iterator[Poll]:
    parts: list[Frame] = []
    for frame in frames:
        if frame.request == Ask.POLL and STATIC_CLASS in (frame.classes or ()) and not frame.repeated:
            parts = [frame] if frame.first else [*parts, frame]
            if frame.final and parts[0].first:
                static = (each for part in parts for each in part.objects if each.group == STATIC)
                yield Poll(parts, table.named({each.index: each.value for each in static if each.value is not None}))


def shown_in(frame: Frame, table: PointTable) -> dict[str, float]:
    """The present values that it tells, in counts. A polled event may be old."""
    fresh = frame.unasked and not frame.repeated
    own = (e for e in frame.objects if e.group == STATIC or (fresh and e.group == EVENT))
    return table.named({each.index: each.value for each in own if each.value is not None})


def as_polls(before: Poll, frames: Iterable[Frame], table: PointTable) -> Iterator[Poll]:
    """What a master that does not poll knows after each frame."""
    known = before
    yield known
    for frame in frames:
        known = Poll([frame], known.values | shown_in(frame, table))
        yield known
