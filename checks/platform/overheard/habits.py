"""How the captured client sends its commands."""

from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from itertools import pairwise

from mtkit.links.captures.points import Write
from mtkit.record.entries import Command
from mtkit.site.profiles import HIGH

from ..commands.kinds import OrderKind

_MOST = 200


class Habits:
    def __init__(self) -> None:
        self.sequences: dict[OrderKind, Counter[tuple[str, ...]]] = defaultdict(Counter)
        self.gaps_s: deque[float] = deque(maxlen=_MOST)  # between the parts of a command
        self.high_halves = False
        self.strange: dict[str, None] = {}  # addresses

    def wrote(self, write: Write, *, known: bool) -> None:
        self.high_halves |= (write.name or "").endswith(HIGH)
        if not known and len(self.strange) < _MOST:
            self.strange[write.address] = None

    def ordered(self, kind: OrderKind, commands: Sequence[Command]) -> None:
        parts = [command for command in commands if not command.point.endswith(HIGH)]
        self.sequences[kind][tuple(part.point for part in parts)] += 1
        self.gaps_s.extend(later.mono - earlier.mono for earlier, later in pairwise(parts))
