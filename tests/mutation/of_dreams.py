"""DREAMS: every operator on every analog input of both tables, events dropped, and outputs that only echo."""

import random
from functools import partial

from mtkit.checks.dreams.sim.logger import Logger
from mtkit.checks.dreams.site import Kind
from mtkit.checks.dreams.traffic.point_table import PointTable, Role, profile_for
from tests.checks.dreams import variations
from tests.checks.dreams.recorded import EVENTS, POLLS, RECORDS, judged, live, mutated, without_events
from tests.mutation.campaign import Case
from tests.mutation.operators import OPERATORS

_SHARE = 0.12  # of the mutants that touch one kind of frame only
_OBEY = Logger.obey

UNSEEN = {
    r"dreams / \w+ / set\.(reactive_setpoint|band\.(?!power )\w+) / echo only": (
        "No acceptance item commands this output, so nothing is ever sent to it."
    ),
    r"dreams / \w+ / (reactive_power|power_factor) / flip the sign / all frames": (
        "The table gives the sign no meaning for AI 8 and 9, and the reference has neither. 2-1 says so."
    ),
    r"dreams / \w+ / (energy|discharged|charged) / offset / all frames": (
        "A register may start anywhere, and the reference has no reading of it. 2-1 says that only its rise is checked."
    ),
    r"dreams / renewable / reactive_power / scale by 1\.08 / all frames": (
        "A power factor in whole percent fixes reactive power to 3% at best, and the tolerance is another 5%."
    ),
}


def _mutant(kind, frames_of, _):
    frames = frames_of(kind)
    return frames and judged(kind, frames, until_caught=True)


def _echo_only(kind, output, folder):
    table = PointTable(profile_for(kind, 5))

    def obey(logger, index, value, mode):
        return index == table.outputs[output] or _OBEY(logger, index, value, mode)

    return live(folder, kind, [(Logger, "obey", obey)], only="2-2 3 control-modes")


def cases():
    chance = random.Random(14)
    for kind in Kind:
        table = PointTable(profile_for(kind, 5))
        points = list(table.by_index.values())
        for point, sibling in zip(points, [*points[1:], points[-2]], strict=True):
            name, signals = f"dreams / {kind} / {point.name}", (point.name,)
            for title, operator in OPERATORS.items():
                for only in (None, *(each for each in (EVENTS, RECORDS, POLLS) if chance.random() < _SHARE)):
                    change = partial(mutated, index=point.index, operator=operator, sibling=sibling.index, only=only)
                    yield Case(f"{name} / {title} / {only or 'all frames'}", partial(_mutant, kind, change), signals)
            if point.role is not Role.RECORD:
                yield Case(f"{name} / no events", partial(_mutant, kind, partial(without_events, index=point.index)))
        for output in table.outputs:
            yield Case(f"dreams / {kind} / set.{output} / echo only", partial(_echo_only, kind, output))
        for title, run in variations.of(kind).items():
            yield Case(f"dreams / {kind} / {title}", run, benign=True)
