"""What other instruments at the simulated site record: the AMI meter, and a logger that samples each minute."""

import random
from pathlib import Path

from mtkit.base.times import QUARTER_S, shown

from .plant import Plant

_AMI_GAIN, _AMI_NOISE = 0.998, 0.0005


def write_ami(plant: Plant, path: Path) -> bool:
    """False while no quarter-hour is complete."""
    noise = random.Random(path.name)
    rows = [
        ",".join([shown(end), *(f"{kwh * noise.gauss(_AMI_GAIN, _AMI_NOISE):.2f}" for kwh in energies)])
        for end, energies in plant.quarters.items()
        if plant.metered_from <= end - QUARTER_S and end <= plant.now
    ]
    path.write_text("\n".join(["interval end,export (kWh),import (kWh)", *rows, ""]), encoding="utf-8")
    return len(rows) > 1


def write_reference(plant: Plant, path: Path) -> None:
    phases = [f"{kind} {phase} ({unit})" for kind, unit in (("voltage", "kV"), ("current", "A")) for phase in "ABC"]
    header = ["time", "power (kW)", "frequency (Hz)", "SOC (kWh)", "reactive power (kvar)", "power factor", *phases]
    rows = [
        f"{shown(each.time)},{each.power_kw:.1f},{each.frequency_hz:.2f},{each.stored_kwh:.1f},"
        f"{each.reactive_kvar:.1f},{each.power_factor:.3f}"
        + f",{each.voltage_kv:.3f}" * 3
        + f",{each.current_a:.2f}" * 3
        for each in plant.each_minute
    ]
    path.write_text("\n".join([",".join(header), *rows, ""]), encoding="utf-8")
