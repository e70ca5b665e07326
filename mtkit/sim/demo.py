"""A whole run against the simulator, over loopback sockets, on a clock that skips the waiting."""

import tempfile
from collections.abc import Awaitable, Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from mtkit.folder import RunFolder
from mtkit.links import icmp
from mtkit.plan import make_plan
from mtkit.recording import record_input, start_journal
from mtkit.runner import Run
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
            site_file.write_text(simulation.site_text(), encoding="utf-8")
            plan = make_plan(load_site(site_file), options)
            folder = RunFolder.create(out, f"{suite.name}-demo", clock.now())
            journal = start_journal(folder, plan, clock)
            await drive(Run(plan, folder, journal, clock, commands_allowed=True, ping=_lossy_ping(simulation)))
        finally:
            await simulation.stop()
        span = (clock.now() - clock.monotonic(), clock.now())
        for file in simulation.write_inputs(scratch):
            record_input(folder, journal, file, suite.read_input(file.name, file.path, ReadOptions(), span))
        journal.close()
        return folder

    with tempfile.TemporaryDirectory() as scratch:
        return clock.run(main(Path(scratch)))


def _lossy_ping(simulation: Simulation) -> Callable[[str, int, int], float | None]:
    def ping(host: str, sequence: int, timeout_s: int) -> float | None:
        round_trip = icmp.ping(host, sequence, timeout_s)
        return None if simulation.loses_ping(sequence) else round_trip

    return ping
