"""The fields of each kind of frame: the source's order, with the profile's widths where the source gives none."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Literal, NamedTuple

from mtkit.base.catalog import Wording
from mtkit.base.findings import Basis
from mtkit.base.text import Text, listing
from mtkit.base.tomlfile import TomlFile
from mtkit.site.profiles import Profile, load_profile

say = Wording(__file__)

PROFILE_NAME = "demand-controller.toml"
BUNDLED = Path(__file__).parent / "profiles" / PROFILE_NAME
_WIDEST = 4
_LATEST_YEAR_BASE = 2100
_MAY_BE_ABSENT = ("frame_number_bytes", "spare_bytes", "dummy_bytes")


class Kind(StrEnum):
    STATUS = "status"
    SETTINGS = "settings"
    STORE = "store"  # the PC announces new settings
    NEW_SETTINGS = "new_settings"
    DAILY = "daily"
    MONTHLY = "monthly"
    YEARLY = "yearly"
    OUTAGES = "outages"

    @property
    def text(self) -> Text:
        return say(f"kind.{self}")


class Field(NamedTuple):
    name: str
    size: int
    signed: bool = False


@dataclass(frozen=True)
class Shape:
    tag: bytes
    head: Sequence[Field] = ()
    row: Sequence[Field] = ()
    rows: int = 0  # unless the head says how many
    tail: Sequence[Field] = ()


STATUS_POWERS = ("present", "reference", "predicted", "target")
SETTINGS = (
    *("alarm_output", "sunday", "auto_print", "method", "auto_control"),
    *("pct_ratio", "pulse_constant", "control_period", "demand_interval", "loads"),
)
TARIFF_PERIODS = ("peak_time", "night")
MOST_LOADS, HOURS, MONTHS = 8, 24, 12
_HOUR = (Field("average", 2, signed=True), Field("peak", 2, signed=True), Field("minute", 1))
_EVENT = tuple(Field(name, 1) for name in ("year", "month", "day", "hour", "minute", "second", "state"))


class Layout:
    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.order: Literal["big", "little"] = "big" if profile.setting("big_endian") else "little"
        settings = self._sized(*SETTINGS), self._sized("capacity"), MOST_LOADS
        self.shapes = {
            Kind.STATUS: Shape(b"V", self._sized(*STATUS_POWERS, "counter", "load_state", "alarms", "restart")),
            Kind.SETTINGS: Shape(b"S", *settings),
            Kind.STORE: Shape(b"F"),
            Kind.NEW_SETTINGS: Shape(b"m", *settings),
            Kind.DAILY: Shape(b"r", self._sized("frame_number"), _HOUR, HOURS, self._sized("spare")),
            Kind.MONTHLY: Shape(b"m", self._sized("year", "month"), tuple(_summary("hour", "minute"))),
            Kind.YEARLY: Shape(b"p", self._sized("dummy"), tuple(_summary("day", "hour", "minute")), MONTHS),
            Kind.OUTAGES: Shape(b"a", self._sized("count"), _EVENT),
        }

    def kw(self, count: int) -> float:
        return round(count * self.profile.setting("power_kw"), 6)

    def kwh(self, count: int) -> float:
        return round(count * self.profile.setting("energy_kwh"), 6)

    def year(self, written: int) -> int:
        return written + round(self.profile.setting("year_base"))

    def assumed(self, *names: str) -> list[Text]:
        settings = self.profile.settings
        open_ones = [name for name in names if name in settings and settings[name].basis is Basis.ASSUMED]
        values = listing(f"{name} = {self.profile.setting(name):g}" for name in open_ones)
        return [say("assumed", profile=self.profile.name, values=values)] if open_ones else []

    def assumed_widths(self, kinds: Sequence[Kind]) -> list[Text]:
        shapes = (self.shapes[kind] for kind in kinds)
        names = (f"{field.name}_bytes" for shape in shapes for field in (*shape.head, *shape.row[:1], *shape.tail))
        return self.assumed(*dict.fromkeys(names))

    def _sized(self, *names: str) -> tuple[Field, ...]:
        return tuple(Field(name, round(self.profile.setting(f"{name}_bytes"))) for name in names)


def controller_profile(own: Path | None = None) -> Profile:
    profile = load_profile(BUNDLED, own)
    for name, setting in profile.settings.items():
        if own and (problem := _unusable(name, setting.value)):
            raise TomlFile(own).error(problem, "settings", name)
    return profile


def profile_for(capture: Path, own: Path | None = None) -> Profile:
    """A profile beside the capture serves every command that reads it, also those without `--profile`."""
    beside = capture.parent / PROFILE_NAME
    return controller_profile(own or (beside if beside.is_file() else None))


def _summary(*time_parts: str) -> Iterator[Field]:
    yield Field("energy", 4)
    for period in TARIFF_PERIODS:
        yield Field(period, 2)
        yield from (Field(f"{period}_{part}", 1) for part in time_parts)


def _unusable(name: str, value: float) -> Text | None:
    if name in ("power_kw", "energy_kwh"):
        return None if value > 0 else say("not_positive")
    if name.endswith("_bytes"):
        allowed = range(0 if name in _MAY_BE_ABSENT else 1, _WIDEST + 1)
    elif name == "energy_pct":
        return None
    else:
        allowed = range(_LATEST_YEAR_BASE + 1 if name == "year_base" else 2)
    return None if value in allowed else say("not_whole", least=allowed[0], most=allowed[-1])
