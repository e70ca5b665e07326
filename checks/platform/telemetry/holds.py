"""Readings that are renewed less often than they are stamped: one sample, copied into several records."""

import numpy as np

from ..base import Evidence, is_time
from .columns import Columns
from .records import columns

_FEWEST_CHANGES = 5
_FEWEST_BY_REPORT = 3  # changes that keep to the reports' own beat are no coincidence
_REGULAR_SHARE = 0.9
_FEWEST_UNEVEN = 20
_UNEVEN = 3  # a polling loop's slow rounds over its quick ones


def holds(evidence: Evidence) -> dict[str, float]:
    """The seconds between the samples of each signal that is held."""
    profile = evidence.profile
    return {
        signal: held * profile.setting("record_s")
        for stream in evidence.derived(columns).values()
        for signal in stream.values
        if profile.signals[signal].slotted and not is_time(signal)
        if (held := _held(stream, signal, profile.setting("record_s"), profile.slots, profile.signals[signal].scale))
    }


def _held(stream: Columns, signal: str, period: float, slots: int, count: float) -> int | None:
    """A still or coarse reading changes at odd times, or by one step each time. A held one jumps, and on a beat."""
    steps = np.abs(np.diff(stream.values[signal]))
    changed = (steps > 0) & (np.diff(stream.stamps) < 1.5 * period)
    apart, steps = np.round(np.diff(stream.stamps[1:][changed]) / period), steps[changed]
    if len(steps) < _FEWEST_BY_REPORT:
        return None
    if len(steps) >= _FEWEST_CHANGES and 1 < slots == apart.min() < apart.max() and not (apart % slots).any():
        return slots  # however small its steps, it changes in only one slot of a report
    beat = int(np.median(apart))
    if beat < 2 or len(steps) < (_FEWEST_BY_REPORT if beat == slots else _FEWEST_CHANGES):
        return None
    beats = np.maximum(np.round(apart / beat), 1)
    on_the_beat = np.abs(apart - beats * beat) <= (beat >= 5)  # a poll drifts against the records
    jumps = np.ptp(steps) > max(1.5 * abs(count), 0.1 * steps.min())
    # A loop that sleeps and then polls keeps no whole beat, but it is never quick and never rests long.
    quick, slow = np.quantile(apart, ((1 - _REGULAR_SHARE) / 2, (1 + _REGULAR_SHARE) / 2))
    looping = len(steps) >= _FEWEST_UNEVEN and quick >= 2 and slow <= _UNEVEN * quick
    return beat if jumps and (looping or on_the_beat.mean() >= _REGULAR_SHARE) else None
