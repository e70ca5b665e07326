"""A whole run against the simulator, over loopback sockets, on a clock that skips the waiting."""

import tempfile
import tomllib
from collections.abc import Awaitable, Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from mtkit.links import icmp
from mtkit.record.entries import Options
from mtkit.record.folder import RunFolder
from mtkit.record.ledger import Ledger
from mtkit.runner.inputs import Inputs
from mtkit.runner.live import live_suite, make_plan
from mtkit.runner.opening import start_journal
from mtkit.runner.runner import Runner
from mtkit.sim.clock import SimulatedClock
from mtkit.site.model import S
from mtkit.suite.contract import Suite
from mtkit.suite.installed import LoadedSite, load_site
from mtkit.suite.simulator import Scenario, Simulation
from mtkit.tables.options import ReadOptions

Drive = Callable[[Runner[Any]], Awaitable[None]]


def run_demo(
    suite: Suite[S],
    site: S,
    scenario: Scenario,
    options: Options,
    out: Path | None,
    *,
    drive: Drive = Runner.carry_out,
    start: float | None = None,
) -> RunFolder:
    clock = SimulatedClock(start)
    described = LoadedSite(suite, site, suite.subjects(site, Path()))
    simulation = live_suite(described).simulator().simulation(described, replace(scenario, any_port=True), clock)

    async def main(scratch: Path) -> RunFolder:
        await simulation.start()
        try:
            site_file = scratch / "site.toml"
            text = tomli_w.dumps(tomllib.loads(simulation.site_text()) | {"suite": suite.name})  # it may be a subclass
            site_file.write_text(text, encoding="utf-8")
            plan = make_plan(load_site(site_file), options)
            folder = RunFolder.create(out, f"{suite.name}-demo", clock.now())
            journal = start_journal(folder, plan, clock)
            ledger = Ledger(
                site.address(), scratch
            )  # the simulator ends with the run, and so does all that stands at it
            run = Runner(plan, folder, journal, clock, ledger, commands_allowed=True, ping=_lossy_ping(simulation))
            run.read_inputs = partial(read_inputs, scratch)
            with closing(journal):
                await drive(run)
        finally:
            await simulation.stop()
        return folder

    def read_inputs(scratch: Path) -> Inputs:
        span = (clock.now() - clock.monotonic(), clock.now())
        files = simulation.write_inputs(scratch)
        return [(file, suite.read_input(file.name, file.path, ReadOptions(), span)) for file in files]

    with tempfile.TemporaryDirectory() as scratch:
        return clock.run(main(Path(scratch)))


def _lossy_ping(simulation: Simulation) -> Callable[[str, int, int], float | None]:
    def ping(host: str, sequence: int, timeout_s: int) -> float | None:
        round_trip = icmp.ping(host, sequence, timeout_s)
        return None if simulation.loses_ping(sequence) else round_trip

    return ping
