"""`mtkit checklist`: the test-day page."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.commands import flags
from mtkit.commands.ending import NOT_MEASURED, Output
from mtkit.commands.language import helping

if TYPE_CHECKING:
    from mtkit.runner.plan import Plan
    from mtkit.runner.runner import Runner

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
    operator: flags.OperatorName = None,
    out: flags.Out = None,
    as_json: flags.Json = False,
    lang: flags.Lang = None,
) -> None:
    from mtkit.base.clock import Clock
    from mtkit.record.folder import PROFILES, RunFolder
    from mtkit.record.journal import Journal
    from mtkit.record.ledger import Ledger
    from mtkit.runner.inputs import input_reader
    from mtkit.runner.live import live_suite, make_plan
    from mtkit.runner.opening import start_journal
    from mtkit.runner.runner import Runner
    from mtkit.suite.installed import load_site

    output, clock = Output(lang, as_json), Clock()
    options = flags.run_options(only, skip, window, rehearse_order=rehearse_order, official=official)
    if resume is not None:
        plan = _plan_of(resume, site, official)
    elif site is not None:
        plan = make_plan(load_site(site), options)
    else:
        raise InputError(say("no_site"))
    if not plan.options.official:
        live_suite(plan.loaded).preflight(plan, True)
    # The official day serves no API, and a capture of it may be added on another machine.
    to_keep = live_suite(plan.loaded).other_profiles(plan.loaded) if official and not resume else {}
    read_inputs = input_reader(plan, clock, lambda text: output.soon(output.aside.line, text))
    _check_port(bind, port)
    with Ledger(plan.loaded.site.address()) as ledger:
        if ledger.read(clock.now()) or (plan.acting_steps() and not plan.options.official):
            ledger.take_charge()
        folder = RunFolder.open(resume) if resume else RunFolder.create(out, plan.loaded.suite.name, clock.now())
        for name, content in to_keep.items():
            folder.keep(PROFILES, name, content)
        journal = Journal(folder.journal, clock) if resume else start_journal(folder, plan, clock)
        run = Runner(plan, folder, journal, clock, ledger, read_inputs=read_inputs)
        raise typer.Exit(clock.run(serve_page(run, output, bind, port, operator or plan.loaded.site.operator or "")))


async def serve_page(run: "Runner[Any]", output: Output, bind: str, port: int, operator: str = "") -> int:
    """Until Ctrl-C, which also finishes the run if the operator has not. Returns the exit status."""
    import asyncio

    from mtkit.base.interrupts import stopping_on_signals
    from mtkit.links.http.hosting import Hosting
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
        output.soon(output.screen.line, say("open", url=f"{hosting.url}/?token={page.token}"), "bold")
        output.soon(output.screen.line, say("recording", path=run.folder.path))
        results = await day.live_through()
        output.soon(output.show, results, run.folder)
        if not stopped.is_set():
            output.soon(output.screen.line, say("downloads"))
        await stopped.wait()
        await asyncio.to_thread(hosting.close)
    output.catch_up()
    return results.exit_status or (0 if run.folder.report.exists() else NOT_MEASURED)


def _check_port(bind: str, port: int) -> None:
    from mtkit.links.tcp import listening

    try:
        listening(bind, port).close()
    except OSError as error:
        raise InputError(say("cannot_listen", address=f"{bind}:{port}", reason=error.strerror)) from None


def _plan_of(run: Path, site: Path | None, official: bool) -> "Plan[Any]":
    """The plan that the run began with."""
    from mtkit.record.folder import RunFolder
    from mtkit.record.journal import JournalReader
    from mtkit.record.manifest import refuse_altered
    from mtkit.runner.live import make_plan
    from mtkit.runner.opening import check_unchanged
    from mtkit.suite.installed import load_site

    folder = RunFolder.open(run)
    stored = JournalReader(folder.journal)
    head = stored.head
    if not stored.unfinished:
        refuse_altered(folder)
    folder.check_replaceable()
    if head.simulated or not head.site_file:
        raise InputError(say("not_resumable"), run)
    if official and not head.options.official:
        raise InputError(say("other_mode"), run)
    loaded = load_site(site or run / head.site_file)
    check_unchanged(head, loaded)
    return make_plan(loaded, head.options)
