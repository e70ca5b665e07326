"""`mtkit checklist`: the test-day page."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mtkit.catalog import Wording
from mtkit.commands import options as flags
from mtkit.commands.language import helping
from mtkit.commands.output import NOT_MEASURED, Output
from mtkit.errors import InputError

if TYPE_CHECKING:
    from mtkit.plan import Plan
    from mtkit.runner import Run

say = Wording(__file__)


def checklist(
    site: Annotated[Path | None, typer.Argument(metavar="SITE", help=helping(flags.say("site")))] = None,
    *,
    official: Annotated[bool, typer.Option("--official", help=helping(say("official")))] = False,
    resume: Annotated[Path | None, typer.Option(metavar="RUN", help=helping(say("resume")))] = None,
    port: flags.PagePort = 0,
    bind: Annotated[str, typer.Option(metavar="ADDRESS", help=helping(say("bind")))] = "127.0.0.1",
    only: flags.Only = None,
    skip: flags.Skip = None,
    window: flags.Window = None,
    rehearse_order: flags.RehearseOrder = False,
    operator: flags.Operator = None,
    out: flags.Out = None,
    as_json: flags.Json = False,
    lang: flags.Lang = None,
) -> None:
    from mtkit.clock import Clock
    from mtkit.folder import RunFolder
    from mtkit.inputs import input_reader
    from mtkit.journal import Journal
    from mtkit.plan import make_plan
    from mtkit.recording import start_journal
    from mtkit.runner import Run
    from mtkit.suites import load_site

    output, clock = Output(lang, as_json), Clock()
    options = flags.run_options(only, skip, window, rehearse_order=rehearse_order, official=official)
    if resume is not None:
        plan = _plan_of(resume, site, official)
    elif site is not None:
        plan = make_plan(load_site(site), options)
    else:
        raise InputError(say("no_site"))
    if not plan.options.official:
        plan.loaded.suite.preflight(plan, True)
    read_inputs = input_reader(plan, clock, output.aside.line)
    _check_port(bind, port)
    folder = RunFolder.open(resume) if resume else RunFolder.create(out, plan.loaded.suite.name, clock.now())
    journal = Journal(folder.journal, clock) if resume else start_journal(folder, plan, clock)
    run = Run(plan, folder, journal, clock, read_inputs=read_inputs)
    raise typer.Exit(clock.run(serve_page(run, output, bind, port, operator or plan.loaded.site.operator or "")))


async def serve_page(run: "Run[Any]", output: Output, bind: str, port: int, operator: str = "") -> int:
    """Until Ctrl-C, which also finishes the run if the operator has not. Returns the exit status."""
    import asyncio

    from mtkit.links.http.hosting import Hosting
    from mtkit.signals import stopping_on_signals
    from mtkit.web.app import Page
    from mtkit.web.day import Day

    _check_port(bind, port)
    day, stopped = Day(run, output.language, operator), asyncio.Event()
    page = Page(day, bind)
    hosting = Hosting(page.app, bind, port)

    def stop() -> None:
        stopped.set()
        run.stop()

    with stopping_on_signals(stop):
        output.screen.line(say("open", url=f"{hosting.url}/?token={page.token}"), "bold")
        output.screen.line(say("recording", path=run.folder.path))
        results = await day.live_through()
        output.show(results, run.folder)
        if not stopped.is_set():
            output.screen.line(say("downloads"))
        await stopped.wait()
        await asyncio.to_thread(hosting.close)
    return results.exit_status or (0 if run.folder.report.exists() else NOT_MEASURED)


def _check_port(bind: str, port: int) -> None:
    from mtkit.links.http.hosting import listening

    try:
        listening(bind, port).close()
    except OSError as error:
        raise InputError(say("cannot_listen", address=f"{bind}:{port}", reason=error.strerror)) from None


def _plan_of(run: Path, site: Path | None, official: bool) -> "Plan[Any]":
    """The plan that the run began with."""
    from mtkit.folder import RunFolder
    from mtkit.journal import JournalReader
    from mtkit.manifest import refuse_altered
    from mtkit.plan import make_plan
    from mtkit.recording import check_unchanged
    from mtkit.suite import Options
    from mtkit.suites import load_site

    folder = RunFolder.open(run)
    stored = JournalReader(folder.journal)
    head = stored.first
    if not stored.unfinished:
        refuse_altered(folder)
    if head["simulated"] or not head["site_file"]:
        raise InputError(say("not_resumable"), run)
    if official and not head["options"]["official"]:
        raise InputError(say("other_mode"), run)
    loaded = load_site(site or run / head["site_file"])
    check_unchanged(head, loaded)
    return make_plan(loaded, Options(**head["options"]))
