"""An API contract from the exchanges in a capture. An operation that they do not show stays as it was."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from mtkit.base.catalog import Wording
from mtkit.base.findings import Basis
from mtkit.base.text import Text, listing
from mtkit.links.captures.points import Learned
from mtkit.links.http import shapes
from mtkit.links.http.client import Reply
from mtkit.links.http.discretion import CREDENTIAL, Discretion
from mtkit.links.http.overheard import Answering
from mtkit.site.profiles import API

from .. import schedules
from ..api import operation_at
from ..callback import COMMAND_S
from ..contract import COMMAND, EVENTS, FORMAT, REGISTER, REPLY, SETTINGS, STOPPED, Contract, parts_of
from ..reading import urls_in
from ..settings import ApiSetup
from . import meanings
from .answers import json_in, sounds_bad
from .heard import Heard, Target
from .meanings import Command, Schedule
from .templates import Naming, Templating

say = Wording(__file__)

_MOST_KINDS = 60
_MOST_EXAMPLES = 3  # of one kind
_REPLY_PATH = re.compile(r"reply|ack|confirm", re.I)
_UNIT = re.compile(r"(?i:([km])w)(?![a-z]|[A-Z](?![a-z]))")  # at the end of a word: not in "backward" or "kWh"
_SURELY_KW = 20  # times the capacity in MW. Taking MW for kW would make a command a thousand times as large


@dataclass
class _Example:
    heard: Heard
    command: Command | None  # itself, or else the latest to that bid code
    callback: Target | None = None


@dataclass
class _Proposal:
    table: dict[str, Any]
    templating: Templating
    heard: Heard
    powers: list[tuple[str, float]] = field(default_factory=list)


class Learner:
    """Keeps a few examples of each kind of exchange."""

    def __init__(self, setup: ApiSetup, discretion: Discretion) -> None:
        self._setup, self._discretion = setup, discretion
        self._present = next(each for each in setup.contracts if each.format == FORMAT)
        self._examples: dict[tuple[object, ...], list[_Example]] = {}
        self._latest: dict[int, Command] = {}
        self._undecided: list[Text] = []
        self._overflowed = False

    def called(self, heard: Heard) -> None:
        command = self._latest.get(heard.code)
        recent = command if command and heard.time < command.heard.time + 2 * COMMAND_S else None
        self._keep(_Example(heard, recent))

    def commanded(self, heard: Heard, callback: Target | None) -> Answering:
        command = self._latest[heard.code] = Command(heard, (heard.code, self._setup.trader))

        def answered(reply: Reply) -> None:
            heard.reply = reply
            self._keep(_Example(heard, command, callback))

        return answered

    def _keep(self, example: _Example) -> None:
        heard, command = example.heard, example.command
        names = tuple(name[:40] for name, _ in meanings.fields_in(heard))
        path = self._discretion.path(heard.request.path)
        kind = heard.request.method, path, names, _succeeded(heard), command and command.moves
        if kind in self._examples or len(self._examples) < _MOST_KINDS:
            examples = self._examples.setdefault(kind, [])
            examples += [example][: _MOST_EXAMPLES - len(examples)]
        else:
            self._overflowed = True

    def learned(self) -> Learned:
        if not self._examples:
            return Learned()
        self._undecided = [say("too_many", limit=_MOST_KINDS)] if self._overflowed else []
        proposals: dict[str, _Proposal] = {}
        examples = [each for kind in self._examples.values() for each in kind]
        for example in sorted(examples, key=lambda each: not (each.command and each.command.moves)):
            if found := self._proposal(example):
                self._add(proposals, *found)
        contract = self._contract(proposals)
        for name, proposal in proposals.items():
            self._mention_fields(name, proposal.templating)
        if unseen := [name for name in self._present.messages() if name not in proposals]:
            self._undecided.append(say("unseen", names=listing(unseen)))
        return Learned({API: contract} if proposals else {}, self._undecided)

    def _proposal(self, example: _Example) -> tuple[str, _Proposal] | None:
        heard, command = example.heard, example.command
        is_command = command is not None and command.heard is heard
        request = (
            say("a_command") if is_command else f"{heard.request.method} {self._discretion.path(heard.request.path)}"
        )
        if not _succeeded(heard):
            self._undecided.append(say("not_accepted", request=request))
            return None
        found = self._command(command, example.callback) if command and is_command else self._call(heard, command)
        if found is None:
            self._undecided.append(say("no_power" if is_command else "unplaced", request=request))
        return found

    def _call(self, heard: Heard, command: Command | None) -> tuple[str, _Proposal] | None:
        known, schedule = operation_at(self._setup.contracts, heard.request), Schedule(heard)
        name, answering = known and known[1], meanings.common(heard)
        if schedule.is_one:
            name = name or next(
                (key for key, day in schedules.days_at(heard.time).items() if day == schedule.day), None
            )
            asking, answering = meanings.fetching(heard), schedule.naming
        elif name in (REGISTER, None) and len(urls_in(heard.request)) == 1:
            name, asking = REGISTER, meanings.registration(heard)
        elif name in (REPLY, None) and command:
            asking = meanings.replying(heard, command)
            fields = [*meanings.fields_in(heard), *(("", part) for part in heard.request.path.split("/"))]
            tells = any(asking(*each) in ("command_id", *EVENTS) for each in fields)
            name = name or (REPLY if tells or _REPLY_PATH.search(heard.request.path) else None)
        else:
            return None
        proposal = self._shaped(heard, asking, answering, constants=False)
        path = proposal.templating.path(heard.request.path, asking)
        proposal.table["path"], proposal.powers = path, schedule.powers if schedule.is_one else []
        return (name, proposal) if name and path else None

    def _command(self, command: Command, callback: Target | None) -> tuple[str, _Proposal] | None:
        heard, present = command.heard, self._present.command.path
        if not command.powers or command.names_direction:
            return None
        now = meanings.common(heard)
        proposal = self._shaped(
            heard, command.naming, lambda *each: command.echoed(*each) or now(*each), constants=True
        )
        path = heard.request.path.removeprefix(callback.path) if callback else None
        if path is None or path != self._discretion.path(path) or not path.isascii():
            self._undecided.append(say("command_path", path=present or '""'))
            proposal.table["assumed"].append("path")
            path = present
        proposal.table["path"], proposal.powers = path, command.powers
        parts = parts_of(proposal.table).items()
        lengths = [name for name, part in parts if (shapes.placeholder(part) or ("",))[0] in ("minutes", "seconds")]
        proposal.table["assumed"] += lengths
        self._undecided += [say("length", field=name) for name in lengths]
        return COMMAND, proposal

    def _shaped(self, heard: Heard, asking: Naming, answering: Naming, *, constants: bool) -> _Proposal:
        """`constants` are for a request that mtkit sends. In one that it takes, they would only turn calls away."""
        templating = Templating(self._discretion, {self._setup.trader: "trader", heard.code: "bid"}, heard.time)
        templating.varying = Schedule(heard).varying
        table: dict[str, Any] = {"method": heard.request.method, "path": ""}
        if query := templating.of(dict(heard.request.query), "query", asking, constants=constants, typed=False):
            table["query"] = query
        table["request"] = templating.of(json_in(heard.request.body), "request", asking, constants=constants) or {}
        table["response"] = templating.of(json_in(heard.reply.body), "response", answering, constants=True) or {}
        return _Proposal(table | {"observed": [], "assumed": []}, templating, heard)

    def _add(self, proposals: dict[str, _Proposal], name: str, new: _Proposal) -> None:
        first = proposals.setdefault(name, new)
        if any(first.table[key] != new.table[key] for key in ("method", "path")):
            self._undecided.append(say("another", name=name, method=new.table["method"], path=new.table["path"]))
        elif first is not new:
            first.powers += new.powers
            if name == COMMAND and first.table["request"] != new.table["request"]:
                self._undecided.append(say("commands_differ"))
            if name == REPLY:  # a start and an end each show their own field
                first.table["request"] = _with_events(first.table["request"], new.table["request"])

    def _contract(self, proposals: dict[str, _Proposal]) -> dict[str, Any]:
        """Drops from `proposals` what no contract can hold."""
        present = self._present.model_dump(mode="json", exclude_none=True)
        if (reply := proposals.get(REPLY)) and not self._replies_fit(reply):
            del proposals[REPLY]
        for name in sorted(proposals, key=lambda name: name != COMMAND):  # a reply may use the command's values
            table = proposals[name].table
            table["observed"] = [
                key
                for key, part in parts_of(table).items()
                if key not in table["assumed"] and (not isinstance(part, dict | list) or (key.count(".") and part))
            ]
            try:
                Contract.model_validate(present | {name: table})
                present[name] = table
            except ValidationError as error:
                own = getattr(error.errors()[0].get("ctx", {}).get("error"), "problem", say("odd_form"))
                self._undecided.append(say("unfit", name=name, problem=own))
                del proposals[name]
        seen = dict(self._settings(proposals))
        unit = self._unit(proposals)
        marks = {
            "observed": [key for key in SETTINGS if key in seen or key in self._present.observed],
            "assumed": [key for key in self._present.assumed if key not in seen],
        }
        if unit != self._present.mw_per_unit and "mw_per_unit" not in marks["assumed"]:
            marks["assumed"].append("mw_per_unit")
        for name in self._present.messages():
            present[name] = {key: part for key, part in present[name].items() if part or key != "query"}
        return present | {"basis": Basis.OBSERVED.value, "mw_per_unit": unit} | seen | marks

    def _replies_fit(self, reply: _Proposal) -> bool:
        """With only one of the two events, the other reply would be refused, or be taken for it."""
        events = set(shapes.names_in(reply.table)) & {*EVENTS}
        if len(events) == 1 and reply.table["path"] == self._present.reply.path:
            reply.table["request"] = _with_events(reply.table["request"], self._present.reply.request)
            events = set(shapes.names_in(reply.table)) & {*EVENTS}
        if events != {*EVENTS} and (events or "capacity" not in shapes.names_in(reply.table)):
            self._undecided.append(say("events"))
        return events != {STOPPED}

    def _settings(self, proposals: dict[str, _Proposal]) -> Iterator[tuple[str, Any]]:
        found: dict[str, list[Any]] = {}
        for name in sorted(proposals, key=lambda name: name != COMMAND):
            proposal = proposals[name]
            auth = {"callback_auth" if name == COMMAND else "auth": self._auth(proposal.heard)}
            for key, value in (proposal.templating.formats | auth).items():
                found.setdefault(key, []).append(value)
        for key, values in found.items():
            if any(value != values[0] for value in values):
                self._undecided.append(say("mixed", key=key))
            if values[0] is None:
                self._undecided.append(say("other_scheme", key=key))
                continue
            if isinstance(values[0], dict) and (scheme := values[0]["scheme"]) != "none":
                variable = self._setup.token_variables[key]
                self._undecided += [
                    say("secret", key=key, variable=variable),
                    *[say("user", key=key)] * (scheme == "basic"),
                ]
            yield key, values[0]

    def _auth(self, heard: Heard) -> dict[str, str] | None:
        """The scheme alone. None for one that a contract cannot say."""
        headers = heard.request.headers
        named = [name for name in headers if CREDENTIAL.search(name) and "idempotency" not in name]
        if (scheme := headers.get("authorization", "").partition(" ")[0].lower()) in ("bearer", "basic"):
            return {"scheme": scheme}
        if len(named) == 1 and named != ["cookie"] and self._discretion.is_name(named[0]):
            return {"scheme": "header", "header": named[0]}
        elsewhere = any(CREDENTIAL.search(name) for name, _ in meanings.fields_in(heard))
        return None if named or elsewhere else {"scheme": "none"}

    def _unit(self, proposals: dict[str, _Proposal]) -> float:
        """kW only if the command shows it and no schedule says otherwise. The direction never shows."""
        unit, in_kw = self._present.mw_per_unit, {}
        for operation, proposal in ((name, each) for name, each in proposals.items() if each.powers):
            capacity = self._setup.bids[proposal.heard.code].capacity_mw
            name, largest = max(((name, abs(value)) for name, value in proposal.powers), key=lambda each: each[1])
            if named := _UNIT.search(name):
                in_kw[operation] = named[1].lower() == "k"
            elif largest:
                in_kw[operation] = _SURELY_KW * capacity < largest <= 1000 * capacity
        if abs(unit) == 1 and COMMAND in in_kw and all(in_kw.values()):
            unit /= 1000
        elif abs(unit) == 1 and any(in_kw.values()):
            self._undecided.append(say("perhaps_kw", names=listing(name for name in in_kw if in_kw[name])))
        if in_kw and (unit != self._present.mw_per_unit or "mw_per_unit" in self._present.assumed):
            self._undecided.append(say("unit", unit=unit))
        return unit

    def _mention_fields(self, name: str, templating: Templating) -> None:
        # A field of the trader's that is left out is ignored. One of the platform's would be missing.
        sent = [each for each in templating.left_out if each.startswith("response") != (name == COMMAND)]
        for key, fields in (("left_out", sent), ("credentials", templating.credentials)):
            if fields:
                self._undecided.append(say(key, name=name, fields=listing(dict.fromkeys(fields), most=12)))


def _succeeded(heard: Heard) -> bool:
    return heard.reply.succeeded and not sounds_bad(json_in(heard.reply.body))


def _with_events(template: Any, other: Any) -> Any:
    if not (isinstance(template, dict) and isinstance(other, dict)):
        return template
    new = {key: part for key, part in other.items() if (names := {*shapes.names_in(part)}) and names <= {*EVENTS}}
    return {key: _with_events(part, other.get(key)) for key, part in (template | new | template).items()}
