"""The platform's replies, command values and API fields, mutated in live runs against the simulator.

A value goes through the shared operators, over all that it has been so far. A reply is an event, so the same operators
are restated here for pulses.
"""

import asyncio
from contextlib import ExitStack
from dataclasses import replace
from datetime import date
from functools import partial
from unittest.mock import patch

from open61850.data import OctetStringData
from open61850.mms import ReasonCode
from open61850.server.reporting import ReportEngine

from mtkit.checks.platform.base import is_time
from mtkit.checks.platform.edreg.contract import REPLY, load_contract
from mtkit.checks.platform.sim import simulator
from mtkit.checks.platform.sim.api_client import ApiClient
from mtkit.checks.platform.sim.ems import Ems
from mtkit.checks.platform.sim.plant import Dispatch
from mtkit.checks.platform.site import PlatformSite
from mtkit.checks.platform.suite import SUITE
from mtkit.links.iec61850 import scl, server
from mtkit.links.interface import Kind
from tests.mutation.campaign import Case
from tests.mutation.operators import OPERATORS, Sample
from tests.support import simulated_run

TARGETS = [
    *((product, "iec61850") for product in ("dreg", "sreg", "edreg", "spinning", "supplemental")),
    ("supplemental", "dnp3"),
]
API_CHECKS = ("2.4", "4.7", "4.8", "4.9", "4.10")
LOW_HALF = 2**31
PULSE_S = 2.5

UNSEEN = {
    r"commands / \w+ over iec61850 / reply\.\w+ / mark invalid": (
        "The replies' data sets hold no quality, as real traders' do not, so the mark is in no report."
    ),
    r"commands / E-dReg API / command.capacity / scale by 1.08": (
        "No reply carries the capacity, and 8% of a small command is lost in the frequency response. A probe shows it."
    ),
    r"commands / E-dReg API / reply\.(now|stopped) / .*": (
        "The notice asks only for the reply that a command was received. A time stamp that is not an old one, and a "
        "malformed genStop where the power shows the end, are advisories."
    ),
    r"commands / (spinning|supplemental).* / dispatch\.\w+(_issued|_end) / echo only": (
        "The output shows the value that was sent, and the EMS does nothing with this time that can be seen from "
        "outside before the dispatch is ended. The probe has no field for it."
    ),
}


def around(owner, name, wrapper):
    """A patch whose `wrapper` gets the original first."""
    original = getattr(owner, name)
    return patch.object(owner, name, lambda *arguments, **keywords: wrapper(original, *arguments, **keywords))


def run(product, protocol, only, patches, folder, *, probe=False, **options):
    site = SUITE.simulator().demo_site(product, protocol)
    if probe:
        site = PlatformSite.model_validate(
            site.model_dump(exclude_defaults=True) | {"probe": {"url": "http://127.0.0.1/"}}
        )
    with ExitStack() as stack:
        for each in patches:
            stack.enter_context(each)
        return simulated_run(folder, site, only=only, **options)


def checks_of(product, *tables):
    own = (check.id for check in SUITE.checks if product in (check.products or [product]))
    return tuple(each for each in own if each[0] in tables and each not in API_CHECKS)


def signals_of(product, protocol, kind):
    return [name for name, signal in SUITE.profile(product, protocol).signals.items() if signal.kind is kind]


# Replies


def show(ems, name, on, invalid=False):
    ems._server.publish(ems._subject, {name: on}, [name] if invalid else [])


def pulse(ems, name, after_s=0, length_s=PULSE_S, on=True, invalid=False):
    ems._loop.call_later(after_s, show, ems, name, on, invalid)
    ems._loop.call_later(after_s + length_s, show, ems, name, not on, invalid)


def instead(name, act):
    return around(Ems, "reply", lambda reply, ems, own: act(ems, own) if own == name else reply(ems, own))


def silent(name):
    return instead(name, lambda *_: None)


def at_start(act):
    return around(Ems, "begin", lambda begin, ems: begin(ems) or act(ems))


def toggling(name, on_s, off_s, first_s=None):
    def again(ems, after_s):
        pulse(ems, name, after_s, on_s)
        ems._loop.call_later(after_s + on_s, again, ems, off_s)

    return [silent(name), at_start(partial(again, after_s=off_s if first_s is None else first_s))]


def on_any_command(*names):
    return [around(Ems, "reply", lambda reply, ems, own: [reply(ems, each) for each in {own, *names}])]


def swapped(name, sibling):
    return [around(Ems, "reply", lambda reply, ems, own: reply(ems, {name: sibling, sibling: name}.get(own, own)))]


def held(name):
    """The last reply, of an earlier day, has not ended, and nor will this one."""
    return [instead(name, partial(show, on=True)), at_start(lambda ems: show(ems, name, True))]


def every_other(name):
    count = iter(range(100))
    return [instead(name, lambda ems, own: next(count) % 2 and pulse(ems, own))]


def inverted(name):
    return [instead(name, partial(pulse, on=False)), at_start(lambda ems: show(ems, name, True))]


def buffered():
    """The simulator's report blocks, made buffered ones."""

    def add_report(add, zero, *arguments):
        add(zero, *arguments)
        zero.findall("ReportControl")[-1].set("buffered", "true")

    def report(_, own, reasons):
        if engine := own._server.reports:
            with engine._lock, own._model.lock:
                for (device, block), members in reasons.items():
                    engine._add(engine.controls[device, block.replace("$RP$", "$BR$")], members)

    def from_the_start(enabled, engine, block):  # as libiec61850 does for a client that names no entry
        block.set_attr("EntryID", OctetStringData(bytes(8)))
        enabled(engine, block)

    return [
        around(scl, "_add_report", add_report),
        around(server.Iec61850Server, "_report", report),
        around(ReportEngine, "_enabled", from_the_start),
    ]


def replayed(name):
    """No reply is made. The link drops, and a buffer then gives up an old one."""

    def drop(ems, _):
        for connection in list(ems._server._server.connections):
            connection.close()
        show(ems, name, True)
        show(ems, name, False)

    return [*buffered(), instead(name, drop)]


REPLY_OPERATORS = {
    "zero": lambda name, _: [silent(name)],
    "freeze": lambda name, _: held(name),
    "flip the sign": lambda name, _: inverted(name),
    "swap with a sibling": swapped,
    "delay": lambda name, _: [instead(name, partial(pulse, after_s=300))],
    "drop part of the time": lambda name, _: every_other(name),
    "mark invalid": lambda name, _: [instead(name, partial(pulse, invalid=True))],
    "replay": lambda name, _: replayed(name),
    "toggle": lambda name, _: toggling(name, PULSE_S, PULSE_S),
    "rise on any command": lambda name, _: on_any_command(name),
}


def reply_cases(product, protocol):
    # A spinning reserve's end is answered too, but the notice has no check of that.
    names = [n for n in signals_of(product, protocol, Kind.DI) if (product, n) != ("spinning", "reply.end_received")]
    for name, sibling in zip(names, [*names[1:], names[0]], strict=True):
        for operator, patches in REPLY_OPERATORS.items():
            if operator != "replay" or protocol == "iec61850":
                mutant = partial(
                    run_patched, product, protocol, checks_of(product, "4"), partial(patches, name, sibling)
                )
                yield f"{name} / {operator}", mutant, name
        # Slower than the quiet time, it shows only while the run goes on listening, as a whole one does for an hour.
        slow, only = partial(toggling, name, 12, 12), ("1.1", *checks_of(product, "4"))
        yield f"{name} / toggle slowly", partial(run_patched, product, protocol, only, slow, window_s=125), name


def run_patched(product, protocol, only, patches, folder, **options):
    return run(product, protocol, only, patches(), folder, **options)


# Values


class Mutator:
    """Passes each new value of one signal through an operator."""

    def __init__(self, operator, resting):
        self._operator, self.changed = OPERATORS[operator], False
        # What is held is the first value that came. All else starts from what was there before.
        self._series = [] if operator == "hold" else [Sample(0, resting)]

    def __call__(self, value, sibling):
        now = len(self._series)
        self._series.append(Sample(now, value))
        mutated = self._operator(self._series, [Sample(now, sibling)])[-1].value
        self.changed |= mutated != value
        return mutated


# An output's read-back has no quality that a command could set, and an API's field has none at all.
VALUE_OPERATORS = [name for name in OPERATORS if name != "mark invalid"]
NEED_REPEATS = ("hold", "toggle")


def mutate_value(product, protocol, name, sibling, operator, folder):
    mutator = Mutator(operator, 60 if name == "baseline.frequency" else 0)

    def take(take, ems, own, value):
        # Only the commands under test. What befalls an undoing is in tests/checks/test_every_mishap.py.
        undoing = ems._plant.baseline_hz != 60 or (product == "spinning" and ems._plant.dispatch is not None)
        if own == name and not undoing:
            value = mutator(value, ems._values.get(sibling, 0))
            value = int(value) % LOW_HALF if is_time(name) else min(value, 10**6)
        take(ems, own, value)

    patches, repeats = [around(Ems, "_take", take)], operator in NEED_REPEATS
    results = run(product, protocol, checks_of(product, "2"), patches, folder, rehearse_order=repeats)
    return results if mutator.changed else None


def taking(name, act):
    return around(Ems, "_take", lambda take, ems, own, value: act(ems, value) if own == name else take(ems, own, value))


def echoing(name):
    """The output shows what it was sent, and the EMS goes on with what it had."""
    return [
        at_start(lambda ems: ems._values.setdefault(name, 0)),
        taking(name, lambda ems, value: show(ems, name, value)),
    ]


OUTPUT_OPERATORS = {
    "zero": lambda name, _: [taking(name, lambda *_: None)],
    "echo only": lambda name, _: echoing(name),
    "swap with a sibling": lambda name, sibling: [
        around(
            Ems, "_take", lambda take, ems, own, value: take(ems, {name: sibling, sibling: name}.get(own, own), value)
        )
    ],
    "flip the sign": lambda name, _: [
        around(Ems, "_take", lambda take, ems, own, value: take(ems, own, not value if own == name else value))
    ],
    "delay": lambda name, _: [
        around(
            Ems, "_take", lambda take, ems, own, value: ems._loop.call_later(300 * (own == name), take, ems, own, value)
        )
    ],
}


def command_cases(product, protocol):
    only = checks_of(product, "2", "3", "4")
    unchecked = {"spinning": ("dispatch.end_issued",), "dreg": ("notice.shortage",), "edreg": ("notice.shortage",)}
    values, outputs = (
        [name for name in signals_of(product, protocol, kind) if name not in unchecked.get(product, ())]
        for kind in (Kind.AO, Kind.DO)
    )
    for name, sibling in zip(values, [values[-1], *values], strict=False):
        for operator in VALUE_OPERATORS:
            yield f"{name} / {operator}", partial(mutate_value, product, protocol, name, sibling, operator), name
        echo = partial(echoing, name)
        yield f"{name} / echo only", partial(run_patched, product, protocol, only, echo, probe=True), name
    for name, sibling in zip(outputs, [outputs[-1], *outputs], strict=False):
        for operator, patches in OUTPUT_OPERATORS.items():
            if name != sibling or operator != "swap with a sibling":
                own = partial(patches, name, sibling)
                mutant = partial(run_patched, product, protocol, only, own, probe=operator == "echo only")
                yield f"{name} / {operator}", mutant, name


# The E-dReg API, by the names that its contract gives the values

API_OPERATORS = ("zero", "scale by 1.08", "scale by 10", "offset", "flip the sign", "swap with a sibling")


def mutated_field(value, sibling, operator):
    """Whatever its type, a field is mutated as a number: a day by its ordinal, a text by its last digits."""
    if isinstance(value, date):
        return date.fromordinal(min(max(mutated_field(value.toordinal(), 1, operator), 400_000), 3_000_000))
    if isinstance(value, str):
        return {"zero": "", "swap with a sibling": str(sibling)}.get(
            operator, f"{value[:-3]}{mutated_field(7, 0, operator)}"
        )
    return type(value)(Mutator(operator, 0)(value, sibling if isinstance(sibling, int | float) else 1))


def mutate_field(operation, name, operator, folder):
    changed = []

    def call(call, client, own, values):
        if own == operation:
            if name not in values:  # a reply tells one event
                return call(client, own, values)
            sibling = next(value for key, value in values.items() if key != name)
            mutated = mutated_field(values[name], sibling, operator)
            changed.append(mutated != values[name])
            values = values | {name: mutated}
        return call(client, own, values)

    results = run("edreg", "iec61850", API_CHECKS, [around(ApiClient, "_call", call)], folder)
    return results if any(changed) else None


def calling(operation, act):
    def call(call, client, own, values):
        return act(partial(call, client, own), values) if own == operation else call(client, own, values)

    return [around(ApiClient, "_call", call)]


async def late(call, values, seconds=300):
    await asyncio.sleep(seconds)
    await call(values)


def first_again():
    """Each reply is the one before it, and the first is of an earlier day."""
    earlier = []

    def replay(call, values):
        earlier.append(values)
        old = {key: value - 86_400 if key in ("start", "end", "now") else value for key, value in values.items()}
        return call(earlier[-2] if earlier[1:] else old)

    return calling(REPLY, replay)


def misreading(operator):
    def dispatch(start, end, power_kw):
        return Dispatch(start, end, mutated_field(float(power_kw), 0, operator))

    return [patch("mtkit.checks.platform.sim.api_client.Dispatch", dispatch)]


def api_cases():
    api = partial(run_patched, "edreg", "iec61850", API_CHECKS)
    for operation, message in load_contract(None).operations().items():
        for name in sorted(message.request_values()):
            for operator in API_OPERATORS:
                yield f"{operation}.{name} / {operator}", partial(mutate_field, operation, name, operator)
        yield f"{operation} / drop", partial(api, partial(calling, operation, lambda *_: asyncio.sleep(0)))
        yield f"{operation} / delay", partial(api, partial(calling, operation, late))
    yield f"{REPLY} / replay", partial(api, first_again)
    for operator in API_OPERATORS[:-1]:
        yield f"command.capacity / {operator}", partial(api, partial(misreading, operator))


# Benign variations


def replying(**how):
    return [patch.object(Ems, "reply", lambda ems, name: pulse(ems, name, **how))]


def at_once():
    return [patch("mtkit.checks.platform.sim.ems._GATHER_S", 0)]


def clearing(wanted, after_s):
    def take(take, ems, name, value):
        take(ems, name, value)
        if value and wanted(name, value):
            ems._loop.call_later(after_s, show, ems, name, type(value)())

    return [around(Ems, "_take", take)]


def served(change):
    return [around(simulator, "new_server", lambda new, protocol, own: new(protocol, change(own)))]


def select_first():
    return served(lambda own: replace(own, settings={**own.settings, "select_first": 1}))


def respelled():
    def other(point):
        place = replace(point.place, devices=(point.place.devices[0].replace("AS", "BESS", 1),))
        return replace(
            point, addresses=(point.addresses[0].replace("GGIO0", "GGIO").replace("GAPC0", "GAPC"),), place=place
        )

    return served(lambda own: replace(own, points={key: [*map(other, each)] for key, each in own.points.items()}))


def integrity_reports():
    def again(ems):
        for slot in ems._server._slots[ems._subject].values():
            if slot.point.kind is Kind.DI:
                ems._server._report({slot.block: {slot.member: ReasonCode(integrity=True)}})
        ems._loop.call_later(1, again, ems)

    return [at_start(again)]


def small_pdus():
    return [
        around(server._TappedServer, "__init__", lambda init, *given, **named: init(*given, **named, max_pdu_size=1024))
    ]


BENIGN = {
    "as it is": list,
    "slow but timely replies": partial(replying, after_s=13),
    "replies at once": at_once,
    "replies that reset slowly": partial(replying, length_s=6),
    "short pulses": partial(replying, length_s=0.2),
    "outputs that reset themselves": partial(
        clearing, lambda name, value: value is True and name != "notice.shortage", 1
    ),
    "values cleared once taken": partial(clearing, lambda _, value: value is not True, 1),
}
BENIGN_IEC61850 = {
    "select before operate": select_first,
    "other spellings": respelled,
    "integrity reports": integrity_reports,
    "buffered blocks": buffered,
    "small PDUs": small_pdus,
}


def cases():
    for product, protocol in TARGETS:
        where = f"commands / {product} over {protocol}"
        for name, mutant, signal in (*reply_cases(product, protocol), *command_cases(product, protocol)):
            yield Case(f"{where} / {name}", mutant, (signal,))
        for name, patches in (BENIGN | (BENIGN_IEC61850 if protocol == "iec61850" else {})).items():
            variation = partial(run_patched, product, protocol, checks_of(product, "2", "3", "4"), patches)
            yield Case(f"{where} / {name}", variation, benign=True)
        # A reply that is still on cannot answer the undoing of a baseline, so only a probe shows that restored.
        lasting = partial(
            run_patched,
            product,
            protocol,
            checks_of(product, "2", "3", "4"),
            partial(replying, length_s=30),
            probe=True,
        )
        yield Case(f"{where} / replies that last half a minute, with a probe", lasting, benign=True)
    for name, mutant in api_cases():
        yield Case(f"commands / E-dReg API / {name}", mutant)
    for name, seconds in (("replies at once", 0), ("slow but timely replies", 13)):
        patches = partial(calling, REPLY, partial(late, seconds=seconds))
        yield Case(
            f"commands / E-dReg API / {name}",
            partial(run_patched, "edreg", "iec61850", API_CHECKS, patches),
            benign=True,
        )
