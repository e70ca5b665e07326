"""The platform's commands over the link: the parts of each, and the order in which a profile has them sent."""

from collections.abc import Sequence
from dataclasses import dataclass

from mtkit.site.profiles import Profile

DISPATCH, BASELINE, NOTICE = "dispatch", "baseline", "notice"  # the steps
GAP = "part_gap_s"
LONGEST_GAP_S = 5  # so that a dispatch is still ended long before its service starts


@dataclass(frozen=True)
class OrderKind:
    name: str
    step: str
    values: tuple[str, ...]  # in the usual order
    output: str
    judged: tuple[str, ...] = ()
    reply: str | None = None

    @property
    def parts(self) -> tuple[str, ...]:
        return (*self.values, self.output)

    @property
    def setting(self) -> str:
        return f"{self.name}_order"

    def digits(self, sequence: Sequence[str]) -> int:
        """As the setting spells it: each part by its place in the usual order."""
        return int("".join(str(self.parts.index(name) + 1) for name in sequence))

    def sequence_in(self, profile: Profile) -> tuple[str, ...] | None:
        """None unless the setting names every part once."""
        if self.setting not in profile.settings:
            return self.parts
        digits = f"{profile.setting(self.setting):.10g}"
        whole = sorted(digits) == list(str(self.digits(self.parts)))
        return tuple(self.parts[int(digit) - 1] for digit in digits) if whole else None


START = OrderKind(
    "start",
    DISPATCH,
    ("dispatch.start_issued", "dispatch.service_start", "dispatch.service_end", "dispatch.capacity"),
    "dispatch.start",
    ("dispatch.capacity", "dispatch.service_start"),
    "reply.start_received",
)
END = OrderKind(
    "end", DISPATCH, ("dispatch.end_issued", "dispatch.service_end"), "dispatch.end", (), "reply.end_received"
)
_SHIFT = ("baseline.frequency", "baseline.issued")
SHIFT = OrderKind("baseline", BASELINE, _SHIFT, "baseline.apply", _SHIFT, "reply.baseline_received")
KINDS = (START, END, SHIFT, OrderKind("notice", NOTICE, (), "notice.shortage"))
BY_OUTPUT = {kind.output: kind for kind in KINDS}


def has_own_manner(profile: Profile, step: str) -> bool:
    kinds = (kind for kind in KINDS if kind.step == step)
    return profile.setting(GAP) > 0 or any(kind.sequence_in(profile) != kind.parts for kind in kinds)
