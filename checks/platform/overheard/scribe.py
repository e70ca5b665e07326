"""Writing one subject's entries, each step begun once."""

from mtkit.record.entries import Began, E
from mtkit.record.journal import Journal, Moment


class Scribe:
    def __init__(self, journal: Journal, subject: str) -> None:
        self._journal, self._subject = journal, subject
        self.now = journal.moment
        self.begun: set[str] = set()

    def begin(self, step: str, at: Moment | None = None) -> None:
        if step not in self.begun:
            self.begun.add(step)
            self.record(Began(0), step, at)

    def record(self, entry: E, step: str | None = None, at: Moment | None = None) -> E:
        if step:
            self.begin(step, at)
        entry.subject, entry.step = self._subject, step
        return self._journal.append(entry, at)
