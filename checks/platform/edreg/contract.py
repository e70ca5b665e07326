"""The API's profile: paths, methods, message shapes, formats and authentication, all as data."""

import json
import math
import re
from collections.abc import Collection, Mapping, Sequence
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, Literal, Self

import tomli_w
from pydantic import Field, JsonValue, model_validator

from mtkit.base.catalog import Wording
from mtkit.base.choices import unknown
from mtkit.base.findings import Basis
from mtkit.base.schema import InvalidError, Number, Table
from mtkit.base.times import TAIPEI
from mtkit.base.tomlfile import TomlFile
from mtkit.links.http import shapes
from mtkit.links.http.security import Auth
from mtkit.site.profiles import API

from ...products import Product
from ..site import PlatformSite

say = Wording(__file__)

FORMAT = 2
BUNDLED = Path(__file__).parent.parent / "profiles" / "edreg-api.toml"
KEPT = "edreg-api.toml"  # in a run's folder
_BUNDLED_1 = BUNDLED.with_stem("edreg-api-1")
REGISTER, DAY_AHEAD, TODAY, REPLY, COMMAND = "register_callback", "fetch_day_ahead", "fetch_today", "reply", "command"
STARTED, STOPPED = EVENTS = ("started", "stopped")  # a reply has one of them

_ALWAYS = ("trader", "bid", "now")
_COMMAND_VALUES = (*_ALWAYS, "command_id", "capacity", "start", "end", "minutes", "seconds")
_SCHEDULE_VALUES = (*_ALWAYS, "date", "slot", "start", "end", "capacity")
# For each operation: the values that its request must carry, may carry, and that its response may use.
_VALUES = {
    REGISTER: (("bid", "callback_url"), (*_ALWAYS, "callback_url"), _ALWAYS),
    DAY_AHEAD: (("bid",), (*_ALWAYS, "date"), _SCHEDULE_VALUES),
    TODAY: (("bid",), (*_ALWAYS, "date"), _SCHEDULE_VALUES),
    REPLY: (("bid",), (*_COMMAND_VALUES, *EVENTS), _ALWAYS),
    COMMAND: (("capacity",), _COMMAND_VALUES, _COMMAND_VALUES),
}
SETTINGS = ("time_format", "date_format", "mw_per_unit", "auth", "callback_auth")
_TIMES = ("start", "end", "now")
_UNIX = {"unix": 1, "unix_ms": 1000}
_EXAMPLE_TIME = 1_773_108_900


class Marked(Table):
    """What is in neither list is the user's own. A request is not held to what is assumed."""

    observed: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()


class Message(Marked):
    method: Literal["GET", "POST", "PUT", "PATCH"]
    path: str = Field("", pattern=r"^(/[\w.~:-]*)*$")  # a command's is added to the registered URL
    query: dict[str, str] = Field(default_factory=dict)
    request: JsonValue = None
    response: JsonValue = None

    def request_values(self) -> set[str]:
        return set(shapes.names_in([self.query, self.request]))

    def edited(self) -> list[str]:
        marked = (*self.observed, *self.assumed)
        parts = parts_of(dict(self)).items()
        return [name for name, part in parts if part and not isinstance(part, dict | list) and name not in marked]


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


class Contract(Marked):
    format: Literal[1, 2]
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
        if self.auth.scheme == "none" and self.format == 1:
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
        sent = self.command.request_values()
        used = sent | self.reply.request_values()
        for name, source in (("command_id", "command_id"), ("start", "start"), ("end", "start")):
            if name in used and source not in sent:
                raise InvalidError(say("lacks", name=source), COMMAND)
        return self

    @property
    def acts_at_once(self) -> bool:
        return "start" not in self.command.request_values()

    def messages(self) -> dict[str, Message]:
        return {**self.operations(), COMMAND: self.command}

    def operations(self) -> dict[str, Operation]:
        return {name: getattr(self, name) for name in (REGISTER, DAY_AHEAD, TODAY, REPLY)}

    def fill(self, template: Any, values: Mapping[str, Any], rows: Sequence[Mapping[str, Any]] = ()) -> Any:
        def on_the_wire(each: Mapping[str, Any]) -> dict[str, object]:
            return {name: self.write(name, value) for name, value in each.items()}

        return shapes.fill(template, on_the_wire(values), [on_the_wire(row) for row in rows])

    def values_in_body(self, template: Any, body: bytes, optional: Collection[str] = ()) -> dict[str, Any]:
        return shapes.extract(template, decoded(body), self.read, "body", optional) if template else {}

    def values_in_strings(
        self, template: Any, given: Mapping[str, str], where: str, optional: Collection[str] = ()
    ) -> dict[str, Any]:
        return shapes.extract(template, dict(given), lambda name, raw, _: self.read(name, raw, True), where, optional)

    def write(self, name: str, value: Any) -> object:
        if name == "capacity":
            count = round(value / self.mw_per_unit, 6)
            return int(count) if count == int(count) else count
        if name == "date":
            return value.strftime(self.date_format)
        if name not in _TIMES:
            return value
        if self.time_format in _UNIX:
            return int(value) * _UNIX[self.time_format]
        if self.time_format == "iso_utc":
            return datetime.fromtimestamp(value, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        moment = datetime.fromtimestamp(int(value), TAIPEI)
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
        examples |= {"trader": 12345678, "callback_url": "http://127.0.0.1:9000", "minutes": 5, "seconds": 300}
        return self.write(name, (examples | dict.fromkeys(EVENTS, 1)).get(name, _EXAMPLE_TIME))

    def _parsed(self, name: str, raw: Any) -> Any:
        if name in ("callback_url", "command_id"):
            return raw
        if name == "date":
            return datetime.strptime(raw, self.date_format).replace(tzinfo=TAIPEI).date()
        if name in ("bid", "trader", *EVENTS):
            return int(str(raw))
        if name in ("minutes", "seconds"):
            return _finite(raw)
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


def own_contract(site: PlatformSite, folder: Path) -> TomlFile | None:
    """The file that `[api]` names, or else the `[api]` table in the E-dReg bid codes' profiles."""
    if site.api.profile:
        file = TomlFile(folder / site.api.profile)
        return _api_table(file) if API in file.data else file
    names = dict.fromkeys(bid.profile for bid in site.bid if bid.profile and bid.product is Product.EDREG)
    tables = [_api_table(file) for name in names if API in (file := TomlFile(folder / name)).data]
    for other in (table for table in tables if table.data != tables[0].data):
        raise other.error(say("two_contracts", other=tables[0].path.name))
    return tables[0] if tables else None


def as_kept(contract: Contract) -> bytes:
    return tomli_w.dumps(contract.model_dump(mode="json", exclude_none=True)).encode()


def _api_table(file: TomlFile) -> TomlFile:
    table = file.within(API)
    table.data.setdefault("format", FORMAT)
    return table


def load_contracts(own: Path | TomlFile | None) -> list[Contract]:
    """One of each format, the user's first. A file without `format` is of format 1."""
    bundled = {1: TomlFile(_BUNDLED_1), FORMAT: TomlFile(BUNDLED)}
    file = TomlFile(own) if isinstance(own, Path) else own or bundled[FORMAT]
    number = file.data.get("format", 1)
    if type(number) is not int or number not in bundled:
        raise file.error(say("format", newest=FORMAT), "format")
    base = bundled.pop(number).data
    first = file.validate(Contract, base | file.data if number == 1 else _overlaid(base, file.data))
    if first.basis is Basis.ASSUMED and first != Contract.model_validate(base if number == 1 else _overlaid(base, {})):
        first = first.model_copy(update={"basis": Basis.USER})
    return [first, *(other.validate(Contract) for other in bundled.values())]


def kept_contracts(path: Path) -> list[Contract]:
    """As the run had them. Laid over the bundled one again, the first would gain marks that it did not have."""
    first = TomlFile(path).validate(Contract)
    return [first, *(other for other in load_contracts(None) if other.format != first.format)]


def load_contract(own: Path | TomlFile | None) -> Contract:
    return load_contracts(own)[0]


def decoded(body: bytes) -> Any:
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        raise shapes.ShapeError(say("not_json")) from None


def _overlaid(bundled: Mapping[str, Any], own: Mapping[str, Any], basis: object = None) -> dict[str, Any]:
    """Key by key, within an operation too. What the user changed loses its mark, unless a capture showed it."""
    basis = basis or own.get("basis")
    official = basis == Basis.OFFICIAL
    merged = {**bundled, **own}
    for name in _VALUES.keys() & bundled:
        merged[name] = _overlaid(bundled[name], merged[name], basis) if type(merged[name]) is dict else merged[name]
    before, now = parts_of(bundled), parts_of(merged)
    kept = [name for name, part in now.items() if part == before.get(name)]
    if basis != Basis.OBSERVED or "observed" not in own:
        merged["observed"] = [name for name in bundled.get("observed", ()) if name in kept]
    if official or "assumed" not in own:
        merged["assumed"] = [name for name in bundled["assumed"] if name in kept and not official]
    return merged


def parts_of(table: Mapping[str, Any]) -> dict[str, Any]:
    parts = {key: table[key] for key in (*SETTINGS, "method", "path") if key in table}
    for key in ("query", "request", "response"):
        parts |= shapes.fields_of(table.get(key), key)
    return parts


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

    return "capacity" in shapes.names_in(template) and outside_lists(template) <= {*_ALWAYS, "date"}
