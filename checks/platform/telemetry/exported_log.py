"""An exported telemetry log, boiled down to what the judges of criteria (1) to (3) need."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.times import HOUR_S, shown
from mtkit.tables.options import ReadOptions

from .coverage import Coverage, Gap

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from mtkit.tables.cells.long_column import AnyColumn
    from mtkit.tables.cells.rows import Floats

say = Wording(__file__)

SIGNALS = {  # a table's quantity -> the signal that it is a reading of
    "power": "resource.power",
    "reactive_power": "resource.reactive_power",
    "power_factor": "resource.power_factor",
    "frequency": "resource.frequency",
    "state_of_charge": "resource.soc",
    **{f"{kind}_{phase}": f"resource.{kind}_{phase}" for kind in ("voltage", "current") for phase in "abc"},
}
LOGGED_SIGNALS = SIGNALS | {
    "battery_status": "resource.status",
    "export_energy": "resource.export_energy",
    "import_energy": "resource.import_energy",
}
_CHART_POINTS = 3600
_PHASE_SAMPLE = 10_000
_LEAST_ALIGNMENT = 0.1
_MINUTE_S = 60
_MOST_GAPS = 50_000
_MOST_REPEATS = 2  # of a row, as overlapping exports make them


def read_telemetry(path: Path, options: ReadOptions, period_s: float) -> dict[str, Any]:
    import numpy as np

    from mtkit.tables.cells.long_column import picked
    from mtkit.tables.progress import each_of
    from mtkit.tables.series.log import read_log

    log = read_log(path, options)
    # A row is a record if it has its power. Without such a column, any measurement will do.
    power = log.power()
    valid, columns = np.zeros(len(log.times), dtype=bool), []
    for column in each_of(log.columns, "counting"):
        filled = ~np.isnan(column.values)
        if column is power or (power is None and column.quantity):
            valid |= filled
        named = {"header": column.header, "signal": LOGGED_SIGNALS.get(column.quantity or "")}
        columns.append(named | {"values": int(np.count_nonzero(filled)), "measurement": column.quantity is not None})
    if not valid.any():
        raise InputError(say("no_values"), path)
    rows, span, notes, assumptions = len(log.times), log.times[[0, -1]], log.notes, log.assumptions
    times, values = log.times, power.kept if power else None
    if not valid.all():
        times, values = times[valid], None if values is None else picked(values, valid)
    del log, valid, filled  # a year's times are 250 MB
    _refuse_cut_seconds(path, times, period_s)
    stride = math.ceil(len(times) / _CHART_POINTS)
    chart = () if values is None else zip(times[::stride].tolist(), values[::stride].tolist(), strict=True)
    return {
        "rows": rows,
        "coverage": _coverage(span, times, period_s, _twins(times, values)) | {"invalid": rows - len(times)},
        "columns": columns,
        "power": list(chart),
        "power_in_kw": bool(power and power.unit),
        "notes": notes,
        "assumptions": assumptions,
    }


def _twins(times: "Floats", values: "AnyColumn | None") -> "NDArray[np.intp]":
    """The records with the next one's time and another value."""
    import numpy as np

    shared = times[1:] == times[:-1]
    if values is None or not shared.any():
        return np.empty(0, np.intp)
    loaded = values[:]
    shared &= loaded[1:] != loaded[:-1]
    del loaded
    return np.flatnonzero(shared)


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
    gaps = _gaps(slots, expected, round(HOUR_S / period_s))
    del slots
    steps = np.diff(times)
    if repeated := len(steps) - int(np.count_nonzero(steps)):
        steps.partition(repeated - 1)
    distinct = steps[repeated:]
    return {
        "period_s": period_s,
        "start": start,
        "expected": expected,
        **gaps,
        "step_s": round(float(np.median(distinct, overwrite_input=True)), 3) if len(distinct) >= 2 else None,
        "repeated": repeated,
    }


def _gaps(slots: "Floats", expected: int, per_hour: int) -> dict[str, Any]:
    """A log that is too slow has a gap after every row. Past a limit, those within one hour are only counted."""
    import numpy as np

    from mtkit.tables.cells.long_column import blocks

    gaps: list[tuple[int, int]] = []
    counts, missing = np.zeros((2, expected // per_hour + 1), np.int64)
    for rows in blocks(len(slots) + 1):
        before, after = slots[rows.start - 1] if rows.start else -1, [expected] * (rows.stop > len(slots))
        filled = np.concatenate([[before], slots[rows], after]).astype(np.int64)
        gapped = np.flatnonzero((steps := np.diff(filled)) > 1)
        firsts, lengths = filled[gapped] + 1, steps[gapped] - 1
        hours = firsts // per_hour
        listed = (np.arange(len(gapped)) < _MOST_GAPS - len(gaps)) | (hours != (firsts + lengths - 1) // per_hour)
        gaps += zip(firsts[listed].tolist(), lengths[listed].tolist(), strict=True)
        np.add.at(counts, hours[~listed], 1)
        np.add.at(missing, hours[~listed], lengths[~listed])
    tallied = [(hour, int(counts[hour]), int(missing[hour])) for hour in np.flatnonzero(counts).tolist()]
    return {"gaps": gaps} | ({"tallied": tallied} if tallied else {})
