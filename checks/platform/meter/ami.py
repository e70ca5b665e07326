"""The AMI file and the reference readings, as they go into the journal."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mtkit.base.times import HOUR_S, QUARTER_S
from mtkit.tables.energy import Direction, Doubts, Energy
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
    times = ends | {end - energy.interval_s for end in ends}
    doubts = {
        direction: {name: [row for row in kwh.items() if row[0] in times] for name, kwh in vars(each).items()}
        for direction, each in energy.doubts.items()
    }
    return vars(energy) | {"quarters": quarters, "doubts": doubts}


def energy_from_json(content: Mapping[str, Any]) -> Energy:
    quarters = {Direction(direction): dict(rows) for direction, rows in content["quarters"].items()}
    doubts = {
        Direction(direction): Doubts(**{name: dict(rows) for name, rows in each.items()})
        for direction, each in content.get("doubts", {}).items()
    }
    interval_s, netted = content.get("interval_s", QUARTER_S), content.get("netted", False)
    return Energy(quarters, content["resolution_kwh"], content["from_counters"], interval_s, netted, doubts)
