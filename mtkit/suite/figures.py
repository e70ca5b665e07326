"""Charts, timelines and tables as plain data: what a suite hands to the report, which draws them.

Give every reading: the report thins long series and cuts long tables itself, and exports all of them as CSV.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import TypeAlias

from mtkit.base import times
from mtkit.base.catalog import Wording
from mtkit.base.findings import Verdict
from mtkit.base.text import Text

say = Wording(__file__)

Cell: TypeAlias = Text | str | int | float | None
Row: TypeAlias = Sequence[Cell]


@dataclass(frozen=True)
class Axis:
    title: Text
    unit: str = ""
    is_time: bool = False  # its values are Unix seconds
    from_zero: bool = False

    @property
    def label(self) -> Text:
        return say("with_unit", title=self.title, unit=self.unit) if self.unit else self.title

    def cell(self, value: float) -> Cell:
        return times.shown(value) if self.is_time else value


TIME = Axis(say("time"), is_time=True)


class Style(StrEnum):
    LINE = "line"
    STEPS = "steps"  # each value holds until the next
    POINTS = "points"


@dataclass(frozen=True)
class Series:
    name: Text
    points: Sequence[tuple[float, float | None]]  # in the order of x; a line is broken where y is None
    style: Style = Style.LINE


@dataclass(frozen=True)
class Band:
    """A shaded range of y, such as a tolerance or a confidence interval."""

    name: Text
    low: float
    high: float


@dataclass(frozen=True)
class Limit:
    """A dashed line at one value of y."""

    name: Text
    value: float


@dataclass(frozen=True)
class Gaps:
    """Marked ranges of x, such as missing records. A range of no length is still drawn."""

    name: Text
    ranges: Sequence[tuple[float, float]]


@dataclass(frozen=True)
class Chart:
    title: Text
    x: Axis
    y: Axis
    series: Sequence[Series]
    bands: Sequence[Band] = ()
    limits: Sequence[Limit] = ()
    gaps: Sequence[Gaps] = ()
    caption: Text | None = None

    def readings(self) -> Iterator[Row]:
        yield say("series"), self.x.label, self.y.label, say("until")
        for series in self.series:
            for x, y in series.points:
                if y is not None:
                    yield series.name, self.x.cell(x), y, None
        for gaps in self.gaps:
            for start, end in gaps.ranges:
                yield gaps.name, self.x.cell(start), None, self.x.cell(end)


@dataclass(frozen=True)
class Event:
    time: float  # Unix seconds
    actor: Text  # who did it; each actor gets a column
    what: Text
    wrong: bool = False  # marked out: a refusal, a wait that came to nothing


@dataclass(frozen=True)
class Timeline:
    """Times are shown as seconds since the first event."""

    title: Text
    events: Sequence[Event]  # in the order in which they happened
    caption: Text | None = None

    def elapsed(self, event: Event) -> float:
        return round(event.time - self.events[0].time, 3)

    def readings(self) -> Iterator[Row]:
        yield TIME.label, say("elapsed"), say("actor"), say("event")
        for event in self.events:
            yield times.shown(event.time), self.elapsed(event), event.actor, event.what


@dataclass(frozen=True)
class Table:
    title: Text
    header: Sequence[Text]
    rows: Sequence[Row]  # numbers are set flush right, and exported as numbers
    caption: Text | None = None

    def readings(self) -> Iterator[Row]:
        yield self.header
        yield from self.rows


@dataclass(frozen=True)
class Grid(Table):
    """A table of many short cells, each shaded by its verdict."""

    verdicts: Sequence[Sequence[Verdict | None]] = ()


Figure: TypeAlias = Chart | Timeline | Table
