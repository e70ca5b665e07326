"""The platform's commands in a capture, each as an attempt of the live step."""

from dataclasses import dataclass

from mtkit.links.http.overheard import UNSEEN
from mtkit.record.entries import Began, Delivery, Done, E, Outcome
from mtkit.record.journal import Journal, Moment

from ...entries import Call, CallbackAnswer, CalledBack, Waited
from ..api import differences
from ..commanding import CAPACITY, STEP
from ..contract import REPLY, STOPPED


@dataclass
class _Attempt:
    cue: CalledBack
    accepted: bool = False
    replied: bool = False
    doubtful: bool = False  # a call came that may have been the reply


class Commands:
    """One bid code's. A command of 0 MW is recorded and not judged, as in a live run."""

    def __init__(self, journal: Journal, subject: str, reply_s: float) -> None:
        self._journal, self._subject, self._reply_s = journal, subject, reply_s
        self._open: _Attempt | None = None
        self.attempted = False

    def sent(self, cue: CalledBack) -> None:
        if not cue.values["capacity"]:
            self._record(cue, None)
            return
        self._close(waited=False)
        self._record(Began(self._reply_s))
        self._open, self.attempted = _Attempt(self._record(cue)), True

    def answered(self, cue: CalledBack, answer: CallbackAnswer, outcome: Outcome) -> None:
        attempt = self._open if self._open and self._open.cue is cue else None
        if answer.trouble == UNSEEN:
            return
        self._record(answer, STEP if attempt else None)
        if attempt:
            self._record(Delivery(cue.seq, CAPACITY, outcome, ""))
            attempt.accepted = outcome is Outcome.ACCEPTED
            if attempt.replied or not attempt.accepted:
                self._close(waited=attempt.accepted)

    def called(self, call: Call) -> None:
        if (attempt := self._open) is None:
            return
        attempt.doubtful |= call.operation is None
        if call.operation == REPLY and not call.problem and call.values.get(STOPPED) != 1:
            attempt.replied |= not differences(attempt.cue.values, call.values)
            attempt.doubtful = True  # else the platform took a reply with other values
            if attempt.replied and attempt.accepted:
                self._close(waited=True)

    def catch_up(self, now: float, *, calls_are_seen: bool) -> None:
        """Silence shows something only if the capture lasts long enough, and holds the trader's calls at all."""
        if (attempt := self._open) and attempt.accepted and now > attempt.cue.time + self._reply_s:
            self._close(waited=calls_are_seen and not attempt.doubtful, after_s=self._reply_s)

    def _close(self, *, waited: bool, after_s: float | None = None) -> None:
        if self._open is None:
            return
        cue, self._open = self._open.cue, None
        at = None if after_s is None else Moment(cue.time + after_s, cue.mono + after_s)
        for entry in [Waited(), Done()] if waited else [Done()]:
            self._record(entry, at=at)

    def _record(self, entry: E, step: str | None = STEP, at: Moment | None = None) -> E:
        entry.subject, entry.step = self._subject, step
        return self._journal.append(entry, at)
