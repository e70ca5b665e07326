"""`mtkit execution`. `mtkit --help` imports this module, so the work is imported when the command runs."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from mtkit.base.catalog import Wording
from mtkit.base.choices import choice
from mtkit.base.errors import InputError
from mtkit.commands import flags
from mtkit.commands.ending import Output, judge_files, new_run
from mtkit.commands.file_flags import with_read_options
from mtkit.commands.language import helping
from mtkit.commands.long_file import read_and_keep
from mtkit.tables.options import ReadOptions

say = Wording(__file__)

_AWARDS_MW = (0.001, 10_000)


@with_read_options(options="--", schedule_options="--schedule-", baseline_options="--baseline-")
def execution(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=helping(say("file")))],
    *,
    product: flags.Product = None,
    award_mw: Annotated[float | None, typer.Option(metavar="N", help=helping(say("award")))] = None,
    dispatch: Annotated[list[str] | None, typer.Option(metavar="TIME", help=helping(say("dispatch")))] = None,
    resource: Annotated[str | None, typer.Option(metavar="KIND", help=helping(say("resource")))] = None,
    schedule: Annotated[str | None, typer.Option(metavar="COLUMN|FILE", help=helping(say("schedule")))] = None,
    baseline: Annotated[str | None, typer.Option(metavar="COLUMN|FILE", help=helping(say("baseline")))] = None,
    online_test: Annotated[bool, typer.Option("--online-test", help=helping(say("online")))] = False,
    bid: Annotated[str | None, typer.Option(metavar="CODE", help=helping(say("bid")))] = None,
    profile: Annotated[Path | None, typer.Option(metavar="FILE", help=helping(say("profile")))] = None,
    only: Annotated[list[str] | None, typer.Option(metavar="IDS", help=helping(say("only")))] = None,
    skip: flags.Skip = None,
    out: flags.Out = None,
    as_json: flags.Json = False,
    lang: flags.Lang = None,
    options: ReadOptions,
    schedule_options: ReadOptions,
    baseline_options: ReadOptions,
) -> None:
    from mtkit.tables.progress import progress_to
    from mtkit.tables.series.log import read_log

    from ..products import Product
    from .reading import Given
    from .rules import Resource, rules_profile
    from .runs import file_run, log_file
    from .stored import uploaded_in
    from .suite import SUITE

    output, rules, simulated = Output(lang, as_json), rules_profile(profile), False
    if from_run := file.is_dir():
        source, uploaded, simulated = uploaded_in(file, bid)
        log, product, resource = uploaded.log, product or uploaded.product, resource or uploaded.resource
        award_mw = uploaded.capacity_mw if award_mw is None else award_mw
    if product is None:
        raise InputError(say("no_product"), "--product")
    if award_mw is None or not _AWARDS_MW[0] <= award_mw <= _AWARDS_MW[1]:
        raise InputError(say("no_award"), "--award-mw")
    chosen = Product(choice(product, list(Product), "--product"))
    kind = Resource(choice(resource, list(Resource), "--resource")) if resource else None
    given = Given(chosen, award_mw, kind, schedule, baseline, options, schedule_options, baseline_options)
    with new_run(out, SUITE.name) as folder:
        if not from_run:
            reader = partial(read_log, beside=given.is_schedule_or_baseline)
            source, log = read_and_keep(log_file(file), reader, options, folder, output, SUITE.name)
        with progress_to(output.aside.line, file.name):
            run = file_run(SUITE, source, log, given, rules, dispatches=dispatch or (), online=online_test)
        judge_files(run, flags.run_options(only, skip), folder, output, simulated=simulated)


EXECUTION = execution, say("about")
