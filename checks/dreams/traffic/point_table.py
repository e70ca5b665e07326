"""A profile as the DNP3 point table that it describes."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.schema import half_width
from mtkit.base.text import Text
from mtkit.base.times import shown
from mtkit.links.interface import DataType
from mtkit.site.profiles import Profile, load_profile

from ..site import Kind

say = Wording(__file__)

BAND, OUTPUT, TIME, POWER = "band.", "set.", "time", "power"
SUCCESS = ("success_1", "success_2")
INVERTERS_IN_A_POINT = 25
BAND_UNITS = 10_000  # a dead band counts hundredths of a percent
TIMED, UNTIMED = 3, 6  # the variations
PROFILES = Path(__file__).parent.parent / "profiles"
_MAX_INDEX = 65_535
_IN_KILO = {"W": 0.001, "var": 0.001, "V": 0.001}


class Role(StrEnum):
    MEASURED = "measured"
    STATE = "state"
    RECORD = "record"


@dataclass(frozen=True)
class Point:
    name: str
    index: int
    role: Role
    variation: int
    scale: float
    unit: str

    @property
    def title(self) -> Text:
        return say("input", index=self.index, name=label(self.name))

    @property
    def kilo_scale(self) -> float:
        """From counts to kW, kvar or kV, as files of readings have them. Other quantities keep their unit."""
        return self.scale * _IN_KILO.get(self.unit, 1)

    def amount(self, raw: float) -> str:
        if self.name == TIME:
            return shown(raw)
        return f"{round(raw * self.scale, 3):,.12g} {self.unit}".strip()


class PointTable:
    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.outputs: dict[str, int] = {}  # by the name of what it sets
        self.inputs: dict[str, Point] = {}
        for name, signal in profile.signals.items():
            index = int(signal.address[0])
            if name.startswith(OUTPUT):
                self.outputs[name.removeprefix(OUTPUT)] = index
            else:
                variation = UNTIMED if signal.type is DataType.FLOAT else TIMED
                self.inputs[name] = Point(name, index, Role(signal.group), variation, signal.scale, signal.unit)
        self.by_index = {point.index: point for point in sorted(self.inputs.values(), key=lambda point: point.index)}

    def named(self, values: Mapping[int, float]) -> dict[str, float]:
        return {self.by_index[index].name: value for index, value in values.items() if index in self.by_index}

    def with_role(self, role: Role) -> list[Point]:
        return [point for point in self.by_index.values() if point.role is role]

    def output_title(self, name: str) -> Text:
        return say("output", index=self.outputs[name], name=label(name))

    def tolerates(self, index: int) -> bool:
        return "tolerated_index" in self.profile.settings and index == self.profile.setting("tolerated_index")


def label(name: str) -> Text:
    if name.startswith(BAND):
        return say("band_of", name=label(name.removeprefix(BAND)))
    return say(f"signal.{name}")


def profile_for(kind: Kind, edition: int, own: Path | None = None) -> Profile:
    profile = load_profile(PROFILES / f"{kind}-{edition}.toml", own)
    owners: dict[tuple[bool, int], str] = {}
    for name, signal in profile.signals.items():
        address, is_output = str(half_width(signal.address[0])), name.startswith(OUTPUT)
        if not address.isdecimal() or int(address) > _MAX_INDEX:
            raise InputError(say("bad_index", name=name, address=address), own)
        if (first := owners.setdefault((is_output, int(address)), name)) != name:
            raise InputError(say("index_twice", first=first, second=name, address=address), own)
        banded = BAND + name in profile.settings
        if not is_output and (signal.group not in list(Role) or (signal.group == Role.MEASURED and not banded)):
            raise InputError(say("bad_group", name=name, group=signal.group), own)
    return profile
