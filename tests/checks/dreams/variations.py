"""Sound plants that differ from the simulator's. None of them may fail."""

import random
from functools import partial

from msgspec.structs import replace as changed

from mtkit.checks.dreams.entries import Object
from mtkit.checks.dreams.sim import logger
from mtkit.checks.dreams.sim.logger import Logger
from mtkit.checks.dreams.sim.plant import Plant
from mtkit.links.dnp3.outstation.session import Quirks
from tests.checks.dreams.recorded import frames_of, judged, live, rewritten

_MEASURE = Plant.measure


def _jitter(frames):
    chance, time = random.Random(1), 0
    for frame in frames:
        time = max(time, frame.time + chance.uniform(0, 0.4))
        yield changed(frame, time=time)


def _other_qualifiers(frames):
    return rewritten(frames, lambda _, e: e._replace(qualifier={0: 1, 1: 0, 0x17: 0x28, 0x28: 0x17}[e.qualifier]))


def _with_ai_31(frames):
    for frame in frames:
        groups = ([e, Object(*e[:3], 31, 0, *e[5:])] if e.index == 30 else [e] for e in frame.objects)
        yield changed(frame, objects=[each for group in groups for each in group])


def _no_wind_sensor(frames):
    return rewritten(frames, lambda _, e: e._replace(flags=0x80) if e.index == 13 and e.flags else e)


def _measuring(change):
    return Plant, "measure", lambda plant, now: change(_MEASURE(plant, now), random.Random(plant.step_at(now)))


def _noisy(values, chance):
    moving = [name for name in values if name.startswith(("current", "voltage")) or name == "power"]
    noise = {name: values[name] * chance.gauss(1, 0.004) for name in moving}
    reactive = values["reactive_power"] + values["power"] * chance.gauss(0, 0.01)
    return values | noise | {"reactive_power": reactive, "frequency": chance.gauss(60, 0.04)}


def _single_phase(values, _):
    unused = dict.fromkeys(("current_b", "current_c", "current_n", "voltage_bc", "voltage_ac"), 0)
    return values | unused | {"current_a": values["current_a"] * 3**0.5}


def _again(kind, change, _):
    return judged(kind, list(change(frames_of(kind))))


def of(kind):
    again = {"jitter": _jitter, "other allowed qualifiers": _other_qualifiers}
    idle = "night" if kind == "renewable" else "idle storage"
    patched = {
        "a clock 4 s ahead": [(Logger, "_stamp", lambda _, time: time + 4)],
        "records split over fragments": [(logger, "_quirks", lambda _: Quirks(largest_fragment=249))],
        "honest meter noise": [_measuring(_noisy)],
        "a single phase and no neutral current": [_measuring(_single_phase)],
        idle: [(Plant, "_power_kw", lambda *_: 0)],
    }
    if kind == "renewable":
        again |= {"AI 31 still served": _with_ai_31, "no wind sensor, flagged offline": _no_wind_sensor}
        patched["slow but timely inverters"] = [(logger, "_INVERTERS_S", 9)]
    return {
        **{title: partial(_again, kind, change) for title, change in again.items()},
        **{title: partial(live, kind=kind, patches=patches) for title, patches in patched.items()},
        "a small plant": partial(live, kind=kind, plant={"rated_kw": 3 if kind == "renewable" else 10}),
    }
