"""Sound plants that differ from the simulator's. None of them may fail."""

import asyncio
import random
from functools import partial

from msgspec.structs import replace as changed
from py1815 import link
from py1815.application import IIN, IIN2Bit, null_response

from mtkit.base.clock import post
from mtkit.checks.dreams.entries import Object
from mtkit.checks.dreams.sim import logger
from mtkit.checks.dreams.sim.logger import Logger
from mtkit.checks.dreams.sim.plant import Plant
from mtkit.links.dnp3.outstation.host import Host
from mtkit.links.dnp3.outstation.outstation import AnalogOutstation
from mtkit.links.dnp3.outstation.session import Quirks, QuirkySession
from tests.checks.dreams.recorded import frames_of, judged, live, rewritten

_MEASURE, _ADD_EVENT, _ADMIT = Plant.measure, AnalogOutstation.add_event, Host._admit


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


def _coarse(values, _):
    steps = {"energy": 100_000, "charged": 100, "discharged": 100}
    return values | {name: values[name] // step * step for name, step in steps.items() if name in values}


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


def stamping_events(kind):
    """Each event of class 2 comes with one of the time stamp."""

    def add_event(device, index, value, event_class, time_s, *flags, **more):
        _ADD_EVENT(device, index, value, event_class, time_s, *flags, **more)
        if event_class == 2:
            _ADD_EVENT(device, 32 if kind == "renewable" else 27, int(time_s), 2, time_s)

    return [(AnalogOutstation, "add_event", add_event)]


def _session(method, wrapper):
    own = getattr(QuirkySession, method)
    return [(QuirkySession, method, lambda session, *given: wrapper(session, partial(own, session), *given))]


def _without_class_3(answer):
    def read(session, own, request, fragment):
        return answer(request) if any(each.event_class == 3 for each in request.headers) else own(request, fragment)

    return _session("_handle_read", read)


def _refusal(request):
    return null_response(sequence=request.control.sequence, iin=IIN(second=IIN2Bit.OBJECT_UNKNOWN))


def confirmed_link_data(reset):
    def send(session, own, fragment):
        frames = list(link.FrameReader().feed(own(fragment)))
        # By IEEE 1815: 0x40 resets the link, and 0x53 is confirmed data, with 0x20 as its frame count bit.
        parts = [(0x40, b"")] * reset + [(0x53 | (0x20, 0)[n % 2], each.payload) for n, each in enumerate(frames)]
        return b"".join(link.build(control, 3, 4, payload) for control, payload in parts) if frames else b""

    return _session("_send", send)


def answering_after(seconds):
    own = Host._answer

    def admit(host, sock):
        host.loop = asyncio.get_running_loop()
        _ADMIT(host, sock)

    def late(host, frame):
        with host.changing():
            own(host, frame)

    def answer(host, frame):
        if frame.payload[2:3] == b"\x01":  # a read
            post(host.loop, partial(host.loop.call_later, seconds, late, host, frame))
        else:
            own(host, frame)

    return [(Host, "_admit", admit), (Host, "_answer", answer)]


def _quirky(**quirks):
    return [(logger, "_quirks", lambda _: Quirks(**quirks))]


# They keep the specification, and would fail Taipower's tester.
UNFIT_FOR_THE_TESTER = {
    "answers after 3 s": answering_after(3),
    "class 3 refused": _without_class_3(_refusal),
    "class 3 ignored": _without_class_3(lambda _: b""),
    "confirmed link data with no reset": confirmed_link_data(reset=False),
    "records split over fragments": _quirky(largest_fragment=249),
    "several records in a fragment": _quirky(fills_fragments=True),
    "inverters that take 12 s": [(logger, "_INVERTERS_S", 12)],
}


def _again(kind, change, _):
    return judged(kind, list(change(frames_of(kind))))


def of(kind):
    again = {"jitter": _jitter, "other allowed qualifiers": _other_qualifiers}
    idle = "night" if kind == "renewable" else "idle storage"
    patched = {
        "a clock 4 s ahead": [(Logger, "_stamp", lambda _, time: time + 4)],
        **UNFIT_FOR_THE_TESTER,
        "honest meter noise": [_measuring(_noisy)],
        "counters in steps of 100 kWh": [_measuring(_coarse)],
        "a single phase and no neutral current": [_measuring(_single_phase)],
        "a time stamp with every event": stamping_events(kind),
    }
    idle_plant = partial(live, kind=kind, patches=[(Plant, "_power_kw", lambda *_: 0)])
    if kind == "renewable":
        again |= {"AI 31 still served": _with_ai_31, "no wind sensor, flagged offline": _no_wind_sensor}
        patched["slow but timely inverters"] = [(logger, "_INVERTERS_S", 9)]
    return {
        **{title: partial(_again, kind, change) for title, change in again.items()},
        **{title: partial(live, kind=kind, patches=patches) for title, patches in patched.items()},
        # In the dark nothing shows that 2-3's change of output was undone, which is rightly an alarm.
        idle: partial(idle_plant, skip=("2-3",)) if kind == "renewable" else idle_plant,
        "a small plant": partial(live, kind=kind, plant={"rated_kw": 3 if kind == "renewable" else 10}),
    }
