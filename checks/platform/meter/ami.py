"""The AMI file and the reference readings, as they go into the journal."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mtkit.base.times import HOUR_S
from mtkit.tables.energy import Direction, Energy
from mtkit.tables.options import ReadOptions

_AROUND_AMI_S = 36 * HOUR_S  # enough to recognise a file that is shifted by hours or a day


def read_ami(path: Path, options: ReadOptions, span: tuple[float, float]) -> dict[str, Any]:
    from mtkit.tables.series.meter import read_energy

    file = read_energy(path, options)
    ends = {end for kwh in file.energy.quarters.values() for end in kwh}
    near = {end for end in ends if span[0] - _AROUND_AMI_S <= end <= span[1] + _AROUND_AMI_S}
    sides = {"direction_known": file.direction_known, "only_direction": file.only_direction}
    reading = {"notes": file.notes, "assumptions": file.assumptions, "own_export": file.own_export}
    return energy_to_json(file.energy, near or ends) | sides | reading


def energy_to_json(energy: Energy, ends: set[int]) -> dict[str, Any]:
    quarters = {
        direction: [row for row in sorted(kwh.items()) if row[0] in ends] for direction, kwh in energy.quarters.items()
    }
    return {"quarters": quarters, "resolution_kwh": energy.resolution_kwh, "from_counters": energy.from_counters}


def energy_from_json(content: Mapping[str, Any]) -> Energy:
    quarters = {Direction(direction): dict(rows) for direction, rows in content["quarters"].items()}
    return Energy(quarters, content["resolution_kwh"], content["from_counters"])
