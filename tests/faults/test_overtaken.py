"""A run is stopped while the EMS is still at work on the test's command. It ends as it began, or there is an alarm."""

import asyncio

import pytest

from mtkit.checks.dreams.sim.logger import Logger
from mtkit.checks.platform.edreg.commanding import CAPACITY
from mtkit.checks.platform.sim.api_client import ApiClient
from mtkit.checks.platform.sim.ems import Ems
from mtkit.links.http.messages import Answer
from mtkit.record.entries import Command, Triggering
from mtkit.site.triggers import Probe
from tests.checks.dreams import runs as dreams
from tests.checks.platform.odd_traders import wrap
from tests.checks.test_every_mishap import Equipment
from tests.faults.runs import demo_site
from tests.support import simulated_run


def stopped(monkeypatch, folder, product, only, point, *, at_once, probed=False):
    """Just after that point's command, or a trigger. Returns whether the EMS ends as it began, and the alarms."""
    equipment, struck, at_last = Equipment(monkeypatch), [], []

    async def drive(run):
        def hear(entry):
            started = isinstance(entry, Triggering) and entry.topic == "service_start"
            if not struck and (started or (isinstance(entry, Command) and entry.point == point)):
                stop = run.stop_at_once if at_once else run.stop
                struck.append(asyncio.get_running_loop().call_later(0.2, stop) if not probed else stop())

        run.journal.listeners.append(hear)
        await run.carry_out()
        await asyncio.sleep(30)
        at_last.append(equipment.holds())

    site = demo_site(product).model_copy(update={"probe": Probe(url="http://127.0.0.1/") if probed else None})
    results = simulated_run(folder, site, only=only, drive=drive)
    assert struck
    return at_last == [equipment.at_first], len(results.alarms)


@pytest.mark.parametrize("at_once", [False, True])
@pytest.mark.parametrize("only", [("2.1",), ("4.1", "4.2")])
def test_a_start_that_takes_longer_than_its_end(only, at_once, monkeypatch, tmp_path):
    def slowly(act, ems, what, *more):
        ems._loop.call_later(5 if what in ("dispatch.start", "service_start") else 0, act, ems, what, *more)

    wrap(monkeypatch, Ems, "_carry_out", slowly)
    wrap(monkeypatch, Ems, "press", slowly)

    outcome = stopped(monkeypatch, tmp_path, "spinning", only, "dispatch.start", at_once=at_once)

    assert outcome == ((False, 1) if at_once else (True, 0))


@pytest.mark.parametrize("at_once", [False, True])
def test_a_start_that_is_answered_first_and_carried_out_within_its_pulse(at_once, monkeypatch, tmp_path):
    def answer_first(carry_out, ems, output, replying):
        if output == "dispatch.start":
            ems.reply("reply.start_received")
            ems._loop.call_later(1.5, carry_out, ems, output, False)
        else:
            carry_out(ems, output, replying)

    wrap(monkeypatch, Ems, "_carry_out", answer_first)

    outcome = stopped(monkeypatch, tmp_path, "spinning", ("2.1",), "dispatch.start", at_once=at_once)

    assert outcome == ((False, 1) if at_once else (True, 0))


@pytest.mark.parametrize("at_once", [False, True])
def test_an_echo_does_not_clear_a_baseline_whose_reply_the_step_did_not_see(at_once, monkeypatch, tmp_path):
    def only_the_first(carry_out, ems, *command):
        if not taken:
            taken.append(ems._loop.call_later(1, carry_out, ems, *command))
            ems._values = dict(shifted := ems._values)
            ems._loop.call_later(0.9, lambda: ems._values.update(shifted))

    taken = []
    wrap(monkeypatch, Ems, "_carry_out", only_the_first)

    assert stopped(monkeypatch, tmp_path, "sreg", ("2.3",), "baseline.apply", at_once=at_once) == (False, 1)


def test_the_probe_is_asked_before_a_refused_start_counts_as_never_made(monkeypatch, tmp_path):
    def refuse_and_act(take, ems, name, value):
        if name == "dispatch.start" and value:
            ems._loop.call_soon_threadsafe(ems._carry_out, name, False)
            return False
        return take(ems, name, value)

    wrap(monkeypatch, Ems, "on_command", refuse_and_act)

    assert stopped(monkeypatch, tmp_path, "spinning", ("2.1",), "dispatch.start", at_once=True, probed=True)[0]


def test_a_refused_e_dreg_command_that_was_not_watched_is_cancelled(monkeypatch, tmp_path):
    async def refuse_and_act(take, client, request):
        await take(client, request)
        return Answer(200, {"status": 200})

    wrap(monkeypatch, ApiClient, "_on_command", refuse_and_act)
    wrap(monkeypatch, ApiClient, "_reply", lambda *_: asyncio.sleep(0))

    as_it_began, _ = stopped(monkeypatch, tmp_path, "edreg", ("2.4",), CAPACITY, at_once=False)

    assert as_it_began


@pytest.mark.parametrize("at_once", [False, True])
def test_inverters_that_take_longer_to_curtail_than_to_release(at_once, monkeypatch, tmp_path):
    def slowly(done, logger, name, value):
        logger._after(0 if value == 100 else 9, lambda: done(logger, name, value))

    async def drive(run):
        stop = run.stop_at_once if at_once else run.stop
        run.journal.listeners.append(lambda entry: isinstance(entry, Command) and stop())
        await run.carry_out()
        await asyncio.sleep(30)

    wrap(monkeypatch, Logger, "_inverters_done", slowly)
    equipment = Equipment(monkeypatch)
    results = dreams.run(tmp_path, dreams.site(others=0), only="3-4", drive=drive)

    assert (equipment.devices[0].plant.limit_pct, results.alarms) == (100, ())
