"""From a message that was seen to the template of its kind: which field holds which value."""

import math
import re
from collections.abc import Callable, Container
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

from mtkit.base.times import TAIPEI
from mtkit.links.http.discretion import CREDENTIAL, HIDDEN, Discretion

from ..schedules import day_of

Naming = Callable[[str, Any], str | None]  # from a field's own name and its value, to the name of the value

_NEAR_S = 3 * 86_400
_MOST_FIELDS = 60
_DATES = ("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d")
_TIMES = [f"{day}{mark}%H:%M{rest}" for day in _DATES[:2] for mark in " T" for rest in (":%S", "")] + ["%Y%m%d%H%M%S"]
_NUMBER = re.compile(r"-?\d{1,15}(\.\d{1,20})?", re.ASCII)


def number_in(raw: object) -> float | None:
    if isinstance(raw, bool) or not (isinstance(raw, float) or _NUMBER.fullmatch(str(raw))):
        return None
    return number if math.isfinite(number := float(str(raw))) else None


def time_in(raw: object, near: float) -> tuple[float, str] | None:
    """With the `time_format` that would write it. Only a time near the capture's is taken for one."""
    found = []
    if isinstance(raw, str):
        with suppress(ValueError, OverflowError):
            if (moment := datetime.fromisoformat(raw)).tzinfo:
                found.append((moment.timestamp(), "iso_utc" if raw.endswith("Z") else "iso"))
        found += [(local.timestamp(), form) for form in _TIMES if (local := _parsed(raw, form))]
    if number := number_in(raw):
        found += [(number, "unix"), (number / 1000, "unix_ms")]
    return next((each for each in found if abs(each[0] - near) < _NEAR_S), None)


def date_in(raw: object, near: float) -> tuple[date, str] | None:
    found = [(moment.date(), form) for form in _DATES if isinstance(raw, str) and (moment := _parsed(raw, form))]
    return next((each for each in found if abs((each[0] - day_of(near)).days) <= 1), None)


def _parsed(text: str, form: str) -> datetime | None:
    with suppress(ValueError):
        if (
            text.startswith("2")
            and (moment := datetime.strptime(text, form).replace(tzinfo=TAIPEI)).strftime(form) == text
        ):
            return moment
    return None


@dataclass
class Templating:
    """For one exchange. It collects the formats that it met, and the fields that it could not place."""

    discretion: Discretion
    ids: dict[int, str]
    time: float
    varying: Container[str] = ()  # the fields that differ from one entry of a list to the next
    formats: dict[str, str] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    credentials: list[str] = field(default_factory=list)

    def of(self, data: Any, where: str, naming: Naming, *, constants: bool = False, typed: bool = True) -> Any:
        """Never a value as it came, but for the `constants` that tell an outcome or a kind."""
        name = where.rpartition(".")[2]
        if isinstance(data, dict):
            keys = [key for key in list(data)[:_MOST_FIELDS] if key and self.discretion.is_name(key)]
            self.left_out += [f"{where}.{HIDDEN}"] * (len(keys) < len(data))
            parts = {
                key: self.of(data[key], f"{where}.{key}", naming, constants=constants, typed=typed) for key in keys
            }
            return {key: part for key, part in parts.items() if part is not None} or None
        if isinstance(data, list):
            first = self.of(data[0], where, naming, constants=constants, typed=typed) if data else None
            return None if first is None else [first]
        if data is None:
            return None
        if value := self.named(name, data, naming):
            unix = self.formats.get("time_format", "").startswith("unix")
            is_text = value in ("date", "callback_url", "command_id") or (value in ("now", "start", "end") and not unix)
            return f"{{{value}:text}}" if typed and isinstance(data, str) and not is_text else f"{{{value}}}"
        if constants and name not in self.varying and self.discretion.is_constant(name, data):
            return data
        (self.credentials if CREDENTIAL.search(name) else self.left_out).append(where)
        return None

    def path(self, path: str, naming: Naming) -> str | None:
        """None if a part of it may be a credential."""
        parts = []
        for part in path.split("/"):
            value = self.named("", part, naming) if part else None
            if not value and not (part.isascii() and self.discretion.is_name(part)):
                return None
            parts.append(f"{{{value}}}" if value else part)
        return "/".join(parts)

    def named(self, name: str, raw: Any, naming: Naming) -> str | None:
        number = number_in(raw)
        if number is not None and not isinstance(raw, float) and number in self.ids:
            return self.ids[int(number)]
        value = None if CREDENTIAL.search(name) else naming(name, raw)
        if value == "date" and (day := date_in(raw, self.time)):
            self.formats["date_format"] = day[1]
        elif value in ("now", "start", "end") and (moment := time_in(raw, self.time)):
            is_the_one = self.formats.setdefault("time_format", moment[1]) == moment[1]  # a contract has no second
            return value if is_the_one else None
        return value
