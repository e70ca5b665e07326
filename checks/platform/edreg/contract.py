"""The API's profile: paths, methods, message shapes, formats and authentication, all as data."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, JsonValue, model_validator

from mtkit.base.catalog import Wording
from mtkit.base.choices import unknown
from mtkit.base.findings import Basis
from mtkit.base.schema import InvalidError, Number, Table
from mtkit.base.times import TAIPEI
from mtkit.base.tomlfile import TomlFile
from mtkit.links.http import shapes
from mtkit.links.http.security import Auth
from mtkit.site.model import FORMAT, Format

say = Wording(__file__)

BUNDLED = Path(__file__).parent.parent / "profiles" / "edreg-api.toml"
REGISTER, DAY_AHEAD, TODAY, REPLY = "register_callback", "fetch_day_ahead", "fetch_today", "reply"

_COMMAND_VALUES = ("bid", "command_id", "capacity", "start", "end")
_SCHEDULE_VALUES = ("bid", "date", "slot", "start", "end", "capacity")
# For each operation: the values that its request must carry, may carry, and that its response may use.
_VALUES = {
    REGISTER: (("bid", "callback_url"), ("bid", "callback_url"), ("bid",)),
    DAY_AHEAD: (("bid",), ("bid", "date"), _SCHEDULE_VALUES),
    TODAY: (("bid",), ("bid", "date"), _SCHEDULE_VALUES),
    REPLY: (("bid", "capacity", "start"), _COMMAND_VALUES, ("bid",)),
    "command": (("capacity", "start"), _COMMAND_VALUES, _COMMAND_VALUES),
}
_UNIX = {"unix": 1, "unix_ms": 1000}
_EXAMPLE_TIME = 1_773_108_900


class Message(Table):
    method: Literal["GET", "POST", "PUT", "PATCH"]
    query: dict[str, str] = Field(default_factory=dict)
    request: JsonValue = None
    response: JsonValue = None

    def request_values(self) -> set[str]:
        return set(shapes.names_in([self.query, self.request]))


class Operation(Message):
    path: str = Field(pattern=r"^(/([\w.~:-]*|\{\w+\}))+$")

    def request_values(self) -> set[str]:
        return super().request_values() | set(shapes.names_in(self.path.split("/")))

    def path_values(self, path: str) -> dict[str, str] | None:
        """None if the path is not this operation's."""
        wanted, given = self.path.split("/"), path.split("/")
        pairs = list(zip(wanted, given, strict=False))
        if len(wanted) != len(given) or any(own != part for own, part in pairs if not shapes.placeholder(own)):
            return None
        return {own.strip("{}"): part for own, part in pairs if shapes.placeholder(own)}


class Contract(Table):
    format: Format = FORMAT
    basis: Basis
    time_format: str
    date_format: str
    mw_per_unit: Number
    auth: Auth
    callback_auth: Auth
    register_callback: Operation
    fetch_day_ahead: Operation
    fetch_today: Operation
    reply: Operation
    command: Message

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.auth.scheme == "none":
            raise InvalidError(say("needs_auth"), "auth")
        if self.mw_per_unit == 0:
            raise InvalidError(say("zero_unit"), "mw_per_unit")
        for key, name, example in (("time_format", "start", _EXAMPLE_TIME), ("date_format", "date", date(2026, 3, 10))):
            if not self._survives(name, example):
                raise InvalidError(say(f"bad_{key}"), key)
        routes = [(operation.method, operation.path) for operation in self.operations().values()]
        for index, name in enumerate(self.operations()):
            if routes.index(routes[index]) < index:
                raise InvalidError(say("same_route"), name, "path")
        for name in _VALUES:
            _check_values(name, getattr(self, name))
        if "command_id" in self.reply.request_values() - self.command.request_values():
            raise InvalidError(say("lacks", name="command_id"), "command")
        return self

    def operations(self) -> dict[str, Operation]:
        return {name: getattr(self, name) for name in (REGISTER, DAY_AHEAD, TODAY, REPLY)}

    def fill(self, template: Any, values: Mapping[str, Any], rows: Sequence[Mapping[str, Any]] = ()) -> Any:
        def on_the_wire(each: Mapping[str, Any]) -> dict[str, object]:
            return {name: self.write(name, value) for name, value in each.items()}

        return shapes.fill(template, on_the_wire(values), [on_the_wire(row) for row in rows])

    def values_in_body(self, template: Any, body: bytes) -> dict[str, Any]:
        if template is None:
            return {}
        try:
            data = json.loads(body)
        except (ValueError, RecursionError):
            raise shapes.ShapeError(say("not_json")) from None
        return shapes.extract(template, data, self.read, "body")

    def values_in_strings(self, template: Mapping[str, str], given: Mapping[str, str], where: str) -> dict[str, Any]:
        return shapes.extract(dict(template), dict(given), lambda name, raw, _: self.read(name, raw, True), where)

    def write(self, name: str, value: Any) -> object:
        if name == "capacity":
            count = round(value / self.mw_per_unit, 6)
            return int(count) if count == int(count) else count
        if name == "date":
            return value.strftime(self.date_format)
        if name not in ("start", "end"):
            return value
        if self.time_format in _UNIX:
            return int(value) * _UNIX[self.time_format]
        if self.time_format == "iso_utc":
            return datetime.fromtimestamp(value, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        moment = datetime.fromtimestamp(value, TAIPEI)
        return moment.isoformat() if self.time_format == "iso" else moment.strftime(self.time_format)

    def read(self, name: str, raw: Any, as_text: bool) -> Any:
        example = self.example(name)
        try:
            if isinstance(raw, bool) or isinstance(raw, str) != (as_text or isinstance(example, str)):
                raise TypeError(name)
            return self._parsed(name, raw)
        except (ValueError, TypeError, OverflowError):
            raise shapes.ShapeError(say("like", example=json.dumps(str(example) if as_text else example))) from None

    def example(self, name: str) -> object:
        examples = {"bid": 90001, "slot": 1, "capacity": -0.25, "date": date(2026, 3, 10), "command_id": "4f2a9c1e"}
        return self.write(name, (examples | {"callback_url": "http://127.0.0.1:9000/edreg"}).get(name, _EXAMPLE_TIME))

    def _parsed(self, name: str, raw: Any) -> Any:
        if name in ("callback_url", "command_id"):
            return raw
        if name == "date":
            return datetime.strptime(raw, self.date_format).replace(tzinfo=TAIPEI).date()
        if name == "bid":
            return int(str(raw))
        if name == "capacity":
            return round(_finite(raw) * self.mw_per_unit, 9)
        if self.time_format in _UNIX:
            return _finite(raw) / _UNIX[self.time_format]
        iso = self.time_format.startswith("iso")
        moment = datetime.fromisoformat(raw) if iso else datetime.strptime(raw, self.time_format)  # noqa: DTZ007
        if iso and moment.tzinfo is None:
            raise ValueError(raw)
        return moment.replace(tzinfo=moment.tzinfo or TAIPEI).timestamp()

    def _survives(self, name: str, example: object) -> bool:
        try:
            return bool(self._parsed(name, self.write(name, example)) == example)
        except (ValueError, re.error):
            return False


def load_contract(own: Path | None) -> Contract:
    """The user's file replaces the bundled one key by key; an operation is replaced whole."""
    bundled = TomlFile(BUNDLED)
    file = TomlFile(own) if own else bundled
    contract, original = file.validate(Contract, bundled.data | file.data), bundled.validate(Contract, bundled.data)
    is_users = contract != original and contract.basis is original.basis
    return contract.model_copy(update={"basis": Basis.USER}) if is_users else contract


def _finite(raw: Any) -> float:
    if not math.isfinite(float(raw)):
        raise ValueError(raw)
    return float(raw)


def _check_values(name: str, message: Message) -> None:
    needed, in_request, in_response = _VALUES[name]
    for key, used, known in (
        ("request", message.request_values(), in_request),
        ("response", set(shapes.names_in(message.response)), in_response),
    ):
        for stranger in sorted(used - set(known)):
            raise InvalidError(unknown(stranger, known), name, key)
    for missing in sorted(set(needed) - message.request_values()):
        raise InvalidError(say("lacks", name=missing), name)
    if name in (DAY_AHEAD, TODAY) and not _has_slots(message.response):
        raise InvalidError(say("no_slots"), name, "response")


def _has_slots(template: object) -> bool:
    """A list of one entry holds the capacity, and no slot's value stands outside such a list."""

    def outside_lists(part: object) -> set[str]:
        if isinstance(part, dict):
            return {name for inner in part.values() for name in outside_lists(inner)}
        return set() if isinstance(part, list) and len(part) == 1 else set(shapes.names_in(part))

    return "capacity" in shapes.names_in(template) and outside_lists(template) <= {"bid", "date"}
