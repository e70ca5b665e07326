"""`mtkit check`: the self-check."""

import getpass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.text import Text
from mtkit.commands import flags
from mtkit.commands.ending import Output, at_terminal
from mtkit.commands.file_flags import with_read_options
from mtkit.commands.language import helping
from mtkit.tables.options import ReadOptions

if TYPE_CHECKING:
    from mtkit.runner.plan import Plan

say = Wording(__file__)


@with_read_options(shown=False, ami_options="--ami-", reference_options="--reference-")
def check(
    site: flags.SitePath,
    *,
    only: flags.Only = None,
    skip: flags.Skip = None,
    window: flags.Window = None,
    allow_commands: Annotated[bool, typer.Option("--allow-commands", help=helping(say("allow_commands")))] = False,
    just_plan: Annotated[bool, typer.Option("--plan", help=helping(say("plan")))] = False,
    rehearse_order: flags.RehearseOrder = False,
    operator: flags.OperatorName = None,
    ami: flags.Ami = None,
    reference: flags.Reference = None,
    out: flags.Out = None,
    as_json: flags.Json = False,
    lang: flags.Lang = None,
    ami_options: ReadOptions,
    reference_options: ReadOptions,
) -> None:
    from mtkit.suite.installed import load_site

    output = Output(lang, as_json)
    loaded = load_site(site)

    from mtkit.base.clock import Clock
    from mtkit.commands.attendant import Attendant
    from mtkit.commands.file_flags import named_inputs
    from mtkit.record.folder import RunFolder
    from mtkit.record.ledger import Ledger
    from mtkit.report.plans import show_plan, show_standing
    from mtkit.runner.inputs import input_reader
    from mtkit.runner.live import live_suite, make_plan
    from mtkit.runner.opening import start_journal
    from mtkit.runner.runner import Runner

    plan = make_plan(loaded, flags.run_options(only, skip, window, rehearse_order=rehearse_order))
    clock, ledger = Clock(), Ledger(loaded.site.address())
    standing = ledger.read(clock.now())
    show_standing(output.screen if just_plan else output.aside, standing, loaded.site.address())
    acting = bool(plan.acting_steps()) or any(not change.by_hand for change in standing)
    if just_plan:
        live_suite(loaded).preflight(plan, False)
        show_plan(output.screen, plan)
        output.screen.line(say("nothing_sent" if acting else "nothing_to_send"))
        return

    files = named_inputs({"ami": ami, "reference": reference}, loaded.suite, plan.check_ids())
    read_inputs = input_reader(
        plan,
        clock,
        lambda text: output.soon(output.aside.line, text),
        files,
        {"ami": ami_options, "reference": reference_options},
    )
    RunFolder.check_free(out)
    allowed = _permission(plan, allow_commands, acting, output)
    with ledger:
        if allowed and acting:
            ledger.take_charge()
        folder = RunFolder.create(out, loaded.suite.name, clock.now())
        journal = start_journal(folder, plan, clock)
        attendant = Attendant(output, operator or loaded.site.operator or account_name())
        present = attendant if at_terminal() else None
        clock.run(
            attendant.attend(Runner(plan, folder, journal, clock, ledger, allowed, present, read_inputs=read_inputs))
        )
        journal.close()
    output.conclude(folder)


def _permission(plan: "Plan[Any]", allowed: bool, acting: bool, output: Output) -> bool:
    from mtkit.report.plans import show_actions
    from mtkit.runner.live import live_suite

    if acting and (allowed or at_terminal()):
        show_actions(output.aside, plan)
        output.aside.line()
        if not allowed:
            allowed = said_yes(say("agree"), output)
    live_suite(plan.loaded).preflight(plan, allowed)
    if not allowed and acting:
        output.aside.line(say("read_only"))
    return allowed


def said_yes(question: Text, output: Output) -> bool:
    from mtkit.runner.operator import Expects, Question

    output.aside.line(question, "bold cyan")
    try:
        return Question(question, Expects.YES_NO).parse(input()) is True
    except (EOFError, InputError):
        return False


def account_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return "?"
