"""An exported telemetry log, boiled down to what the judges of criteria (1) to (3) need."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.times import shown
from mtkit.tables.options import ReadOptions

from .coverage import Coverage, Gap
from .reference import SIGNALS

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from mtkit.tables.cells.rows import Floats

say = Wording(__file__)

LOGGED_SIGNALS = SIGNALS | {
    "battery_status": "resource.status",
    "export_energy": "resource.export_energy",
    "import_energy": "resource.import_energy",
}
_CHART_POINTS = 3600
_PHASE_SAMPLE = 10_000
_LEAST_ALIGNMENT = 0.1
_MINUTE_S = 60
_MOST_REPEATS = 2  # of a row, as overlapping exports make them


def read_telemetry(path: Path, options: ReadOptions, period_s: float) -> dict[str, Any]:
    import numpy as np

    from mtkit.tables.series.log import read_log

    log = read_log(path, options)
    # A row is a record if it has its power. Without such a column, any measurement will do.
    power = log.power()
    present = [~np.isnan(column.values) for column in log.columns]
    measured = [filled for column, filled in zip(log.columns, present, strict=True) if column.quantity]
    valid = ~np.isnan(power.values) if power else np.logical_or.reduce(measured or [np.zeros(len(log.times), bool)])
    if not valid.any():
        raise InputError(say("no_values"), path)
    counts = [int(np.count_nonzero(filled)) for filled in present]
    del present, measured  # here and below: 300 days are 200 MB an array
    for column in log.columns:
        if column is not power:
            column.take()
    records = slice(None) if valid.all() else valid  # a slice spares a copy
    values = power.take()[records] if power else None
    times = log.times[records]
    _refuse_cut_seconds(path, times, period_s)
    shared = np.flatnonzero(times[1:] == times[:-1])
    twins = shared[:0] if values is None else shared[values[shared] != values[shared + 1]]
    stride = math.ceil(len(times) / _CHART_POINTS)
    chart = () if values is None else zip(times[::stride].tolist(), values[::stride].tolist(), strict=True)
    rows, span = len(log.times), log.times[[0, -1]]
    log = replace(log, times=times)
    del values, valid, records
    return {
        "rows": rows,
        "coverage": _coverage(span, times, period_s, twins) | {"invalid": rows - len(times)},
        "columns": [
            {"header": column.header, "signal": LOGGED_SIGNALS.get(column.quantity or ""), "values": count}
            | {"measurement": column.quantity is not None}
            for column, count in zip(log.columns, counts, strict=True)
        ],
        "power": list(chart),
        "power_in_kw": bool(power and power.unit),
        "notes": log.notes,
        "assumptions": log.assumptions,
    }


def coverage_from_json(stored: Mapping[str, Any]) -> Coverage:
    return Coverage(**{**stored, "gaps": [Gap(*gap) for gap in stored["gaps"]]})


def _refuse_cut_seconds(path: Path, times: "Floats", period_s: float) -> None:
    """A spreadsheet saves times as it shows them, which is without seconds. That is no fault of the endpoint."""
    import numpy as np

    if period_s >= _MINUTE_S or (times[:_PHASE_SAMPLE] % _MINUTE_S).any() or (times % _MINUTE_S).any():
        return
    minutes, counts = np.unique(times, return_counts=True)
    if len(minutes) > 1 and (count := int(np.median(counts))) > _MOST_REPEATS:
        raise InputError(say("no_seconds", count=count, time=shown(minutes[counts.argmax()], "%Y-%m-%d %H:%M")), path)


def _phase(times: "Floats", period_s: float) -> float:
    """Where in the period the stamps fall. Those of a faster log fall everywhere, so its first one decides."""
    import numpy as np

    sample = times[:: math.ceil(len(times) / _PHASE_SAMPLE)]
    mean = np.exp(1j * math.tau * (sample % period_s) / period_s).mean()
    return float(times[0] % period_s if abs(mean) < _LEAST_ALIGNMENT else np.angle(mean) / math.tau * period_s)


def _coverage(span: "Floats", times: "Floats", period_s: float, twins: "NDArray[np.intp]") -> dict[str, Any]:
    """As on a live link, the slots lie where the stamps fall. They run from the log's first row to its last."""
    import numpy as np

    from .slots import slots_of

    phase = _phase(times, period_s)
    start = round(phase + math.floor((span[0] - phase) / period_s + 0.5) * period_s, 3)
    slots = slots_of(times, start, period_s, twins)
    on_grid = np.floor((np.array([times[-1], span[-1]]) - start) / period_s + 0.5)
    expected = int(slots[-1] + on_grid[1] - on_grid[0]) + 1
    jumps = np.diff(slots, prepend=-1, append=expected)
    after_gap = np.flatnonzero(jumps > 1)
    lengths = jumps[after_gap].astype(np.int64) - 1
    firsts = np.where(after_gap, slots[after_gap - 1] + 1, 0).astype(np.int64)
    del slots, jumps
    steps = np.diff(times)
    distinct = steps[steps > 0]
    return {
        "period_s": period_s,
        "start": start,
        "expected": expected,
        "gaps": list(zip(firsts.tolist(), lengths.tolist(), strict=True)),
        "step_s": round(float(np.median(distinct, overwrite_input=True)), 3) if len(distinct) >= 2 else None,
        "repeated": len(steps) - len(distinct),
    }
