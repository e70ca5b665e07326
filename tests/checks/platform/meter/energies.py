"""Made-up quarter-hours of energy, and their comparison."""

import json
import math

from mtkit.checks.platform.meter.comparison import Accuracy, compare
from mtkit.tables.energy import Direction, Energy

ACCURACY = Accuracy((0.5, 0.3, 0.3), (0.5, 0.3, 0.3), ami_assumed=True)
DAY = [400 + 100 * math.sin(number / 15) + 30 * math.sin(number / 2.3) for number in range(96)]


def energy(imported=None, exported=None, *, step=0.0, shift_s=0, counters=False):
    given = {Direction.IMPORT: imported, Direction.EXPORT: exported}
    quarters = {
        direction: {1773072900 + shift_s + 900 * number: kwh for number, kwh in enumerate(values) if kwh is not None}
        for direction, values in given.items()
        if values is not None
    }
    return Energy(quarters, step, counters)


def scaled(factor, values=DAY):
    return [factor * kwh for kwh in values]


def judged(meter, ami):
    finding = compare(meter, ami, ACCURACY)
    json.dumps(finding.measured, allow_nan=False)
    return finding
