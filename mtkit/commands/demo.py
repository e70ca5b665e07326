"""`mtkit demo`: the simulator and a full run in one go."""

from dataclasses import replace

from mtkit.catalog import Wording
from mtkit.choices import choice
from mtkit.commands import options as flags
from mtkit.commands.output import Output
from mtkit.commands.reading import with_read_options
from mtkit.commands.simulate import scenario_of, simulator_of
from mtkit.tables.options import ReadOptions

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
    out: flags.Out = None,
    as_json: flags.Json = False,
    lang: flags.Lang = None,
    replay_options: ReadOptions,
) -> None:
    from mtkit.commands.attending import Attendant
    from mtkit.sim.demo import run_demo
    from mtkit.suites import DEFAULT_SUITE, find_suite

    output = Output(lang, as_json)
    suite = find_suite(suite_name or DEFAULT_SUITE)
    simulator = simulator_of(suite)
    site = simulator.demo_site(
        choice(product, simulator.products, "--product"), choice(protocol, simulator.protocols, "--protocol")
    )
    scenario = scenario_of(suite, site, faults, replay, replay_from, replay_options)
    options = replace(simulator.demo_options, only=flags.words_in(only) if only else None, skip=flags.words_in(skip))
    output.aside.line(say("starting"))
    output.conclude(run_demo(suite, site, scenario, options, out, drive=Attendant(output.aside).attend))
