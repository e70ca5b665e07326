"""`mtkit restore`: what earlier runs left at an endpoint."""

from contextlib import closing
from typing import Annotated

import typer

from mtkit.base.catalog import Wording
from mtkit.base.clock import Clock
from mtkit.commands import flags
from mtkit.commands.attendant import Attendant
from mtkit.commands.check import account_name, said_yes
from mtkit.commands.ending import NOT_MEASURED, Output, at_terminal
from mtkit.commands.language import helping
from mtkit.record.entries import Options, Witness
from mtkit.record.folder import RunFolder
from mtkit.record.ledger import Ledger
from mtkit.report.plans import show_standing
from mtkit.report.terminal import ALARM
from mtkit.runner.opening import start_journal
from mtkit.runner.plan import Plan
from mtkit.runner.runner import Runner
from mtkit.suite.installed import load_site

say = Wording(__file__)


def restore(
    site: flags.SitePath,
    *,
    allow_commands: Annotated[bool, typer.Option("--allow-commands", help=helping(say("allow_commands")))] = False,
    by_hand: Annotated[bool, typer.Option("--by-hand", help=helping(say("by_hand")))] = False,
    operator: flags.OperatorName = None,
    out: flags.Out = None,
    lang: flags.Lang = None,
) -> None:
    output, clock, loaded = Output(lang), Clock(), load_site(site)
    address, name = loaded.site.address(), operator or loaded.site.operator or account_name()
    with Ledger(address) as ledger:
        ledger.take_charge()
        standing = ledger.read(clock.now())
        show_standing(output.screen, standing, address)
        asking = at_terminal() and not (allow_commands or by_hand)
        if asking and any(not change.by_hand for change in standing):
            allow_commands = said_yes(say("agree"), output)
        if standing and (allow_commands or by_hand or asking):
            plan = Plan(loaded, Options(), {subject.id: [] for subject in loaded.subjects}, ())
            folder = RunFolder.create(out, "restore", clock.now())
            with closing(start_journal(folder, plan, clock)) as journal:
                run = Runner(plan, folder, journal, clock, ledger, allow_commands)
                clock.run(Attendant(output).attend(run))
                output.catch_up()
                for change in list(run.restorer.standing.values()):
                    question = say("done", subject=change.subject, what=change.what)
                    if by_hand or (at_terminal() and said_yes(question, output)):
                        run.restorer.settle(change, Witness.OPERATOR, name)
            output.catch_up()
            output.screen.line(say("journal", path=folder.journal))
            standing = ledger.read(clock.now())
    alarming = any(change.is_alarm for change in standing)
    if standing:
        output.screen.line(say("left", count=len(standing)), ALARM if alarming else "yellow")
    else:
        output.screen.line(say("nothing", address=address), "green")
    raise typer.Exit(NOT_MEASURED if alarming else 0)
