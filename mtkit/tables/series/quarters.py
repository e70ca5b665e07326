"""From readings at any rate to whole quarter-hours. A quarter-hour that is not covered in full is left out."""

from dataclasses import dataclass

import numpy as np

from mtkit.base.times import QUARTER_S
from mtkit.tables.cells.rows import Floats, Mask
from mtkit.tables.options import Label

_JITTER_S = 5.0  # a logger's 00:15:02 or 00:14:59 means 00:15
_GAP_STEPS = 1.5  # rows further apart than this many steps have lost one between them
_LONGEST_SPLIT_S = 90.0  # a span of about a minute may be shared between two quarter-hours
_KWH_DECIMALS = 6


@dataclass(frozen=True)
class Spans:
    """Stretches of time, in order and not overlapping, with the energy of each: NaN where it is unknown."""

    starts: Floats
    ends: Floats
    kwh: Floats


def usual_step(times: Floats) -> float:
    steps = np.diff(times)
    return round(float(np.quantile(steps, 0.5, method="lower")), 3) if len(steps) else QUARTER_S


def snapped(times: Floats, step: float) -> Floats:
    boundaries = np.round(times / QUARTER_S) * QUARTER_S
    return np.where(np.abs(times - boundaries) <= min(_JITTER_S, step / 4), boundaries, times)


def labelled_intervals(times: Floats, step: float, label: Label) -> tuple[Floats, Floats]:
    """Where each row's interval starts and ends."""
    adjoining = np.diff(times) <= _GAP_STEPS * step
    if label is Label.END:
        starts = snapped(times - step, step)
        starts[1:][adjoining] = times[:-1][adjoining]
        return starts, times
    ends = snapped(times + step, step)
    ends[:-1][adjoining] = times[1:][adjoining]
    return times, ends


def counter_spans(times: Floats, readings: Floats) -> Spans:
    """A counter knows the energy across a gap, but not across a reset."""
    present = ~np.isnan(readings)
    times, readings = times[present], readings[present]
    kwh = np.diff(readings)
    kwh[_unsound_steps(readings)] = np.nan
    return Spans(times[:-1], times[1:], kwh)


def whole_quarters(spans: Spans, length_s: int = QUARTER_S) -> dict[int, float]:
    known = ~np.isnan(spans.kwh) & (spans.ends > spans.starts)
    spans = Spans(spans.starts[known], spans.ends[known], spans.kwh[known])
    if not known.any():
        return {}
    ends = np.unique(np.floor(spans.ends / length_s)) * length_s
    kwh_before, covered_before = _running_totals(spans, ends - length_s)
    kwh, covered = _running_totals(spans, ends)
    whole = np.isclose(covered - covered_before, length_s, rtol=1e-6)
    energy = np.round(kwh - kwh_before, _KWH_DECIMALS)
    return dict(zip(ends[whole].astype(np.int64).tolist(), energy[whole].tolist(), strict=True))


def _running_totals(spans: Spans, times: Floats) -> tuple[Floats, Floats]:
    """The energy and the seconds covered up to each time. NaN seconds where that would split a long span."""
    lengths = spans.ends - spans.starts
    place = np.minimum(np.searchsorted(spans.ends, times), len(lengths) - 1)
    to_come = np.clip((spans.ends[place] - times) / lengths[place], 0, 1)
    kwh = np.cumsum(spans.kwh)[place] - to_come * spans.kwh[place]
    covered = np.cumsum(lengths)[place] - to_come * lengths[place]
    covered[(to_come > 0) & (to_come < 1) & (lengths[place] > _LONGEST_SPLIT_S)] = np.nan
    return kwh, covered


def _unsound_steps(readings: Floats) -> Mask:
    """Each fall, and the steps that belong to it where the fall was a glitch and no reset."""
    steps = np.diff(readings)
    unsound = steps < 0
    moves = np.flatnonzero(steps)
    for order in np.flatnonzero(steps[moves] < 0):
        fall = moves[order]
        if order + 1 == len(moves):
            unsound[fall:] = True  # it never moved again, so it may have stopped answering
        elif readings[moves[order + 1] + 1] >= readings[fall]:
            unsound[fall : moves[order + 1] + 1] = True  # a dip, as when a logger writes 0 for no answer
        if order > 0 and readings[moves[order - 1]] <= readings[fall + 1]:
            unsound[moves[order - 1] : fall] = True  # a spike
    return unsound
