"""What the fields of each kind of message mean, as far as their values and names show. In doubt, nothing."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import Any

from mtkit.links.http.shapes import leaves

from ..contract import STARTED, STOPPED
from ..reading import URL
from ..schedules import SLOTS, day_of
from .answers import json_in
from .heard import Heard, target_of
from .templates import Naming, date_in, number_in, time_in

_NOW_S = 60
_MOST_MINUTES = 60
_MOST_FIELDS = 60
_START = re.compile(r"start|begin|from|開始", re.I)
_END = re.compile(r"(?i:stop|finish|until|^end|_end|^to$)|End|結束")
_POWER = re.compile(r"[km]w(?!h)|power|capacity|value|setpoint|^p$|功率|容量", re.I)
_DIRECTION = re.compile(r"(dis)?charg(e|ing)|充電|放電", re.I)
_LENGTH = re.compile(r"hold|duration|minutes?$|seconds?$|mins?$|secs?$|period|length", re.I)
_ORDER_ID = re.compile(r"(?i:^(id|no|ref|seq|uuid)$|(command|cmd|order|dispatch|instruction)_?(id|no))")


def fields_in(heard: Heard) -> list[tuple[str, Any]]:
    return [*heard.request.query.items(), *leaves(json_in(heard.request.body))][:_MOST_FIELDS]


def common(heard: Heard) -> Naming:
    def naming(_: str, raw: Any) -> str | None:
        moment = time_in(raw, heard.time)
        return "now" if moment and abs(moment[0] - heard.time) <= _NOW_S else None

    return naming


def registration(heard: Heard) -> Naming:
    return lambda name, raw: URL if isinstance(raw, str) and target_of(raw) else common(heard)(name, raw)


def fetching(heard: Heard) -> Naming:
    return lambda name, raw: "date" if date_in(raw, heard.time) else common(heard)(name, raw)


class Schedule:
    """The lists in an answer that have an entry for each slot."""

    def __init__(self, heard: Heard) -> None:
        self._heard = heard
        self._columns = _columns(json_in(heard.reply.body), "")
        self._names: dict[str, str] = {}
        self.powers: list[tuple[str, float]] = []
        asked = [raw for _, raw in fields_in(heard)] + heard.request.path.split("/")
        self.day: date | None = next((day[0] for raw in asked if (day := date_in(raw, heard.time))), None)
        times, numbers = {}, {}
        for name, column in self._columns.items():
            moments = [moment[0] for raw in column[:3] if (moment := time_in(raw, heard.time))]
            if len(moments) > 1 and all(early < late for early, late in pairwise(moments)):
                times[name] = moments[0]
            elif column == list(range(1, len(column) + 1)):
                self._names[name] = "slot"
            elif None not in (values := [number_in(raw) for raw in column]):
                numbers[name] = [value or 0 for value in values]
        ordered = sorted(times, key=times.__getitem__)
        only_end = len(ordered) == 1 and _END.search(ordered[0])
        self._names |= dict(zip(ordered, ["end"] if only_end else ["start", "end"], strict=False))
        self.day = day_of(times[ordered[0]]) if ordered else self.day
        powers = [name for name in numbers if _POWER.search(name)] or list(numbers)
        if len(powers) == 1:
            self._names[powers[0]] = "capacity"
            self.powers = [(powers[0], value) for value in numbers[powers[0]]]
        self.varying = {name for name, column in self._columns.items() if any(each != column[0] for each in column)}
        self.is_one = bool(numbers) and (bool(times) or any(len(each) == SLOTS for each in numbers.values()))

    def naming(self, name: str, raw: Any) -> str | None:
        return self._names.get(name) if name in self._columns else fetching(self._heard)(name, raw)


def _columns(data: Any, name: str) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {}
    if isinstance(data, dict):
        for key, part in list(data.items())[:_MOST_FIELDS]:
            columns |= _columns(part, key)
    elif isinstance(data, list) and len(data) > 1:
        for key, value in leaves(data, name or "response"):
            if key in columns or len(columns) < _MOST_FIELDS:
                columns.setdefault(key, []).append(value)
    return columns


class Command:
    """A wrong guess here would move power, so a field needs a telling name, or to be the only one that can fit."""

    def __init__(self, heard: Heard, ids: Sequence[int]) -> None:
        self.heard = heard
        self._names: dict[str, str] = {}
        numbers = []
        fields = [(name, raw) for name, raw in fields_in(heard) if number_in(raw) not in ids]
        for name, raw in fields:
            number, moment = number_in(raw), time_in(raw, heard.time)
            if moment and _START.search(name) and moment[0] > heard.time + _NOW_S:
                self._names[name] = "start"
            elif moment and _END.search(name):
                self._names[name] = "end"
            elif moment:
                self._names |= {name: "now"} if abs(moment[0] - heard.time) <= _NOW_S else {}
            elif _ORDER_ID.search(name):
                self._names |= {name: "command_id"} if isinstance(raw, str) else {}
            elif number is not None and _LENGTH.search(name):
                self._names[name] = "seconds" if "sec" in name.lower() or number > _MOST_MINUTES else "minutes"
            elif number is not None:
                numbers.append(name)
        if "start" not in self._names.values():
            self._names = {name: value for name, value in self._names.items() if value != "end"}
        if len(powers := [name for name in numbers if _POWER.search(name)] or numbers) == 1:
            self._names[powers[0]] = "capacity"
        self._raw = {self._names[name]: raw for name, raw in fields if name in self._names}
        self.powers = [(name, number_in(raw) or 0) for name, raw in fields if self._names.get(name) == "capacity"]

    @property
    def names_direction(self) -> bool:
        """Then the power has no sign, and a contract cannot say which way it goes."""
        return any(isinstance(raw, str) and _DIRECTION.fullmatch(raw) for _, raw in fields_in(self.heard))

    @property
    def moves(self) -> bool:
        return any(value for _, value in self.powers)

    def naming(self, name: str, _: Any) -> str | None:
        return self._names.get(name)

    def echoed(self, name: str, raw: Any) -> str | None:
        """In the callback's answer or in a reply. An equal 0 or 1 may be chance, so a capacity needs its name too."""
        same = [
            value for value, sent in self._raw.items() if str(sent) == str(raw) or (sent == raw and raw is not True)
        ]
        if "capacity" in same and number_in(raw) in (0, 1) and not _POWER.search(name):
            same.remove("capacity")
        return next((value for value in same if value in ("command_id", "capacity", "start", "end")), None)


def replying(heard: Heard, command: Command) -> Naming:
    def naming(name: str, raw: Any) -> str | None:
        if type(raw) is int and raw in (0, 1) and (_START.search(name) or _END.search(name)):
            return STARTED if _START.search(name) else STOPPED
        return command.echoed(name, raw) or common(heard)(name, raw)

    return naming
