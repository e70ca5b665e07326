"""The outside readings that criterion (4) sets the uploaded values against, as they go into the journal."""

from pathlib import Path
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.tables.options import POWER_UNITS, QuestionError, ReadOptions

from ...demand_controller.capture import is_capture
from .demand_controller import read_controller
from .exported_log import SIGNALS

say = Wording(__file__)


_AROUND_REFERENCE_S = 600


def read_reference(path: Path, options: ReadOptions, span: tuple[float, float]) -> dict[str, Any]:
    return read_controller(path, options) if is_capture(path) else _read_reference_log(path, options, span)


def _read_reference_log(path: Path, options: ReadOptions, span: tuple[float, float]) -> dict[str, Any]:
    from mtkit.tables.columns.header_words import Quantity
    from mtkit.tables.series.log import read_log

    log = read_log(path, options)
    if not log.has_power_in_kw():
        raise QuestionError(say("no_power", unit=options.flag("unit")), path, unit=POWER_UNITS)
    readings = {}
    for quantity, signal in () if log.own_export else SIGNALS.items():
        column = log.column(Quantity(quantity))
        # Without a unit, or in percent of an unknown whole, a column cannot be set against the uploaded value.
        if column and (column.unit not in (None, "%") or quantity in ("frequency", "power_factor")):
            readings[signal] = log.around(span, _AROUND_REFERENCE_S, column)
    return {"readings": readings, "notes": log.notes, "assumptions": log.assumptions, "own_export": log.own_export}
