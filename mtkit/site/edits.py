"""What a user changed from the bundled values, and whether that loosens a limit."""

from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Literal

from mtkit.base.schema import Number, Table
from mtkit.base.text import Text


class Rule(Table):
    """What follows if an entry is changed. Only a bundled profile or a suite's code can say."""

    checks: tuple[str, ...] = ("*",)  # the ids of those that rest on it; `*` matches anything
    looser: Literal["higher", "lower"] | None = None  # none where it is no limit
    loosest: Number | Literal["bundled"] | None = None  # beyond this no check that rests on it can pass
    learnable: bool = False  # it says how Taipower behaves, so a capture can show it

    def covers(self, check_id: str) -> bool:
        return any(fnmatchcase(check_id, pattern) for pattern in self.checks)


@dataclass(frozen=True)
class Edit:
    """A number that is the user's."""

    name: str
    bundled: float
    value: float
    rule: Rule
    label: Text | None = None  # where the name alone would not tell
    unit: str = ""

    @property
    def loosens(self) -> bool:
        return self._is_looser_than(self.bundled)

    @property
    def loosest(self) -> float | None:
        return self.bundled if self.rule.loosest == "bundled" else self.rule.loosest

    @property
    def bars_pass(self) -> bool:
        return self.loosens and self.loosest is not None and self._is_looser_than(self.loosest)

    def _is_looser_than(self, limit: float) -> bool:
        return {"higher": self.value > limit, "lower": self.value < limit, None: False}[self.rule.looser]
