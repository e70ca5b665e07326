"""Profiles: the data that maps signal names to addresses, types and scales, and holds all that is assumed."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from functools import cache, lru_cache
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, model_validator

from mtkit.base.catalog import Wording
from mtkit.base.choices import unknown
from mtkit.base.findings import Basis
from mtkit.base.schema import Integer, InvalidError, Number, Spellings, Table
from mtkit.base.tomlfile import TomlFile, toml_key, toml_value
from mtkit.links.interface import DataType, Kind, Place, Point
from mtkit.site.edits import Edit, Rule
from mtkit.site.model import FORMAT, Format

say = Wording(__file__)

HIGH = ".high"  # ends the name of the point that holds a 64-bit time's upper half
API = "api"  # a table of a user's file that is not about points, and that the suite reads itself
_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_OVER = "+"  # in a profile's name, between the bundled file's and the user's


class Group(Table):
    device: Spellings = ("",)
    data_set: str = ""
    block: str = ""
    basis: Basis = Basis.ASSUMED


class Signal(Table):
    group: str
    kind: Kind
    address: Spellings
    high: Spellings | None = None
    type: DataType = DataType.INT32
    scale: Number = 1
    unit: str = ""
    slotted: StrictBool = False
    basis: Basis = Basis.ASSUMED

    @model_validator(mode="after")
    def _usable_scale(self) -> Self:
        if self.scale == 0 or (self.scale < 0 and self.kind is Kind.AO):
            raise InvalidError(say("bad_scale"), "scale")
        return self


class Setting(Table):
    value: Annotated[Number, Field(ge=0)]
    basis: Basis = Basis.ASSUMED


class Profile(Table):
    format: Format = FORMAT
    name: str
    slots: Annotated[Integer, Field(ge=1, le=99)] = 1  # how many records one report carries
    names: dict[str, Spellings] = Field(default_factory=dict)  # each fills `{name}` in addresses
    groups: dict[str, Group] = Field(default_factory=dict)
    signals: dict[str, Signal] = Field(default_factory=dict)
    settings: dict[str, Setting]
    source: Literal["annex", "endpoint"] | None = None  # of a generated file, whose points keep the bases it gives them
    # A user's file has no say in these three.
    rules: dict[str, Rule] = Field(default_factory=dict)  # by `slots`, a setting's name, or a pattern like `signals.*`
    bundled: dict[str, Number] = Field(default_factory=dict)  # what `slots` and each changed setting were
    changed: tuple[str, ...] = ()  # the other entries that differ, like `signals.bid.power`

    @model_validator(mode="after")
    def _groups_exist(self) -> Self:
        for name, signal in self.signals.items():
            if signal.group not in self.groups:
                raise InvalidError(unknown(signal.group, self.groups), "signals", name, "group")
        return self

    def setting(self, name: str) -> float:
        return self.settings[name].value

    def point_name(self, signal: str, slot: int) -> str:
        """`resource.power[3]` where a report carries several records, else just the signal's name."""
        slotted = self.slots > 1 and self.signals[signal.removesuffix(HIGH)].slotted
        return f"{signal}[{slot}]" if slotted else signal

    def points(self, **numbers: str) -> Iterator[Point]:
        """Every point, with the subject's own `numbers` and each slot's `nn` put into the addresses."""
        own = self.names | {key: (number,) for key, number in numbers.items()}

        @cache
        def placed(group_name: str, slot: int) -> tuple[Place, Mapping[str, tuple[str, ...]]]:
            group, names = self.groups[group_name], own | {"nn": (f"{slot:02}",)}
            data_set, block = (_filled((each,), names)[0] for each in (group.data_set, group.block))
            return Place(_filled(group.device, names), data_set, block), names

        for name, signal in self.signals.items():
            for slot in range(1, (self.slots if signal.slotted else 1) + 1):
                place, names = placed(signal.group, slot)
                for half, addresses in (("", signal.address), (HIGH, signal.high)):
                    if addresses:
                        point_name = self.point_name(name + half, slot)
                        yield Point(
                            point_name, signal.kind, signal.type, _filled(addresses, names), place, signal.scale
                        )

    def assumed(self, *signals: str) -> list[str]:
        return [name for name in signals if self.signals[name].basis is Basis.ASSUMED]

    def numbers(self) -> dict[str, float]:
        return {"slots": self.slots} | {name: setting.value for name, setting in self.settings.items()}

    def rule(self, name: str) -> Rule:
        """An entry that has none is no limit, and every check rests on it."""
        matching = (rule for pattern, rule in self.rules.items() if fnmatchcase(name, pattern))
        return self.rules.get(name) or next(matching, Rule())

    def edits(self) -> list[Edit]:
        return [Edit(name, was, self.numbers()[name], self.rule(name)) for name, was in self.bundled.items()]


def signal_of(point_name: str) -> str:
    return point_name.partition("[")[0].removesuffix(HIGH)


def load_profile(bundled: Path, own: Path | None = None) -> Profile:
    """The bundled profile, with whatever the user's own file says laid over it."""
    data = _with_bases(bundled) | {"name": bundled.stem}
    if own is None:
        return Profile.model_validate(data)
    file = TomlFile(own)
    file.data.pop(API, None)
    for section in ("groups", "signals", "settings"):
        entries = file.data.get(section)
        for name in entries if isinstance(entries, dict) else ():
            if name not in data.get(section, {}):
                raise file.error(unknown(name, data.get(section, {})), section, name)
    profile = file.validate(Profile, _merged(data, file.data) | {"name": f"{bundled.stem}{_OVER}{own.stem}"})
    original = Profile.model_validate(data)
    _check_placeholders(profile, _placeholders(original) | set(profile.names), file)
    return _marked(profile, original, file.data)


def laid_over(own: Path, profile: Profile, tables: Mapping[str, Any]) -> dict[str, Any]:
    """Corrections to the `profile` that `own` gave, as one file that takes its place. Its entries keep their bases."""
    data = TomlFile(own).data
    for section in ("groups", "signals", "settings"):
        for name, entry in data.get(section, {}).items():
            entry["basis"] = getattr(profile, section)[name].basis.value
    return _merged(data, {key: table for key, table in tables.items() if key != API}) | {
        key: table for key, table in tables.items() if key == API
    }


def stored_profile(data: Mapping[str, Any], folder: Path | None) -> Profile:
    """From a journal. The settings and rules that its release did not have are those of the bundled one in `folder`."""
    profile = Profile.model_validate(data)
    if folder is None:
        return profile
    stem, edited, _ = profile.name.partition(_OVER)
    path = next((path for path in folder.glob("*.toml") if path.stem == stem), None)
    if path is None:
        return profile
    original = load_profile(path)
    profile = profile.model_copy(
        update={"settings": original.settings | profile.settings, "rules": original.rules | profile.rules}
    )
    return _marked(profile, original, data) if edited and "rules" not in data else profile


def _marked(profile: Profile, original: Profile, written: Mapping[str, Any]) -> Profile:
    """The profile, with all that differs from the original marked as the user's. `written` is what their file says."""
    numbers = profile.numbers()

    def observed(name: str) -> bool:
        claimed = written.get("settings", {}).get(name, {}).get("basis") == Basis.OBSERVED
        return claimed and profile.source == "endpoint" and original.rule(name).learnable

    bundled = {name: was for name, was in original.numbers().items() if numbers[name] != was and not observed(name)}
    settings = {
        name: Setting(value=each.value, basis=Basis.USER) if name in bundled else each
        for name, each in profile.settings.items()
    }
    changed = [f"names.{name}" for name, each in profile.names.items() if each != original.names.get(name)]
    sections: dict[str, dict[str, Table]] = {"groups": dict(profile.groups), "signals": dict(profile.signals)}
    for section in sections:
        for name, entry in getattr(profile, section).items():
            was = getattr(original, section).get(name)
            if was is None or entry.model_copy(update={"basis": was.basis}) == was:
                continue
            changed.append(f"{section}.{name}")
            generated = profile.source and "basis" in written[section][name]
            from_annex = entry.basis is Basis.OFFICIAL and was.basis is not Basis.OFFICIAL
            if not (generated or from_annex):
                sections[section] |= {name: entry.model_copy(update={"basis": Basis.USER})}
    marks = {"rules": original.rules, "bundled": bundled, "changed": tuple(changed)}
    return profile.model_copy(update={"settings": settings, **sections, **marks})


def profile_toml(profile: Profile) -> str:
    """The whole profile with one entry a line, as it is easiest to compare with a point list."""
    lines = []
    data = profile.model_dump(mode="json", exclude_none=True, exclude={"rules"})
    for key, value in sorted(data.items(), key=lambda item: isinstance(item[1], dict)):  # TOML's tables come last
        if value and not isinstance(value, dict):
            lines.append(f"{key} = {toml_value(value)}")
        elif value:
            lines += ["", f"[{key}]", *(f"{toml_key(name)} = {toml_value(entry)}" for name, entry in value.items())]
    return "\n".join([*lines, ""])


def _placeholders(table: Table) -> set[str]:
    return set(_PLACEHOLDER.findall(table.model_dump_json()))


def _check_placeholders(profile: Profile, known: set[str], file: TomlFile) -> None:
    sections: dict[str, Mapping[str, Table]] = {"groups": profile.groups, "signals": profile.signals}
    for section, entries in sections.items():
        for name, entry in entries.items():
            for placeholder in _placeholders(entry) - known:
                raise file.error(unknown(placeholder, sorted(known)), section, name)


@cache  # of bundled ones only
def _with_bases(path: Path) -> dict[str, Any]:
    own = tomllib.loads(path.read_text(encoding="utf-8"))
    data: dict[str, Any] = {}
    for base in own.pop("extends", []):
        data = _merged(data, _with_bases(path.with_stem(base)))
    return _merged(data, own)


def _merged(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in over.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merged(base[key], value) if both_tables else value
    return merged


def _filled(templates: tuple[str, ...], names: Mapping[str, tuple[str, ...]]) -> tuple[str, ...]:
    """Every spelling that the templates and the names make between them, the usual one first."""
    used = tuple(names[name] for template in templates for name in _PLACEHOLDER.findall(template))
    return _spellings(templates, used)


@lru_cache(2**12)  # most are the same for every subject
def _spellings(templates: tuple[str, ...], used: tuple[tuple[str, ...], ...]) -> tuple[str, ...]:
    spellings, choices = [], iter(used)
    for template in templates:
        parts = (next(choices) if index % 2 else (part,) for index, part in enumerate(_PLACEHOLDER.split(template)))
        spellings += ["".join(combination) for combination in product(*parts)]
    return tuple(spellings)
