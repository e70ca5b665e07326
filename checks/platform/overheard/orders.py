"""The client's writes, gathered into commands. An output that rises makes one, with the values around it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from mtkit.links.captures.points import Write
from mtkit.links.interface import NO_ANSWER_ASKED, Value
from mtkit.record.entries import Command, Delivery, Done, Outcome
from mtkit.record.journal import Moment
from mtkit.site.profiles import HIGH, Profile, signal_of

from ..base import is_time
from ..commands.kinds import END, KINDS, OrderKind
from ..commands.orders import same
from ..entries import Order, Ordered, ReadBack, StrangeWrite, Waited
from ..telemetry.stamped import joined
from .habits import Habits
from .hearing import Hearing
from .scribe import Scribe

_OUTCOMES = {True: Outcome.ACCEPTED, False: Outcome.REFUSED, None: Outcome.UNKNOWN}


@dataclass
class _Part:
    write: Write
    command: Command
    before: Value | None
    before_is_old: bool  # the point has been written since it showed that
    after: Value | None = None
    outcome: Outcome | None = None
    taken: bool = False

    def show(self, value: Value) -> None:
        """Once is enough, since an EMS may clear a value when it has taken it."""
        if self.after is None or not (same(self.after, self.command.value) or value == self.before):
            self.after = value

    @property
    def shown(self) -> Value | None:
        """Another value is no misreading of this one unless the point is known to have changed to it."""
        known = self.before is not None and not self.before_is_old
        return self.after if known or (self.after is not None and same(self.after, self.command.value)) else None


@dataclass
class _Gathering:
    kind: OrderKind
    cue: Command
    parts: dict[str, _Part] = field(default_factory=dict)
    reply_known: bool = False  # its state before the cue

    @property
    def last(self) -> Command:
        return max((part.command for part in self.parts.values()), key=lambda command: command.seq)

    def takes(self, name: str, now: float) -> bool:
        """Of two writes to one point, the one that is nearer to the output is this command's."""
        if signal_of(name) not in self.kind.values:
            return False
        rival = self.parts.get(name) or self.parts.get(signal_of(name))
        if rival is None or rival.outcome is Outcome.REFUSED:
            return True
        if name not in self.parts:  # a high half goes with its low one
            return rival.command.seq > self.cue.seq and now - rival.command.mono < 1
        return now - self.cue.mono < self.cue.mono - rival.command.mono


class Orders:
    def __init__(self, scribe: Scribe, profile: Profile, hearing: Hearing) -> None:
        self._scribe, self._hearing = scribe, hearing
        self._wait_s = profile.setting("reply_s")
        self.habits = Habits()
        self._shown: dict[str, Value] = {}
        self._latest: dict[str, _Part] = {}  # each point's last write
        self._unread: set[str] = set()  # written since they last showed a value
        self._loose: dict[str, _Part] = {}  # values that wait for their output
        self._unanswered: dict[int, _Part] = {}
        self._open: list[_Gathering] = []

    def writing(self, write: Write) -> None:
        name = write.name or ""
        kinds = [kind for kind in KINDS if signal_of(name) in (*kind.values, kind.output)]
        self.habits.wrote(write, known=bool(kinds))
        if not kinds or not math.isfinite(write.value):
            self._scribe.record(StrangeWrite(write.address, write.value))
            return
        kind = kinds[0]
        value = bool(write.value) if name == kind.output else write.value
        if value is True:
            for earlier in [each for each in self._open if each.kind is kind or (each.kind.reply and kind.reply)]:
                self._close(earlier)  # from here on a reply could be to either
        command = self._scribe.record(Command(name, value, restoring=False), kind.step)
        part = _Part(write, command, self._shown.get(name), name in self._unread)
        self._latest[name] = self._unanswered[id(write)] = part
        self._unread.add(name)
        if name == kind.output:
            if value:
                self._gather(kind, command).parts[name] = part
        elif taker := next((each for each in self._open if self._belongs(name, each, command.mono)), None):
            taker.parts[name] = part
        else:
            self._loose[name] = part

    def written(self, write: Write, accepted: bool | None, detail: str) -> None:
        if part := self._unanswered.pop(id(write), None):
            part.outcome, part.taken = _OUTCOMES[accepted], accepted or detail == NO_ANSWER_ASKED
            self._scribe.record(Delivery(part.command.seq, part.command.point, part.outcome, detail), part.command.step)

    def read_back(self, values: Mapping[str, Value]) -> None:
        for name, value in values.items():
            if math.isfinite(value):
                self._shown[name] = value
                self._unread.discard(name)
                if name in self._latest:
                    self._latest[name].show(value)

    def catch_up(self) -> None:
        if not (self._open or self._loose):
            return
        now = self._scribe.now().mono
        self._gather_refused(now - self._wait_s)
        for gathering in list(self._open):
            if round(now - (last := gathering.last).mono, 3) >= self._wait_s:
                self._close(gathering, Moment(last.time + self._wait_s, last.mono + self._wait_s))

    def cut_off(self) -> None:
        self._gather_refused(math.inf)
        for gathering in list(self._open):
            self._close(gathering)

    def finish(self) -> None:
        self.catch_up()
        self.cut_off()

    def _belongs(self, name: str, gathering: _Gathering, now: float) -> bool:
        next_has_begun = gathering.kind is not END and signal_of(name) in END.values and END.values[0] in self._loose
        return not next_has_begun and gathering.takes(name, now)

    def _gather(self, kind: OrderKind, cue: Command) -> _Gathering:
        parts = {name: self._loose.pop(name) for name in list(self._loose) if signal_of(name) in kind.values}
        self._open.append(_Gathering(kind, cue, parts, kind.reply in self._hearing.seen))
        return self._open[-1]

    def _gather_refused(self, before: float) -> None:
        """A client may give a command up at the first value that is refused."""
        for name, part in list(self._loose.items()):
            if name in self._loose and part.outcome is Outcome.REFUSED and part.command.mono < before:
                kinds = [kind for kind in KINDS if signal_of(name) in kind.values]
                self._gather(kinds[-1 if END.values[0] in self._loose else 0], part.command)

    def _close(self, gathering: _Gathering, waited_until: Moment | None = None) -> None:
        self._open.remove(gathering)
        kind, cue = gathering.kind, gathering.cue
        parts = dict(sorted(gathering.parts.items(), key=lambda item: item[1].command.seq))
        sent = _whole({name: part.command.value for name, part in parts.items() if name != kind.output})
        before = _whole({name: part.before for name, part in parts.items()})
        order = Order(kind.name, sent, kind.output, tuple(name for name in kind.judged if name in sent), kind.reply)
        commands = [part.command for part in parts.values()]
        head = Ordered(order, before, commands=[command.seq for command in commands])
        self._scribe.record(head, kind.step, waited_until)
        if kind.output in parts and all(part.taken for part in parts.values()):
            self.habits.ordered(kind, commands)
            shown = _whole({name: part.shown for name, part in parts.items()})
            self._scribe.record(ReadBack(shown), kind.step, waited_until)
            heard = waited_until and self._hearing.heard(kind.reply or "", cue.mono, waited_until.mono)
            self._scribe.record(Waited(unheard=not (heard and gathering.reply_known)), kind.step, waited_until)
        self._scribe.record(Done(), kind.step, waited_until)


def _whole(points: Mapping[str, Value | None]) -> dict[str, Value]:
    """By signal, with the halves of each time joined. A time is unknown if a half that was written is."""
    whole: dict[str, Value] = {}
    for name, value in points.items():
        if value is not None and not name.endswith(HIGH) and (high := points.get(name + HIGH, 0)) is not None:
            whole[name] = joined(high, value) if is_time(name) else value
    return whole
