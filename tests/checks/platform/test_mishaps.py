"""Runs in which something goes wrong in the middle, watched at the simulator's side of the socket."""

import asyncio
import errno

import pytest

from mtkit.checks.platform.commands import sending as orders
from mtkit.checks.platform.commands import table5_dispatch
from mtkit.checks.platform.sim.ems import Ems
from mtkit.checks.platform.sim.simulator import Trader
from mtkit.checks.platform.site import PlatformSite
from tests.support import finding, simulated_run, verdicts


@pytest.fixture
def arrived(monkeypatch):
    commands, take = [], Ems.on_command
    monkeypatch.setattr(Ems, "on_command", lambda ems, *command: commands.append(command) or take(ems, *command))
    return commands


def outputs(commands):
    return [command for command in commands if isinstance(command[1], bool)]


STARTED_AND_ENDED = [
    ("dispatch.start", True),
    ("dispatch.start", False),
    ("dispatch.end", True),
    ("dispatch.end", False),
]


def test_an_exception_in_a_dispatch_ends_it_and_costs_only_its_checks(arrived, monkeypatch, tmp_path):
    async def broken(self, order):
        if order.name == "start":
            raise RuntimeError("a bug")

    monkeypatch.setattr(orders.Sender, "ask_what_arrived", broken)

    results = simulated_run(tmp_path, only=("2.1", "3.1", "4.1"))

    assert verdicts(results) == {"2.1": "error", "3.1": "pass", "4.1": "pass"}
    assert outputs(arrived)[:4] == STARTED_AND_ENDED


def test_the_gate_stops_a_procedure_that_asks_for_more_than_the_capacity(arrived, monkeypatch, tmp_path):
    monkeypatch.setattr(table5_dispatch, "trial_capacities", lambda *_: [1.01])

    results = simulated_run(tmp_path, only=("2.1",))

    assert verdicts(results) == {"2.1": "error"}
    assert {name for name, _ in arrived}.isdisjoint({"dispatch.capacity", "dispatch.start"})


@pytest.mark.parametrize("capacity_mw", [0.01, 0.03, 0.07, 0.29, 500])
def test_any_capacity_is_dispatched_within_itself(capacity_mw, arrived, tmp_path):
    bid = {"code": 17, "live": True, "product": "spinning", "resource": 1, "capacity_mw": capacity_mw}
    site = PlatformSite(trader={"name": "x", "id": "12345678"}, endpoint={"host": "127.0.0.1"}, bid=[bid])

    assert verdicts(simulated_run(tmp_path, site, only=("2.1",))) == {"2.1": "pass"}
    assert 0 < dict(arrived)["dispatch.capacity"] <= capacity_mw


def test_no_output_is_raised_on_old_values_when_a_new_one_is_refused(arrived, monkeypatch, tmp_path):
    take = Ems.on_command
    monkeypatch.setattr(
        Ems, "on_command", lambda ems, name, value: name != "dispatch.capacity" and take(ems, name, value)
    )

    results = simulated_run(tmp_path, only=("2", "4.3"), rehearse_order=True)

    assert verdicts(results) == {"2.1": "fail", "2.2": "inconclusive", "4.3": "inconclusive"}
    assert outputs(arrived) == []
    assert results.alarms == ()


def test_an_unanswered_start_is_not_sent_again_and_is_ended_over_the_next_link(arrived, monkeypatch, tmp_path):
    answer = Trader._on_command

    def drop_instead_of_answering(trader, subject, name, value):
        accepted = answer(trader, subject, name, value)
        if (name, value) == ("dispatch.start", True):
            for connection in list(trader._server._server.connections):
                connection.close()
        return accepted

    monkeypatch.setattr(Trader, "_on_command", drop_instead_of_answering)

    results = simulated_run(tmp_path, only=("2.1", "4.3"))

    assert verdicts(results) == {"2.1": "inconclusive", "4.3": "inconclusive"}
    assert outputs(arrived) == STARTED_AND_ENDED
    assert results.alarms == ()


def test_a_dispatch_that_cannot_be_ended_is_emptied_and_shouted(arrived, tmp_path):
    results = simulated_run(tmp_path, faults=["refuses-end"], only=("2",), rehearse_order=True)

    assert [alarm.en.partition(":")[0] for alarm in results.alarms] == ["NOT RESTORED at 90001"]
    assert arrived[-1] == ("dispatch.capacity", 0)
    assert arrived.count(("dispatch.start", True)) == 1


@pytest.mark.parametrize("product", ["supplemental", "sreg"])
@pytest.mark.parametrize("after_s", [0, 0.3, 1.5, 2.6, 4, 5.5, 8, 11])
def test_whenever_a_run_is_stopped_everything_ends_as_it_was(product, after_s, arrived, tmp_path):
    async def stop_soon(run):
        asyncio.get_running_loop().call_later(after_s, run.stop)
        await run.carry_out()

    results = simulated_run(tmp_path, product, drive=stop_soon, rehearse_order=True, skip=("vpn", "1.5"))

    last = dict(arrived)
    assert not any(value for _, value in outputs(last.items()))
    assert last.get("baseline.frequency", 60) == 60
    assert arrived.count(("dispatch.start", True)) <= arrived.count(("dispatch.end", True))
    assert results.interrupted and results.alarms == ()
    assert set(verdicts(results).values()) <= {"pass", "inconclusive"}


def test_a_full_disk_stops_the_run_and_the_dispatch_is_still_ended(arrived, tmp_path):
    async def fill_the_disk(run):
        def fail_after_the_start(entry):
            if entry.kind == "read_back":
                run.journal.failure = OSError(errno.ENOSPC, "No space left on device")

        run.journal.listeners.append(fail_after_the_start)
        await run.carry_out()

    results = simulated_run(tmp_path, drive=fill_the_disk, skip=("vpn",))

    assert [output for output in outputs(arrived) if output[1]] == [("dispatch.start", True), ("dispatch.end", True)]
    assert outputs(arrived)[-1] == ("dispatch.end", False)
    assert "fail" not in verdicts(results).values()


def test_a_step_of_this_machines_clock_is_not_blamed_on_the_trader(tmp_path):
    async def step_the_clock(run):
        def step():
            run.clock._start += 600

        asyncio.get_running_loop().call_later(1000, step)
        await run.carry_out()

    results = simulated_run(tmp_path, drive=step_the_clock, faults=["dropped-records"], only=("1.2",))

    assert verdicts(results) == {"1.2": "error"}
    assert "clock jumped by 10 min" in finding(results, "1.2").summary.en
