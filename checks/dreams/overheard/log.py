"""One plant's part of the journal."""

from mtkit.record.entries import Began, E
from mtkit.record.journal import Journal, Moment


class Log:
    def __init__(self, journal: Journal, subject: str) -> None:
        self._journal, self.subject = journal, subject
        self.begun: set[str] = set()

    def moment(self) -> Moment:
        return self._journal.moment()

    def add(self, entry: E, step: str | None = None, at: Moment | None = None) -> E:
        """A step begins with its first entry, so that one without any stays unexercised."""
        if step is not None and step not in self.begun:
            self.begin(step, at)
        entry.subject, entry.step = self.subject, step
        return self._journal.append(entry, at)

    def begin(self, step: str, at: Moment | None = None) -> None:
        """A hole from `at` on counts against the step's failures."""
        self.begun.add(step)
        self._journal.append(Began(0, subject=self.subject, step=step), at)
