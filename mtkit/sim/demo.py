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

from mtkit.folder import RunFolder
from mtkit.links import icmp
from mtkit.plan import make_plan
from mtkit.recording import start_journal
from mtkit.runner import Inputs, Run
from mtkit.sim.clock import SimulatedClock
from mtkit.sim.simulation import Scenario, Simulation
from mtkit.suite import Options, S, Suite
from mtkit.suites import LoadedSite, load_site
from mtkit.tables.options import ReadOptions

Drive = Callable[[Run[Any]], Awaitable[None]]


def run_demo(
    suite: Suite[S],
    site: S,
    scenario: Scenario,
    options: Options,
    out: Path | None,
    *,
    drive: Drive = Run.carry_out,
    start: float | None = None,
) -> RunFolder:
    simulator = suite.simulator()
    assert simulator is not None
    clock = SimulatedClock(start)
    described = LoadedSite(suite, site, suite.subjects(site, Path()))
    simulation = simulator.simulation(described, replace(scenario, any_port=True), clock)

    async def main(scratch: Path) -> RunFolder:
        await simulation.start()
        try:
            site_file = scratch / "site.toml"
            text = tomli_w.dumps(tomllib.loads(simulation.site_text()) | {"suite": suite.name})  # it may be a subclass
            site_file.write_text(text, encoding="utf-8")
            plan = make_plan(load_site(site_file), options)
            folder = RunFolder.create(out, f"{suite.name}-demo", clock.now())
            journal = start_journal(folder, plan, clock)
            run = Run(plan, folder, journal, clock, commands_allowed=True, ping=_lossy_ping(simulation))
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
