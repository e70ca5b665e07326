"""What reaches a plant, as read from the capture, and what is put back."""

import asyncio

import pytest

from tests.checks.dreams.runs import (
    commands_on_the_wire,
    entries,
    requests_on_the_wire,
    run,
    site,
    verdicts,
)

SELECT, OPERATE, DIRECT, NO_ACK = 3, 4, 5, 6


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
    assert "AO 1 (power limit) back to 100" in results.alarms[0].en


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
