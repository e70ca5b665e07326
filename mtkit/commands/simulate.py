"""`mtkit simulate`: serve the reference device that a site file describes."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mtkit.base.catalog import Wording
from mtkit.base.choices import choice
from mtkit.base.errors import InputError
from mtkit.commands import flags
from mtkit.commands.ending import Output
from mtkit.commands.file_flags import with_read_options
from mtkit.commands.language import helping
from mtkit.tables.options import ReadOptions

if TYPE_CHECKING:
    from mtkit.suite.contract import Suite
    from mtkit.suite.simulator import Scenario, Simulation, Simulator

say = Wording(__file__)

_WRITE_READINGS_S = 60
# How long a request waits for its thread's turn. At Python's own 5 ms, browsing stops while many subjects upload.
_TURN_S = 0.0001


@with_read_options(shown=False, replay_options="--replay-")
def simulate(
    site: flags.SitePath,
    *,
    faults: flags.Faults = None,
    replay: flags.ReplayPath = None,
    replay_from: flags.ReplayFrom = None,
    bind: Annotated[str | None, typer.Option(metavar="ADDRESS", help=helping(say("bind")))] = None,
    readings: Annotated[Path | None, typer.Option(metavar="DIR", help=helping(say("readings")))] = None,
    lang: flags.Lang = None,
    replay_options: ReadOptions,
) -> None:
    from mtkit.base.clock import Clock
    from mtkit.suite.installed import load_site

    output, clock = Output(lang), Clock()
    loaded = load_site(site)
    simulator = simulator_of(loaded.suite)
    scenario = scenario_of(loaded.suite, loaded.site, faults, replay, replay_from, replay_options)
    scenario = replace(scenario, bind=bind or loaded.site.loopback_host())
    simulation, usual_turn_s = simulator.simulation(loaded, scenario, clock), sys.getswitchinterval()
    sys.setswitchinterval(_TURN_S)
    try:
        clock.run(_serve(simulation, readings, output))
    finally:
        sys.setswitchinterval(usual_turn_s)


def simulator_of(suite: "Suite[Any]") -> "Simulator[Any]":
    from mtkit.runner.live import LiveSuite

    if not isinstance(suite, LiveSuite):
        raise InputError(say("no_simulator", suite=suite.name))
    return suite.simulator()


def scenario_of(
    suite: "Suite[Any]",
    site: object,
    faults: list[str] | None,
    replay: Path | None,
    replay_from: str | None,
    replay_options: ReadOptions,
) -> "Scenario":
    from mtkit.base.times import parse_duration
    from mtkit.suite.simulator import Scenario
    from mtkit.tables.replay import read_replay

    series = read_replay(replay, replay_options, parse_duration(replay_from) if replay_from else 0) if replay else None
    products = simulator_of(suite).products_of(site)
    fitting = [fault.name for fault in suite.faults if not fault.products or products.intersection(fault.products)]
    return Scenario(frozenset(choice(name, fitting, "--fault") for name in flags.words_in(faults)), series)


async def _serve(simulation: "Simulation", readings: Path | None, output: Output) -> None:
    import asyncio

    from mtkit.base.clock import until
    from mtkit.base.interrupts import stopping_on_signals

    stopped = asyncio.Event()
    with stopping_on_signals(stopped.set):
        try:
            await simulation.start()
            for text in (*simulation.describe(), say("until_stopped")):
                output.screen.line(text)
            while True:
                if readings is not None:
                    readings.mkdir(parents=True, exist_ok=True)
                    simulation.write_inputs(readings)
                if stopped.is_set():
                    return
                await until(stopped.is_set, _WRITE_READINGS_S)
        except OSError as error:
            problem = say("cannot_write" if error.filename else "cannot_listen", reason=error.strerror)
            raise InputError(problem, error.filename) from None
        finally:
            await simulation.stop()
