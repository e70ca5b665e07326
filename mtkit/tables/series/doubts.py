"""Quarter-hours from readings that lack a few rows or are stamped a little late, with what that could hide."""

import numpy as np

from mtkit.base.times import QUARTER_S
from mtkit.tables.cells.rows import Floats
from mtkit.tables.energy import NEARBY_S, Doubts
from mtkit.tables.series.quarters import GAP_STEPS, LONGEST_SPLIT_S, Spans, snapped, whole_quarters

_LONGEST_GAP_S = 180.0  # also the most that one quarter-hour may lack
_HARMLESS_S = 18.0  # 2% of a quarter-hour
_KWH_DECIMALS = 4


def quarters_of(
    spans: Spans, times: Floats, step_s: float, *, counter: bool, interval_s: int = QUARTER_S
) -> tuple[dict[int, float], Doubts]:
    """One direction's energy. `times` are the rows' own, before any was counted as on the quarter-hour."""
    known = ~np.isnan(spans.kwh) & (spans.ends > spans.starts)
    if not known.any():
        return {}, Doubts()
    seen = Spans(spans.starts[known], spans.ends[known], spans.kwh[known])
    fine = step_s <= LONGEST_SPLIT_S
    gaps = _gaps(seen, inner=fine and not counter)  # a counter has a gap only where it was reset
    order = np.argsort(np.r_[seen.starts, gaps.starts])
    both = Spans(
        np.r_[seen.starts, gaps.starts][order], np.r_[seen.ends, gaps.ends][order], np.r_[seen.kwh, gaps.kwh][order]
    )
    quarters = whole_quarters(both, interval_s, _LONGEST_GAP_S if fine else LONGEST_SPLIT_S)
    ends = np.array(list(quarters), dtype=float)
    lengths = gaps.ends - gaps.starts
    lost_s = _within(gaps, lengths, ends, interval_s)
    # A quarter-hour that lacks more would only blur the others, so it counts only where they are too few.
    kept = lost_s <= (_HARMLESS_S if 2 * (lost_s <= _HARMLESS_S).sum() > len(ends) else _LONGEST_GAP_S)
    ends = ends[kept]
    edges = np.union1d(ends - interval_s, ends)
    could_hide = np.maximum(gaps.kwh, _peak_rates(seen, gaps.ends) * lengths - gaps.kwh)
    at_edges = _moved_s(times, step_s, edges) * _peak_rates(seen, edges) + _shared_out(seen, step_s, edges)
    doubts = Doubts(
        _by_time(ends, _within(gaps, could_hide, ends, interval_s)),
        _by_time(edges, at_edges),
        _nearby(both, edges) if fine else {},
    )
    return {int(end): quarters[int(end)] for end in ends}, doubts


def _rates(spans: Spans) -> Floats:
    return spans.kwh / (spans.ends - spans.starts)


def _gaps(seen: Spans, *, inner: bool) -> Spans:
    """The short gaps, and the seconds between a quarter-hour and the first or last row, at their neighbours' power."""
    first, last = np.floor(seen.starts[0] / QUARTER_S) * QUARTER_S, np.ceil(seen.ends[-1] / QUARTER_S) * QUARTER_S
    starts, ends, rates = np.r_[first, seen.ends], np.r_[seen.starts, last], _rates(seen)
    longest = np.full(len(starts), _LONGEST_GAP_S if inner else 0.0)
    longest[[0, -1]] = _HARMLESS_S
    short = (ends > starts) & (ends - starts <= longest)
    kwh = (np.r_[rates[0], rates] + np.r_[rates, rates[-1]]) / 2 * (ends - starts)
    return Spans(starts[short], ends[short], kwh[short])


def _running(spans: Spans, amounts: Floats, times: Floats) -> Floats:
    if not len(amounts):
        return np.zeros(times.shape)
    after = np.cumsum(amounts)
    running: Floats = np.interp(times, np.c_[spans.starts, spans.ends].ravel(), np.c_[after - amounts, after].ravel())
    return running


def _within(spans: Spans, amounts: Floats, ends: Floats, interval_s: int) -> Floats:
    return _running(spans, amounts, ends) - _running(spans, amounts, ends - interval_s)


def _peak_rates(seen: Spans, times: Floats) -> Floats:
    """The highest kWh a second in the quarter-hour of each time and in the two beside it."""
    quarters, firsts = np.unique(np.ceil(seen.ends / QUARTER_S), return_index=True)
    peaks = dict(zip(quarters.tolist(), np.maximum.reduceat(_rates(seen), firsts).tolist(), strict=True))
    return np.array([max(peaks.get(own + n, 0.0) for n in (-1, 0, 1)) for own in np.ceil(times / QUARTER_S).tolist()])


def _moved_s(times: Floats, step_s: float, edges: Floats) -> Floats:
    counted = snapped(times, step_s)
    moved = counted != times
    seconds = dict(zip(counted[moved].tolist(), np.abs(counted - times)[moved].tolist(), strict=True))
    return np.array([seconds.get(edge, 0.0) for edge in edges.tolist()])


def _shared_out(seen: Spans, step_s: float, edges: Floats) -> Floats:
    """Where a counter lost its rows around a quarter-hour, all of that energy may belong to either side."""
    place = np.minimum(np.searchsorted(seen.ends, edges), len(seen.ends) - 1)
    lengths = (seen.ends - seen.starts)[place]
    share = (edges - seen.starts[place]) / lengths
    split = (share > 0) & (share < 1) & (lengths > GAP_STEPS * step_s)
    return np.where(split, np.maximum(share, 1 - share) * seen.kwh[place], 0.0)


def _nearby(spans: Spans, edges: Floats) -> dict[int, list[float]]:
    times, rates = edges[:, None] + np.array(NEARBY_S), _rates(spans)
    beyond = np.minimum(times - spans.starts[0], 0) * rates[0] + np.maximum(times - spans.ends[-1], 0) * rates[-1]
    kwh = _running(spans, spans.kwh, times) + beyond - _running(spans, spans.kwh, edges)[:, None]
    rows = zip(edges.tolist(), np.round(kwh, _KWH_DECIMALS).tolist(), strict=True)
    return {int(edge): row for edge, row in rows if any(row)}


def _by_time(times: Floats, kwh: Floats) -> dict[int, float]:
    rows = zip(times.tolist(), np.round(kwh, _KWH_DECIMALS).tolist(), strict=True)
    return {int(time): each for time, each in rows if each}
