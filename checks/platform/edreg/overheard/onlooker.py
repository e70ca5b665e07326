"""The trader's calls and the platform's commands, as the entries of a live run. No message is kept, only its values."""

from contextlib import suppress
from datetime import date
from functools import partial
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.text import Text
from mtkit.links.captures.points import Learned
from mtkit.links.captures.streams import Connection, Follower
from mtkit.links.http.client import Reply, host_of
from mtkit.links.http.discretion import HIDDEN, Discretion
from mtkit.links.http.messages import Request
from mtkit.links.http.overheard import Answering, Exchanges
from mtkit.links.http.shapes import ShapeError
from mtkit.links.interface import Cause, LinkError, RefusedError
from mtkit.record.entries import Began, Outcome, Skipped
from mtkit.record.journal import Moment
from mtkit.runner.onlooker import Onlooker, Overhearing

from ...entries import Call, CalledBack
from ...site import PlatformSite
from .. import schedules
from ..api import keep_contract, operation_at, serving
from ..callback import answer_in, raise_unless_accepted
from ..commanding import STEP
from ..contract import DAY_AHEAD, REGISTER, REPLY, TODAY, Contract
from ..reading import URL, bid_in, read_into, urls_in
from ..settings import ApiSetup, plain_address
from ..table7_calls import CALLS
from .answers import accepts, json_in, schedule_in
from .commands import Commands
from .heard import Heard, Target, target_of
from .learning import Learner

say = Wording(__file__)

_MOST_SERVERS = 1000
_LATEST_S = 2**33


class ApiOnlooker(Onlooker):
    def __init__(self, run: Overhearing[PlatformSite]) -> None:
        self._run, self._setup = run, ApiSetup(run.plan.loaded, serves=False)
        site, self._bids = run.plan.loaded.site, self._setup.bids
        self._callers = self._setup.callers | {run.host}
        self._callback_hosts = self._setup.callback_hosts | (set() if site.api.callback_hosts else {run.host})
        self._discretion = Discretion()
        self._learner = Learner(self._setup, self._discretion)
        self._commands = {
            int(subject.id): Commands(run.journal, subject.id, subject.profile.setting("reply_s"))
            for subject in run.plan.loaded.subjects
            if subject.profile and int(subject.id) in self._bids
        }
        self._callbacks: dict[int, Target] = {}
        self._servers: set[tuple[str, int]] = set()  # that took a call or a command
        self._begun: set[tuple[int, str]] = set()
        self._unclear: dict[tuple[int, str], Text] = {}  # by step: what may have been meant for it
        self._calls_are_seen = False

    def follow(self, connection: Connection) -> Follower | None:
        return None if connection.server == (self._run.host, self._run.port) else _Http(connection, self)

    def knows(self, server: tuple[str, int]) -> bool:
        return server in self._servers or any(server == each[:2] for each in self._callbacks.values())

    def asked(self, connection: Connection, request: Request) -> Answering | None:
        code = bid_in(request, self._bids)
        is_command = self._is_command(connection, request, code)
        is_ours = code or operation_at(self._setup.contracts, request)
        if not (is_command or (is_ours and plain_address(request.client) in self._callers)):
            return None
        self._calls_are_seen |= not is_command
        if not self._servers:
            keep_contract(self._run.folder, self._setup.contracts[0])
            self._run.journal.append(serving("", self._setup.contracts))
        if len(self._servers) < _MOST_SERVERS:
            self._servers.add(connection.server)
        self._discretion.note(request, json_in(request.body))
        self._catch_up()
        return self._command(connection, request, code) if is_command else self._call(request, code)

    def finish(self) -> bool:
        self._catch_up()
        self._begun |= {(code, STEP) for code, commands in self._commands.items() if commands.attempted}
        for (code, step), request in self._unclear.items():
            if self._begin(code, step):
                cause = Cause.of("not_understood", say.inconclusive("not_understood", request=request))
                self._run.journal.append(Skipped(cause, subject=str(code), step=step))
        return bool(self._servers)

    def learned(self) -> Learned:
        return self._learner.learned()

    def _catch_up(self) -> None:
        for commands in self._commands.values():
            commands.catch_up(self._run.clock.now(), calls_are_seen=self._calls_are_seen)

    def _begin(self, code: int, step: str) -> bool:
        if new := (code, step) not in self._begun:
            self._begun.add((code, step))
            self._run.journal.append(Began(0, subject=str(code), step=step))
        return new

    def _is_command(self, connection: Connection, request: Request, code: int | None) -> bool:
        """Where the platform and the trader share an address, as behind a proxy, the URL must tell."""
        host, port = connection.server
        named = host_of(f"http://{request.headers.get('host', '')}") or ""
        if plain_address(host) not in self._callback_hosts and named not in self._callback_hosts:
            return False
        if operation_at(self._setup.contracts, request):
            return False
        if any(each.takes(port, request.path) for each in self._callbacks.values()):
            return bool(code or self._owner(port, request))
        path = self._setup.contracts[0].command.path
        from_outside = plain_address(request.client) not in self._callers and request.method != "GET"
        return bool(code) and (from_outside or (bool(path) and request.path.endswith(path)))

    def _owner(self, port: int, request: Request) -> int | None:
        """For a command that names no bid code."""
        codes = [code for code, each in self._callbacks.items() if each.takes(port, request.path)]
        return codes[0] if len(codes) == 1 and request.method != "GET" else None

    def _call(self, request: Request, code: int | None) -> Answering:
        targets = [target for url in urls_in(request) if (target := target_of(url))]
        own = [each for each in targets if each.host in self._callback_hosts]
        if code and len(own) == 1:  # also where the contract does not know the call
            self._callbacks[code] = own[0]
        return partial(self._called, request, code, self._run.journal.moment())

    def _called(self, request: Request, code: int | None, at: Moment, reply: Reply) -> None:
        if code:
            self._learner.called(Heard(at.time, code, request, reply))
        contract, name = operation_at(self._setup.contracts, request) or (self._setup.contracts[0], None)
        values: dict[str, Any] = {}
        accepted, problem = self._read(values, contract, name, request, reply) if name else (None, say("unknown_call"))
        if (code := self._caller(code, values, accepted)) is None:
            return
        if name == REGISTER:
            target = target_of(values[URL]) if URL in values else self._callbacks.get(code)
            values[URL] = target.shown() if target else HIDDEN
        elif accepted and name in (DAY_AHEAD, TODAY):
            values.setdefault("date", schedules.days_at(at.time)[name])
            values["schedule_mw"] = schedule_in(contract, contract.operations()[name].response, json_in(reply.body))
        own_parts = contract.operations()[name].path.split("/") if name else ()
        path, decided = self._discretion.path(request.path, {str(code), *own_parts}), None if accepted is None else name
        call = Call(decided, request.method, path, "", "", self._kept(values), reply.status or 0, problem)
        call.subject, call.contract = str(code), contract.format
        if decided in CALLS:
            self._begin(code, decided)
        self._run.journal.append(call, at)
        if name in (REPLY, None):
            self._commands[code].called(call)
        for step in CALLS if decided is None else ():
            if name == step or (name is None and (code, step) not in self._unclear):
                self._unclear[code, step] = say("request", method=request.method, path=path, problem=problem)

    def _read(
        self, values: dict[str, Any], contract: Contract, name: str, request: Request, reply: Reply
    ) -> tuple[bool | None, Text | None]:
        """Whether the platform accepted it, and else the problem. The contract only finds the values."""
        operation, flaw = contract.operations()[name], None
        try:
            read_into(values, contract, operation, request)
        except ShapeError as error:
            flaw = error.problem
        accepted, answer = accepts(contract, operation, reply), self._discretion.gist(json_in(reply.body)) or "-"
        if accepted is None:
            return None, say("unclear_answer", answer=answer) if reply.status else say("no_answer")
        if not accepted:
            return False, say("refused_for" if flaw else "refused", answer=answer, flaw=flaw)
        if flaw and name == REPLY:  # it may tell a start or an end
            return None, say("other_form", flaw=flaw)
        return True, None

    def _caller(self, named: int | None, values: dict[str, Any], accepted: bool | None) -> int | None:
        """A refused call may have its bid code in the wrong place, or none."""
        if "bid" in values:
            return values["bid"] if values["bid"] in self._bids else None if accepted else named
        return named or (next(iter(self._bids)) if accepted is False and len(self._bids) == 1 else None)

    def _command(self, connection: Connection, request: Request, code: int | None) -> Answering | None:
        host, port = connection.server
        read = next(filter(None, (_command_in(each, request) for each in self._setup.contracts)), None)
        code = read[1].get("bid") if read else code
        code = code or self._owner(port, request)
        if code not in self._bids:
            return None
        heard = self._learner.commanded(Heard(self._run.clock.now(), code, request, Reply()), self._callbacks.get(code))
        if read is None:
            self._unclear[code, STEP] = say("unknown_command", method=request.method)
            return heard
        contract, values = read
        known = contract.command.path if request.path.endswith(contract.command.path) else ""
        url = Target(host, port, request.path.removesuffix(known), "http").shown() + known
        sent = {name: values[name] for name in ("capacity", "command_id", "start", "end") if name in values}
        cue = CalledBack(url, self._kept({"bid": code, "command_id": ""} | sent), "", contract.format)
        self._commands[code].sent(cue)

        def answered(reply: Reply) -> None:
            heard(reply)
            answer = answer_in(contract, reply, self._discretion.gist(json_in(reply.body)))
            answer.echo = self._kept(answer.echo)
            self._commands[code].answered(cue, answer, _outcome(reply, answer.refused))

        return answered

    def _kept(self, values: dict[str, Any]) -> dict[str, Any]:
        kept: dict[str, Any] = {name: str(each) if isinstance(each, date) else each for name, each in values.items()}
        if "command_id" in kept:
            kept["command_id"] = HIDDEN if self._discretion.knows(kept["command_id"]) else kept["command_id"][:100]
        return {
            name: each for name, each in kept.items() if name not in ("now", "start", "end") or 0 <= each < _LATEST_S
        }


class _Http(Exchanges):
    def __init__(self, connection: Connection, onlooker: ApiOnlooker) -> None:
        super().__init__(connection, self._asked_of)
        self._connection, self._onlooker = connection, onlooker
        self.is_of_the_session = onlooker.knows(connection.server)

    def _asked_of(self, request: Request) -> Answering | None:
        answering = self._onlooker.asked(self._connection, request)
        self.is_of_the_session = self._onlooker.knows(self._connection.server)
        return answering


def _command_in(contract: Contract, request: Request) -> tuple[Contract, dict[str, Any]] | None:
    command, optional = contract.command, ("minutes", "seconds")
    with suppress(ShapeError):
        values = contract.values_in_strings(command.query, request.query, "query", optional)
        return contract, values | contract.values_in_body(command.request, request.body, optional)
    return None


def _outcome(reply: Reply, refused: bool) -> Outcome:
    try:
        raise_unless_accepted(reply, refused)
    except RefusedError:
        return Outcome.REFUSED
    except LinkError:
        return Outcome.UNKNOWN
    return Outcome.ACCEPTED
