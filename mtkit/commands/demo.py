"""`mtkit demo`: the simulator and a full run in one go."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mtkit.catalog import Wording
from mtkit.choices import choice
from mtkit.commands import options as flags
from mtkit.commands.language import helping
from mtkit.commands.output import Output
from mtkit.commands.reading import with_read_options
from mtkit.commands.simulate import scenario_of, simulator_of
from mtkit.tables.options import ReadOptions

if TYPE_CHECKING:
    from mtkit.runner import Run
    from mtkit.suite import Options, Suite

say = Wording(__file__)


@with_read_options(shown=False, replay_options="--replay-")
def demo(
    *,
    suite_name: flags.SuiteName = None,
    product: flags.Product = None,
    protocol: flags.Protocol = None,
    faults: flags.Faults = None,
    only: flags.Only = None,
    skip: flags.Skip = None,
    replay: flags.ReplayPath = None,
    replay_from: flags.ReplayFrom = None,
    checklist: Annotated[bool, typer.Option("--checklist", help=helping(say("checklist")))] = False,
    port: flags.PagePort = 0,
    out: flags.Out = None,
    as_json: flags.Json = False,
    lang: flags.Lang = None,
    replay_options: ReadOptions,
) -> None:
    from mtkit.commands.attending import Attendant
    from mtkit.registry import DEFAULT_SUITE
    from mtkit.sim.demo import run_demo
    from mtkit.suites import find_suite

    output = Output(lang, as_json)
    suite = find_suite(suite_name or DEFAULT_SUITE)
    options = flags.run_options(only, skip)
    if suite.simulator() is None:
        _judge_samples(suite, faults, options, out, output)
    simulator = simulator_of(suite)
    site = simulator.demo_site(
        choice(product, simulator.products, "--product"), choice(protocol, simulator.protocols, "--protocol")
    )
    scenario = scenario_of(suite, site, faults, replay, replay_from, replay_options)
    options = replace(simulator.demo_options, only=options.only, skip=options.skip)
    output.aside.line(say("starting"))
    if checklist:
        from mtkit.commands.checklist import serve_page

        statuses: list[int] = []

        async def on_the_page(run: "Run[Any]") -> None:
            statuses.append(await serve_page(run, output, "127.0.0.1", port))

        run_demo(suite, site, scenario, replace(options, rehearse_order=False), out, drive=on_the_page)
        raise typer.Exit(statuses[0])
    output.conclude(run_demo(suite, site, scenario, options, out, drive=Attendant(output.aside).attend))


def _judge_samples(
    suite: "Suite[Any]", faults: list[str] | None, options: "Options", out: Path | None, output: Output
) -> None:
    from mtkit.commands.files import judge_files

    names = frozenset(
        choice(name, [fault.name for fault in suite.faults], "--fault") for name in flags.words_in(faults)
    )
    with tempfile.TemporaryDirectory() as scratch:
        if files := suite.sample_files(Path(scratch), names):
            judge_files(files, options, label=f"{suite.name}-demo", out=out, output=output, simulated=True)
