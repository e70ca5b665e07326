"""The AMI file and the reference readings, as they go into the journal."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mtkit.catalog import Wording
from mtkit.errors import InputError
from mtkit.tables.energy import Direction, Energy
from mtkit.tables.options import ReadOptions
from mtkit.times import HOUR_S

from ..demand_controller.capture import is_capture
from .controller import read_controller

say = Wording(__file__)

_AROUND_AMI_S = 36 * HOUR_S  # enough to recognise a file that is shifted by hours or a day
_AROUND_REFERENCE_S = 600
SIGNALS = {  # a table's quantity -> the signal that it is a reading of
    "power": "resource.power",
    "reactive_power": "resource.reactive_power",
    "power_factor": "resource.power_factor",
    "frequency": "resource.frequency",
    "state_of_charge": "resource.soc",
    **{f"{kind}_{phase}": f"resource.{kind}_{phase}" for kind in ("voltage", "current") for phase in "abc"},
}


def read_ami(path: Path, options: ReadOptions, span: tuple[float, float]) -> dict[str, Any]:
    from mtkit.tables.series import read_energy

    file = read_energy(path, options)
    ends = {end for kwh in file.energy.quarters.values() for end in kwh}
    near = {end for end in ends if span[0] - _AROUND_AMI_S <= end <= span[1] + _AROUND_AMI_S}
    sides = {"direction_known": file.direction_known, "only_direction": file.only_direction}
    return energy_to_json(file.energy, near or ends) | sides | {"notes": file.notes, "assumptions": file.assumptions}


def read_reference(path: Path, options: ReadOptions, span: tuple[float, float]) -> dict[str, Any]:
    return read_controller(path, options) if is_capture(path) else _read_reference_log(path, options, span)


def _read_reference_log(path: Path, options: ReadOptions, span: tuple[float, float]) -> dict[str, Any]:
    from mtkit.tables.series import Quantity, read_log

    log = read_log(path, options)
    if not log.has_power_in_kw():
        raise InputError(say("no_power", unit=options.flag("unit")), path)
    readings = {}
    for quantity, signal in SIGNALS.items():
        column = log.column(Quantity(quantity))
        # Without a unit, or in percent of an unknown whole, a column cannot be set against the uploaded value.
        if column and (column.unit not in (None, "%") or quantity in ("frequency", "power_factor")):
            readings[signal] = log.around(span, _AROUND_REFERENCE_S, column)
    return {"readings": readings, "notes": log.notes, "assumptions": log.assumptions}


def energy_to_json(energy: Energy, ends: set[int]) -> dict[str, Any]:
    quarters = {
        direction: [row for row in sorted(kwh.items()) if row[0] in ends] for direction, kwh in energy.quarters.items()
    }
    return {"quarters": quarters, "resolution_kwh": energy.resolution_kwh, "from_counters": energy.from_counters}


def energy_from_json(content: Mapping[str, Any]) -> Energy:
    quarters = {Direction(direction): dict(rows) for direction, rows in content["quarters"].items()}
    return Energy(quarters, content["resolution_kwh"], content["from_counters"])
