"""What the frames say, in kW and kWh: the daily, monthly and yearly reports, and the alarms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from mtkit.base.catalog import Wording
from mtkit.base.text import Text
from mtkit.base.times import shown
from mtkit.site.model import Site
from mtkit.suite import evidence

from .frames import Fields, Frame, decode
from .layout import TARIFF_PERIODS, Kind, Layout

say = Wording(__file__)

NAME = "demand-controller"
CAPTURE = "capture"
ALARMS = ("stage_one", "stage_two", "shed", "system_fault")  # from bit 0 up


class ControllerSite(Site):
    suite: str = NAME


Evidence = evidence.Evidence[ControllerSite]


class Hour(NamedTuple):
    average: float
    peak: float
    minute: int

    @property
    def empty(self) -> bool:
        return not (self.average or self.peak)


class Maximum(NamedTuple):
    kw: float
    day: int
    hour: int
    minute: int


@dataclass(frozen=True)
class Summary:
    """A day of the monthly report, or a month of the yearly."""

    kwh: float
    maxima: Mapping[str, Maximum]  # by tariff period

    @property
    def highest(self) -> float:
        return max(maximum.kw for maximum in self.maxima.values())

    @property
    def empty(self) -> bool:
        return not (self.kwh or self.highest)


@dataclass(frozen=True)
class Daily:
    offset: int
    midnight: int | None
    hours: Sequence[Hour]

    @property
    def name(self) -> Text:
        if self.midnight is None:
            return say("undated", offset=self.offset)
        return say("daily", date=shown(self.midnight, "%Y-%m-%d"))


@dataclass(frozen=True)
class Monthly:
    year: int
    month: int
    days: Sequence[Summary]

    @property
    def name(self) -> Text:
        return say("monthly", year=self.year, month=self.month)


@dataclass(frozen=True)
class Yearly:
    offset: int
    months: Sequence[Summary]

    @property
    def name(self) -> Text:
        return say("yearly", offset=self.offset)


class Capture:
    def __init__(self, content: Mapping[str, Any], layout: Layout) -> None:
        self.content, self.layout = content, layout
        self.data = bytes.fromhex(content["hex"])
        self.decoded = decode(self.data, layout)

    @cached_property
    def dailies(self) -> list[Daily]:
        kw, midnights = self.layout.kw, iter(self.content["midnights"])
        return [
            Daily(f.offset, next(midnights, None), [Hour(kw(r["average"]), kw(r["peak"]), r["minute"]) for r in f.rows])
            for f in self.decoded.of(Kind.DAILY)
        ]

    @cached_property
    def monthlies(self) -> list[Monthly]:
        return [
            Monthly(self.layout.year(frame.head["year"]), frame.head["month"], self._summaries(frame))
            for frame in self.decoded.of(Kind.MONTHLY)
        ]

    @cached_property
    def yearlies(self) -> list[Yearly]:
        return [Yearly(frame.offset, self._summaries(frame)) for frame in self.decoded.of(Kind.YEARLY)]

    def _summaries(self, frame: Frame) -> list[Summary]:
        def maximum(row: Fields, period: str, day: int) -> Maximum:
            when = row.get(f"{period}_day", day), row[f"{period}_hour"], row[f"{period}_minute"]
            return Maximum(self.layout.kw(row[period]), *when)

        return [
            Summary(self.layout.kwh(row["energy"]), {period: maximum(row, period, day) for period in TARIFF_PERIODS})
            for day, row in enumerate(frame.rows, start=1)
        ]


def capture_of(evidence: Evidence) -> Capture:
    return Capture(evidence.needed_input(CAPTURE).content, Layout(evidence.profile))


def alarms_in(status: Frame) -> list[str]:
    return [name for bit, name in enumerate(ALARMS) if status.head["alarms"] >> bit & 1]


def label(name: str) -> Text:
    """Of a field or an alarm."""
    return say(f"label.{name}")
