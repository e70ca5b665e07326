"""`mtkit capture`: judge a packet capture of someone else's session with the endpoint."""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mtkit.base.catalog import Wording
from mtkit.commands import flags
from mtkit.commands.ending import Output
from mtkit.commands.file_flags import with_read_options
from mtkit.commands.language import helping
from mtkit.tables.options import ReadOptions

if TYPE_CHECKING:
    from collections.abc import Callable

    from mtkit.links.captures.points import Learned
    from mtkit.record.folder import RunFolder

say = Wording(__file__)

Host = Annotated[str | None, typer.Option("--host", metavar="ADDRESS", help=helping(say("host")))]
Cid = Annotated[Path | None, typer.Option("--cid", metavar="FILE", help=helping(say("cid")))]
Earlier = Annotated[Path | None, typer.Option("--earlier", metavar="RUN", help=helping(say("earlier")))]
Learn = Annotated[Path | None, typer.Option("--learn", metavar="FILE", help=helping(say("learn")))]


@with_read_options(shown=False, ami_options="--ami-", reference_options="--reference-")
def capture(
    site: flags.SitePath,
    paths: Annotated[list[Path], typer.Argument(metavar="FILE...", help=helping(say("files")))],
    *,
    host: Host = None,
    cid: Cid = None,
    earlier: Earlier = None,
    learn: Learn = None,
    ami: flags.Ami = None,
    reference: flags.Reference = None,
    only: flags.Only = None,
    skip: flags.Skip = None,
    out: flags.Out = None,
    as_json: flags.Json = False,
    lang: flags.Lang = None,
    ami_options: ReadOptions,
    reference_options: ReadOptions,
) -> None:
    from contextlib import closing

    from mtkit.base.clock import Clock
    from mtkit.base.errors import InputError
    from mtkit.commands.file_flags import named_inputs
    from mtkit.links.captures.files import in_order
    from mtkit.record.folder import RunFolder
    from mtkit.record.journal import Journal, JournalReader
    from mtkit.runner.inputs import record_input, site_inputs
    from mtkit.runner.learned import check_free
    from mtkit.runner.live import live_suite
    from mtkit.runner.onlooker import Hints, overhear
    from mtkit.runner.plan import select
    from mtkit.suite.installed import load_site

    output, loaded = Output(lang, as_json), load_site(site)
    plan, suite = select(loaded, flags.run_options(only, skip, captured=True)), live_suite(loaded)
    hints = Hints(host, cid, JournalReader(RunFolder.open(earlier).journal) if earlier else None)
    inputs = site_inputs(plan)
    inputs += named_inputs({"ami": ami, "reference": reference}, suite, plan.check_ids())
    read_options: dict[str, Any] = {"ami": ami_options, "reference": reference_options}
    if learn:
        check_free(learn)
    files = in_order(paths)
    folder = RunFolder.create(out, "capture", Clock().now())
    try:
        overhear(plan, folder, files, suite.onlooker, hints, output.aside.line, _learner(learn, output))
        span = JournalReader(folder.journal).span
        contents = [suite.read_input(each.name, each.path, read_options[each.name], span) for each in inputs]
    except (InputError, KeyboardInterrupt):
        _empty(folder, keep=out is not None)
        raise
    with closing(Journal(folder.journal, Clock())) as journal:
        for file, content in zip(inputs, contents, strict=True):
            record_input(folder, journal, file, content)
    output.conclude(folder)


def _learner(path: Path | None, output: Output) -> "Callable[[Learned], None] | None":
    from mtkit.runner.learned import write_learned

    if path is None:
        return None

    def learn(learned: "Learned") -> None:
        for text in write_learned(path, learned, output.language):
            output.aside.line(text)

    return learn


def _empty(folder: "RunFolder", *, keep: bool) -> None:
    """It held nothing before, and half a journal would pass for a run."""
    shutil.rmtree(folder.path, ignore_errors=True)
    if keep:
        folder.path.mkdir(exist_ok=True)
