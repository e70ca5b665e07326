"""What a run changed and is not shown to have put back."""

from dataclasses import dataclass

from mtkit.base.catalog import Wording
from mtkit.base.text import Text
from mtkit.record.entries import Change, Ended, Entries, Recording, Restored, Unrestored
from mtkit.record.ledger import is_alarm

say = Wording(__file__)

KINDS = (Change, Restored, Unrestored, Recording, Ended)  # the entries that tell


@dataclass(frozen=True)
class Leftover:
    change: Change
    stands: bool  # else it only could not be confirmed
    by_hand: bool

    @property
    def is_alarm(self) -> bool:
        return is_alarm(by_hand=self.by_hand, moves_power=self.change.moves_power, stands=self.stands)

    @property
    def text(self) -> Text:
        key = "reminder" if not self.is_alarm else "standing" if self.stands else "unconfirmed"
        return say(key, subject=self.change.subject, what=self.change.what)


def leftovers(entries: Entries) -> list[Leftover]:
    restored = {entry.change for entry in entries.of(Restored)}
    stands = {entry.change: entry.stands for entry in entries.of(Unrestored)}
    found = []
    for change in entries.of(Change):
        if change.seq not in restored:
            ending = next((entry for entry in entries.of(Recording, Ended) if entry.seq > change.seq), None)
            # Version 0.1 had no `by_hand`: it just never tried to undo such a change.
            untried = change.seq not in stands and isinstance(ending, Ended)
            found.append(Leftover(change, stands.get(change.seq, True), change.by_hand or untried))
    return found
