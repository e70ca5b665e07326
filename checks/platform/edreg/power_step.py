"""How far the power in the telemetry moved after a command, beside what the frequency explains."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..telemetry.stamped import Record

BEFORE_S = 60  # of power before the command. A frequency in steps of 0.01 Hz blurs each single second
LATEST_S = 22  # two reports
_SETTLED = 0.7  # of the time since the command: the rest is for the ramp
_FEWEST = 15  # records on each side
_DEAD_BAND_HZ = 0.02
_DOUBT_PER_ERROR = 3
_SAME = 0.1
_SHARP = 0.25
_GONE = 0.35


@dataclass(frozen=True)
class PowerStep:
    mw: float
    doubt_mw: float
    level_mw: float  # roughly, the power itself afterwards, at 60 Hz

    def is_of(self, sent_mw: float) -> bool:
        return abs(self.mw - sent_mw) <= _SAME * abs(sent_mw) and self.doubt_mw <= _SHARP * abs(sent_mw)

    def is_clear(self, sent_mw: float) -> bool:
        return abs(self.mw) > abs(sent_mw) / 2 and self.doubt_mw <= _SHARP * abs(self.mw)

    def contradicts(self, sent_mw: float) -> bool:
        """Less than was sent does not: a battery may be full, or ramp slowly."""
        too_much = abs(self.mw) - self.doubt_mw > (1 + _SAME) * abs(sent_mw)
        return self.is_clear(sent_mw) and (self.mw * sent_mw < 0 or too_much) and not self.replaces(sent_mw)

    def replaces(self, sent_mw: float) -> bool:
        """The power went to the command and not by it, as where a command takes the place of a schedule."""
        off = abs(self.mw - sent_mw)
        return off > max(self.doubt_mw, abs(sent_mw) / 2) and abs(self.level_mw - sent_mw) < off / 2

    def is_absent(self, sent_mw: float) -> bool:
        return abs(self.mw) + self.doubt_mw < abs(sent_mw) / 2

    def still_shows(self, earlier: "PowerStep", sent_mw: float) -> bool | None:
        """None if something else has moved the power too far to tell."""
        if earlier.replaces(sent_mw) and abs(self.level_mw) < _GONE * abs(sent_mw):
            return False  # it now follows the command of 0 MW
        if self.mw / earlier.mw >= _GONE:
            return True
        return False if abs(self.mw) < _GONE * abs(earlier.mw) and self.doubt_mw < abs(earlier.mw) / 2 else None


def power_step(records: Sequence[Record], sent_at: float, now: float, *, latest: bool = False) -> PowerStep | None:
    """By when the records arrived, so that the endpoint's clock does not matter."""
    import numpy as np

    # From the last report, so that a run and its judge see the same.
    now = max((each.arrived for each in records if now - LATEST_S < each.arrived <= now), default=now)
    rows, span_s = [], max(LATEST_S, 0 if latest else _SETTLED * (now - sent_at))
    for earlier, record in zip([*records[:1], *records], records, strict=False):
        after = max(now - span_s, sent_at) < record.arrived <= now
        if after or sent_at - BEFORE_S < record.arrived <= sent_at:
            hz, last_hz = (each.values.get("resource.frequency", 60) - 60 for each in (record, earlier))
            curve = (hz, last_hz, min(max(hz, -_DEAD_BAND_HZ), _DEAD_BAND_HZ))
            rows.append((record.values["resource.power"] / 1000, after, 1, *curve))
    table = np.array(rows, dtype=float).reshape(-1, 6)
    power, causes = table[:, 0], table[:, 1:]
    if min(causes[:, 0].sum(), len(rows) - causes[:, 0].sum()) < _FEWEST or not np.isfinite(table).all():
        return None
    # The part of the command that nothing else explains. None is left if the frequency jumped just then.
    others = causes[:, 1:] @ np.linalg.pinv(causes[:, 1:])
    command, unexplained = causes[:, 0] - others @ causes[:, 0], power - others @ power
    if (weight := float(command @ command)) < _SAME:
        return None
    mw = float(command @ unexplained) / weight
    residue = unexplained - mw * command
    squares = float(residue @ residue)
    alike = min(max(float(residue[1:] @ residue[:-1]) / squares, 0), 0.95) if squares else 0  # neighbouring seconds
    error = math.sqrt(squares / (len(rows) - causes.shape[1]) / weight * (1 + alike) / (1 - alike))
    # Without the dead band, which cannot be told from a level while the frequency keeps to one side of it.
    level = float((np.linalg.pinv(causes[:, :4]) @ power)[:2].sum())
    return PowerStep(round(mw, 4), round(_DOUBT_PER_ERROR * error, 4), round(level, 4))
