"""`mtkit demo`: the simulator and a full run in one go."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mtkit.base.catalog import Wording
from mtkit.base.choices import choice
from mtkit.commands import flags
from mtkit.commands.ending import Output, judge_files, new_run
from mtkit.commands.file_flags import with_read_options
from mtkit.commands.language import helping
from mtkit.commands.simulate import scenario_of, simulator_of
from mtkit.tables.options import ReadOptions

if TYPE_CHECKING:
    from mtkit.record.entries import Options
    from mtkit.runner.runner import Runner
    from mtkit.suite.files import FileSuite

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
    from mtkit.base.entry_points import DEFAULT_SUITE
    from mtkit.commands.attendant import Attendant
    from mtkit.sim.demo import run_demo
    from mtkit.suite.files import FileSuite
    from mtkit.suite.installed import find_suite

    output = Output(lang, as_json)
    suite = find_suite(suite_name or DEFAULT_SUITE)
    options = flags.run_options(only, skip)
    if isinstance(suite, FileSuite):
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

        async def on_the_page(run: "Runner[Any]") -> None:
            statuses.append(await serve_page(run, output, "127.0.0.1", port))

        run_demo(suite, site, scenario, replace(options, rehearse_order=False), out, drive=on_the_page)
        raise typer.Exit(statuses[0])
    output.conclude(run_demo(suite, site, scenario, options, out, drive=Attendant(output).attend))


def _judge_samples(
    suite: "FileSuite[Any]", faults: list[str] | None, options: "Options", out: Path | None, output: Output
) -> None:

    names = frozenset(
        choice(name, [fault.name for fault in suite.faults], "--fault") for name in flags.words_in(faults)
    )
    with tempfile.TemporaryDirectory() as scratch, new_run(out, f"{suite.name}-demo") as folder:
        judge_files(suite.sample_files(Path(scratch), names), options, folder, output, simulated=True)
