"""What reaches a plant, as read from the capture; and what a person on site is asked."""

import asyncio

import pytest

from mtkit.checks.dreams.site import DreamsSite
from tests.checks.dreams.runs import commands_on_the_wire, finding, requests_on_the_wire, run, site, told, verdicts
from tests.support import journal_of

SELECT, OPERATE, DIRECT, NO_ACK = 3, 4, 5, 6


def entries(folder, kind):
    return [entry for entry in journal_of(folder / "run") if entry["kind"] == kind]


def stopping_after(kind, count):
    async def drive(run):
        seen = []

        def listen(entry):
            seen.extend([entry] if entry.kind == kind else [])
            if len(seen) == count:
                asyncio.get_running_loop().call_soon(run.stop)

        run.journal.listeners.append(listen)
        await run.carry_out()

    return drive


def test_only_the_controllable_plant_gets_commands_and_the_plan_lists_each(tmp_path):
    plans = []

    async def drive(run):
        plans.append(run.plan)
        await run.carry_out()

    run(tmp_path, only="1 3 control-modes", drive=drive)

    items = [(4, 0), (0, 90), (0, 100), (1, 80), (1, 100), (4, 1), (3, 106), (3, 105), (12, 250), (12, 200)]
    modes = [(SELECT, 0, 99), (OPERATE, 0, 99), (DIRECT, 0, 98), (NO_ACK, 0, 97), (DIRECT, 0, 100)]
    assert commands_on_the_wire(tmp_path / "run") == [(4, DIRECT, *each) for each in items] + [(4, *m) for m in modes]
    listed = [action.en for step in plans[0].acting_steps() for action in step.actions]
    for index, value in [*items[:-1], (0, 99), (0, 98), (0, 97)]:
        assert any(f"AO {index} " in line and f"to {value}" in line for line in listed)


@pytest.mark.parametrize(("controllable", "allowed", "cause"), [(False, True, "protected"), (True, False, "read_only")])
def test_nothing_is_sent_or_triggered_without_both_permissions(controllable, allowed, cause, tmp_path):
    async def drive(run):
        run.commands_allowed = allowed
        await run.carry_out()

    results = run(tmp_path, site(controllable=controllable), only="1 2-3 3 5 6 control-modes", drive=drive)

    assert commands_on_the_wire(tmp_path / "run") == entries(tmp_path, "trigger") == []
    assert {result.cause for result in results.results if result.id.startswith("3")} == {cause}
    assert {check for check, verdict in verdicts(results).items() if verdict != "inconclusive"} == {"1-1", "1-2"}


@pytest.mark.parametrize("after", [1, 2, 4, 7])
def test_a_stop_at_any_command_leaves_the_plant_as_it_was(after, tmp_path):
    results = run(tmp_path, only="3", drive=stopping_after("command", after))

    commands = commands_on_the_wire(tmp_path / "run")
    left = {index: value for _, _, index, value in commands}
    assert len(commands) > after
    assert left.items() <= {0: 100, 1: 100, 3: 105, 4: 1}.items()
    assert results.interrupted and not results.alarms


def test_a_stop_during_a_power_cut_switches_the_power_back_on(tmp_path):
    results = run(tmp_path, only="5", drive=stopping_after("triggered", 1))

    assert [entry["topic"] for entry in entries(tmp_path, "trigger")] == ["system_off", "system_on"]
    assert set(verdicts(results).values()) == {"inconclusive"} and not results.alarms


def test_what_cannot_be_put_back_is_shouted(tmp_path):
    async def drive(run):
        def switch_off(entry):
            if entry.kind == "outcome":
                fire, names = run.plan.loaded.site.triggers.system_off.fire, {"plant": "4", "action": "system_off"}
                asyncio.get_running_loop().run_in_executor(None, fire, names, tmp_path)

        run.journal.listeners.append(switch_off)
        await run.carry_out()

    results = run(tmp_path, only="3-4", drive=drive)

    assert verdicts(results) == {"3-4": "inconclusive"}
    assert "AO 1 (power limit) = 100" in results.alarms[0].en


def test_beside_the_real_master_it_only_reads_static_data(tmp_path):
    async def drive(run):
        async def watch():
            await run.connect(keep_trying=True)
            await asyncio.sleep(60)

        await run.carry_out(watch)

    run(tmp_path, official=True, drive=drive)

    assert {(function, objects) for *_, function, objects in requests_on_the_wire(tmp_path / "run")} == {
        (1, bytes([60, 1, 6]))
    }
    assert any("power" in report["values"] for report in entries(tmp_path, "report"))


def test_a_plant_that_no_check_needs_keeps_its_events(tmp_path):
    run(tmp_path, only="2-1")

    assert {address for _, address, *_ in requests_on_the_wire(tmp_path / "run")} == {4}


class Person:
    """Does on site what the demo's triggers would, and reads the meter."""

    name = "operator-1"

    def __init__(self, run, folder, kilowatts):
        self._triggers, self._folder = run.plan.loaded.site.triggers.by_name(), folder
        self._readings = {"power": kilowatts, "voltage_ab": 388, "current_a": 744}
        run.journal.listeners.append(lambda entry: setattr(self, "_topic", getattr(entry, "topic", None)))

    async def ask(self, question):
        if (topic := self._topic) in self._readings:
            return self._readings[topic]
        await asyncio.sleep(7)
        await asyncio.to_thread(self._triggers[topic].fire, {"plant": "4", "action": topic}, self._folder)
        await asyncio.sleep(1 if topic.startswith("output") else 500)  # a question on power goes away by itself
        return True


@pytest.mark.parametrize(("kilowatts", "verdict"), [(495, "pass"), (50, "fail")])
def test_a_person_on_site_stands_in_for_triggers_and_files(kilowatts, verdict, tmp_path):
    async def drive(run):
        run.commands_allowed, run.read_inputs, run.operator = False, tuple, Person(run, tmp_path, kilowatts)
        await run.carry_out()

    results = run(tmp_path, only="2-1 2-3 5 6", drive=drive)

    assert verdicts(results) == dict.fromkeys(["2-3", "5-1", "5-2", "6-1", "6-2"], "pass") | {"2-1": verdict}
    assert all("operator-1" in result.finding.attestations[0].en for result in results.results)
    assert results.ended - results.started < 400 and not results.alarms
    assert ("10 times too large" in told(finding(results, "2-1"))) == (verdict == "fail")


def test_each_step_can_be_taken_alone_backwards_and_again(tmp_path):
    async def drive(run):
        async def one_by_one():
            await run.connect(keep_trying=True)
            for step in [*reversed(run.plan.steps), run.plan.step("4", "system"), run.plan.step("4", "classes")]:
                await run.take(step)

        await run.carry_out(one_by_one)

    assert set(verdicts(run(tmp_path, site("storage", others=0), drive=drive)).values()) == {"pass"}


def test_several_test_plants_of_both_kinds_spoil_nothing_for_each_other(tmp_path):
    plants = [
        {"address": 4 + n, "kind": kind, "controllable": True, "rated_kw": 500}
        for n, kind in enumerate(["renewable", "storage", "renewable"])
    ]
    head = {"suite": "dreams", "with_scans": False, "endpoint": {"host": "127.0.0.1"}}

    results = run(tmp_path, DreamsSite.model_validate(head | {"plant": plants}), only="1 2-3 3 5 6 retry")

    assert results.verdict == "pass"
    assert [entry["scope"] for entry in entries(tmp_path, "cutting")] == ["system", "logger", "logger", "logger"]
