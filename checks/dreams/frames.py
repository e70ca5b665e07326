"""Each fragment from a plant is one `report` entry of the journal. This is how they are written and read."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from mtkit.journal import Entry
from mtkit.links.dnp3.exchanges import Ask, Heard

from .table import PointTable

STATIC, EVENT = 30, 32  # the groups
PERIODIC_FLAG = 0x80
STATIC_CLASS = 0


class Object(NamedTuple):
    group: int
    variation: int
    qualifier: int
    index: int  # type: ignore[assignment]
    value: float | None
    flags: int | None
    time_ms: int | None


def report_of(heard: Heard, table: PointTable, packet: int) -> dict[str, Any]:
    """`values` is for the live view. The judges read `objects`."""
    objects, values, invalid = [], {}, []
    for item in heard.items:
        value = item.value if item.value is not None and math.isfinite(item.value) else None
        objects.append([item.group, item.variation, item.qualifier, item.index, value, item.flags, item.time_ms])
        present = item.group == STATIC or (item.group == EVENT and heard.request is None)
        if present and value is not None and (point := table.by_index.get(item.index)):
            values[point.name] = round(value * point.scale, 6)
            invalid += [] if item.is_good else [point.name]
    envelope = {name: part for name, part in vars(heard).items() if name not in ("address", "request", "items")}
    request = {"request": heard.request and heard.request.ask, "classes": heard.request and heard.request.classes}
    live = {"values": values, "invalid": invalid, "asked": heard.request is not None}
    return {"packet": packet, **request, **envelope, **live, "objects": objects}


@dataclass(frozen=True, eq=False)
class Frame:
    """A fragment, known by the packet of the capture in which it ends."""

    entry: Entry

    def __getitem__(self, key: str) -> Any:
        return self.entry[key]

    @property
    def seq(self) -> int:
        return self.entry.seq

    @property
    def time(self) -> float:
        return self.entry.time

    @property
    def unasked(self) -> bool:
        return not self["asked"]

    @property
    def event_class(self) -> int | None:
        """Only the answer to a poll of one class shows which class its events are in."""
        classes = set(self["classes"] or ()) - {STATIC_CLASS}
        return classes.pop() if self["request"] == Ask.POLL and len(classes) == 1 else None

    @cached_property
    def objects(self) -> list[Object]:
        return [Object(*each) for each in self["objects"]]

    @cached_property
    def events(self) -> list[Object]:
        return [each for each in self.objects if each.group == EVENT]


@dataclass(frozen=True)
class Poll:
    """The whole answer to a poll that asked for static data."""

    frames: list[Frame]
    values: dict[str, float]  # in counts

    @property
    def frame(self) -> Frame:
        return self.frames[-1]


def frames_in(entries: Iterable[Entry]) -> list[Frame]:
    return [Frame(entry) for entry in entries if entry.kind == "report"]


def polls_in(frames: Iterable[Frame], table: PointTable) -> Iterator[Poll]:
    parts: list[Frame] = []
    for frame in frames:
        if frame["request"] == Ask.POLL and STATIC_CLASS in frame["classes"] and not frame["repeated"]:
            parts = [frame] if frame["first"] else [*parts, frame]
            if frame["final"] and parts[0]["first"]:
                static = (each for part in parts for each in part.objects if each.group == STATIC)
                yield Poll(parts, table.named({each.index: each.value for each in static if each.value is not None}))
