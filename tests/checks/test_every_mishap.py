"""Every command, crossed with every mishap at every point of its sequence.

One thing always holds: the equipment ends as it began, or there is an alarm and a status other than 0. A seed picks the
protocol, whether there is a probe, and whether the mishap lasts; MISHAP_SEED gives another.
"""

import asyncio
import os
import random
import shutil
from contextlib import closing
from dataclasses import replace
from http import HTTPStatus

import pytest

from mtkit.checks.dreams.sim.logger import Logger
from mtkit.checks.platform.sim.api_client import ApiClient
from mtkit.checks.platform.sim.ems import Ems
from mtkit.judge.verdicts import judge_folder
from mtkit.links.http.messages import Answer
from mtkit.record.entries import Command, Outcome, Triggering
from mtkit.record.folder import RunFolder
from mtkit.record.ledger import Ledger
from mtkit.runner.commander import Commander
from mtkit.runner.context import StepContext
from mtkit.runner.opening import start_journal
from mtkit.runner.runner import Runner
from mtkit.site.triggers import Probe
from tests.checks.dreams import runs as dreams
from tests.checks.platform.odd_traders import wrap
from tests.faults.proxy import Proxy
from tests.faults.runs import change_site, demo_site
from tests.support import simulated_run

SEQUENCES = {  # the product, the checks, and how many commands and triggers that takes
    "dispatch": ("supplemental", "2.1 2.2", 10),
    "dispatch with no test of its end": ("spinning", "2.1", 10),
    "baseline": ("dreg", "2.3", 8),
    "notice": ("sreg", "3.1", 2),
    "service": ("spinning", "4.1 4.2", 2),
    "e-dreg": ("edreg", "2.4", 2),
    "power limit": ("renewable", "3-4", 2),
    "autonomous control": ("renewable", "3-1", 2),
    "dead band": ("renewable", "3-8", 2),
    "power cut": ("renewable", "5-1", 2),
}
MISHAPS = ("refusal", "silence", "echo only", "cut", "half-open", "kill", "signal")
ON_THE_WIRE = {"silence": "drop", "cut": "cut", "half-open": "half-open"}


class Equipment:
    """The simulator, with a say in what each command does. It tells what it holds from its own insides."""

    def __init__(self, monkeypatch):
        self.mishap, self.lasting, self.devices, self.dead = None, False, [], []
        for kind in (Ems, Logger):
            wrap(monkeypatch, kind, "begin", self._begin)
        wrap(monkeypatch, Ems, "on_command", self._on_command)
        wrap(monkeypatch, Ems, "press", lambda press, *arguments: self._now() or press(*arguments))
        wrap(monkeypatch, ApiClient, "_on_command", self._on_callback)
        wrap(monkeypatch, Logger, "obey", self._obey)
        wrap(monkeypatch, Commander, "_deliver", self._unless_dead)
        wrap(monkeypatch, StepContext, "fire", self._unless_dead_trigger)

    def holds(self):
        device = self.devices[0]
        if isinstance(device, Ems):
            return {name: device.holdings()[name] for name in ("dispatch", "baseline_hz", "notice", "service")}
        return device.plant.limit_pct, device._values["band.power"], device.powered, self.autonomous

    def _begin(self, begin, device, *arguments):
        begin(device, *arguments)
        self.devices.append(device)
        self.autonomous = 1
        self.at_first = self.holds()

    async def _unless_dead(self, deliver, commander, *command):
        """The command at which a run is killed still goes. No later one does."""
        if commander._journal in self.dead[1:]:
            return Outcome.REFUSED, ""
        self.dead += [commander._journal] * (commander._journal in self.dead)
        return await deliver(commander, *command)

    async def _unless_dead_trigger(self, fire, context, *arguments, **names):
        if context.run.journal in self.dead:
            return False
        return await fire(context, *arguments, **names)

    def _now(self):
        mishap, self.mishap = self.mishap, self.mishap if self.lasting else None
        return mishap

    def _on_command(self, take, ems, name, value):
        if (mishap := self._now()) == "echo only":
            ems._loop.call_soon_threadsafe(ems._server.publish, ems._subject, {name: value})
        return take(ems, name, value) if mishap not in ("refusal", "echo only") else mishap == "echo only"

    async def _on_callback(self, take, client, request):
        if (mishap := self._now()) in ("refusal", "echo only"):
            return Answer(HTTPStatus.CONFLICT if mishap == "refusal" else HTTPStatus.OK)
        answer = await take(client, request) if mishap != "half-open" else None
        if mishap in ("silence", "half-open"):
            await client._stopped.wait()
        return Answer(HTTPStatus.BAD_GATEWAY) if mishap else answer

    def _obey(self, obey, logger, index, value, mode):
        name = next(name for name, own in logger._table.outputs.items() if own == index)
        if (mishap := self._now()) == "echo only":
            logger._set(name, value)
        elif mishap != "refusal" and obey(logger, index, value, mode):
            self.autonomous = value if name == "autonomous" else self.autonomous
        return mishap != "refusal"


async def next_run(run, folder, name, *, allowed):
    """One with no step, as `mtkit restore` makes."""
    plan = replace(run.plan, steps=(), selected=dict.fromkeys(run.plan.selected, ()))
    own = RunFolder.create(folder / name, "", 0)
    with closing(start_journal(own, plan, run.clock)) as journal:
        await Runner(plan, own, journal, run.clock, Ledger("kept", folder), allowed).carry_out()
    return judge_folder(own)


def tried(folder, equipment, sequence, mishap, point, chance):
    """The results of the run that a person sees next, and how many commands the first one sent."""
    product, only, _ = SEQUENCES[sequence]
    sent, outcome, dead = [], {}, equipment.dead
    lasting, probed = chance.random() < 0.5, chance.random() < 0.5
    if mishap == "echo only":  # of a single value, or of a notice, only a probe can tell an echo
        probed |= not lasting or sequence == "notice"

    async def drive(run):
        endpoint = run.plan.loaded.site.endpoint
        proxy = Proxy(endpoint.port, None, 0, among=0, count=0, clock=run.clock)
        change_site(run, endpoint={"port": proxy.port, "timeout_s": 0.5 if mishap in ON_THE_WIRE else 30})

        def at_each(entry):
            counts = isinstance(entry, Command if sequence == "e-dreg" else Command | Triggering)
            sent.extend([entry] * counts)
            if counts and len(sent) == point:
                strike(run, proxy)

        run.journal.listeners.append(at_each)
        with closing(proxy):
            await run.carry_out()
            equipment.mishap = None
            if mishap == "kill":
                outcome["results"] = await next_run(run, folder, "reading", allowed=False)
                outcome["as it began"] = equipment.holds() == equipment.at_first
                outcome["after restoring"] = await next_run(run, folder, "restoring", allowed=True)
            await asyncio.sleep(30)  # for whatever is still on its way through the equipment
            outcome["at last"] = equipment.holds() == equipment.at_first

    def strike(run, proxy):
        if mishap in ("signal", "kill"):
            run.stop()
        if mishap == "kill":  # what is on disk now is all that is left of the process
            shutil.copytree(run.ledger.path, Ledger("kept", folder).path)
            dead.append(run.journal)
        elif mishap in ON_THE_WIRE and sequence != "e-dreg":
            proxy.strike(ON_THE_WIRE[mishap], answer=chance.random() < 0.5)
        elif mishap != "signal":
            equipment.mishap, equipment.lasting = mishap, lasting

    if product == "renewable":
        results = dreams.run(folder, dreams.site(others=0, offline_hours=0.1), only=only, drive=drive)
    else:
        site = demo_site(product, chance.choice(["iec61850", "dnp3"]))
        site = site.model_copy(update={"probe": Probe(url="http://127.0.0.1/") if probed else None})
        results = simulated_run(folder, site, only=tuple(only.split()), drive=drive)
    return outcome.get("results", results), outcome, len(sent)


@pytest.mark.parametrize("sequence", SEQUENCES)
@pytest.mark.parametrize("seed", range(3))
def test_sound_equipment_ends_as_it_began_with_no_alarm(sequence, seed, tmp_path, monkeypatch):
    results, outcome, count = tried(tmp_path, Equipment(monkeypatch), sequence, None, 0, random.Random(seed))

    assert (outcome["at last"], results.alarms, results.exit_status) == (True, (), 0), results.results
    assert count == SEQUENCES[sequence][2]


@pytest.mark.parametrize(
    ("sequence", "mishap", "point"),
    [(name, mishap, n + 1) for name, (*_, count) in SEQUENCES.items() for mishap in MISHAPS for n in range(count)],
)
def test_it_ends_as_it_began_or_there_is_an_alarm(sequence, mishap, point, tmp_path, monkeypatch):
    chance = random.Random(f"{os.environ.get('MISHAP_SEED', 0)} {sequence} {mishap} {point}")

    results, outcome, count = tried(tmp_path, Equipment(monkeypatch), sequence, mishap, point, chance)

    assert count >= point
    assert outcome.get("as it began", outcome["at last"]) or (results.alarms and results.exit_status)
    if mishap in ("signal", "kill"):  # the equipment is sound
        assert outcome["at last"]
        assert outcome.get("after restoring", results).alarms == ()


def test_a_limit_that_dreams_set_after_a_killed_run_is_left_alone(tmp_path, monkeypatch):
    equipment, later = Equipment(monkeypatch), []

    async def drive(run):
        def killed_at_the_first(entry):
            if isinstance(entry, Command) and not equipment.dead:
                run.stop()
                shutil.copytree(run.ledger.path, Ledger("kept", tmp_path).path)
                equipment.dead.append(run.journal)

        run.journal.listeners.append(killed_at_the_first)
        await run.carry_out()
        await asyncio.sleep(10)
        equipment.devices[0]._inverters_done("power_limit", 17)
        await asyncio.sleep(60)
        later.append(await next_run(run, tmp_path, "restoring", allowed=True))

    dreams.run(tmp_path, dreams.site(others=0, offline_hours=0.1), only="3-4", drive=drive)

    assert (equipment.devices[0].plant.limit_pct, later[0].alarms) == (17, ())
