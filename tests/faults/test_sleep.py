"""Windows warns that the machine will sleep. The process lives on, and its clock runs through the sleep."""

import asyncio

import pytest

from mtkit.base import windows
from mtkit.record.entries import Attached, Delivery
from mtkit.runner.connection import LinkConnection
from tests.checks.platform.odd_traders import wrap
from tests.checks.test_every_mishap import Equipment
from tests.support import simulated_run


def warn():
    windows._tell(windows._before_sleep, 0)


@pytest.mark.parametrize(("product", "only"), [("spinning", "2.1"), ("sreg", "2.3"), ("spinning", "4.1")])
def test_no_change_is_begun_between_the_warning_and_the_sleep(product, only, tmp_path):
    kinds = []

    async def drive(run):
        run.journal.listeners.append(lambda entry: kinds.append(entry.kind) or (isinstance(entry, Attached) and warn()))
        await run.carry_out()

    results = simulated_run(tmp_path, product, only=(only,), drive=drive)

    assert not {"change", "command", "triggering"} & set(kinds)
    assert [(each.verdict, each.cause) for each in results.results] == [("inconclusive", "sleep")]


def test_restoring_goes_on_after_waking_until_the_network_is_back(monkeypatch, tmp_path):
    equipment, offline_until, at_last = Equipment(monkeypatch), [], []

    def takes_commands(takes, connection, subject):
        return takes(connection, subject) and all(connection._loop.time() > each for each in offline_until)

    async def drive(run):
        def sleep():
            run.clock._elapsed += 3600
            offline_until.append(run.clock.monotonic() + 40)

        def hear(entry):
            if isinstance(entry, Delivery) and entry.point == "baseline.apply" and not run.restorer.hurried:
                warn()
                asyncio.get_running_loop().call_later(2, sleep)

        run.journal.listeners.append(hear)
        await run.carry_out()
        await asyncio.sleep(5)
        at_last.append(equipment.holds())

    wrap(monkeypatch, LinkConnection, "takes_commands", takes_commands)
    simulated_run(tmp_path, "sreg", only=("2.3",), drive=drive)

    assert offline_until and at_last == [equipment.at_first]
