"""`mtkit list` and `mtkit explain`: the checks and the faults."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from mtkit.catalog import Wording
from mtkit.choices import unknown
from mtkit.commands import options as flags
from mtkit.commands.language import helping
from mtkit.commands.output import Output
from mtkit.errors import InputError
from mtkit.report.screen import Screen
from mtkit.text import Text, listing

if TYPE_CHECKING:
    from mtkit.suite import Check, Fault, Suite

say = Wording(__file__)


def list_checks(*, suite_name: flags.SuiteName = None, lang: flags.Lang = None) -> None:
    screen = Output(lang).screen
    for suite in _suites(suite_name):
        screen.line(say("suite", title=suite.title, name=suite.name), "bold")
        screen.rows(
            [(check.id, _with_products(check.text("title"), check.products)) for check in suite.checks], indent=2
        )
        if suite.faults:
            screen.line(say("faults"), "bold")
            _show_faults(screen, list(suite.faults))
        screen.line()


def explain(
    check_id: Annotated[str, typer.Argument(metavar="ID", help=helping(say("id")))],
    *,
    suite_name: flags.SuiteName = None,
    lang: flags.Lang = None,
) -> None:
    screen = Output(lang).screen
    every = [(suite, check) for suite in _suites(suite_name) for check in suite.checks]
    found = [(suite, check) for suite, check in every if check.id.lower() == check_id.strip().lower()]
    if not found:
        raise InputError(unknown(check_id, dict.fromkeys(check.id for _, check in every)))
    for suite, check in found:
        _explain(screen, suite, check)


def _explain(screen: Screen, suite: "Suite[Any]", check: "Check[Any]") -> None:
    from mtkit.report.phrases import label

    screen.line(say("check", id=check.id, title=check.text("title")), "bold")
    rows = [
        (label("clause"), say("clause", document=suite.document, clause=check.text("clause"))),
        (say("basis"), say(f"bases.{check.basis}")),
        (say("applies"), listing(check.products) if check.products else say("all")),
        *((label(part), check.text(part)) for part in ("criterion", "method", "causes")),
    ]
    screen.rows([(screen.styled(name, "dim"), text) for name, text in rows], indent=2)
    if faults := [fault for fault in suite.faults if check.id in fault.targets]:
        screen.line(say("faults"), "bold")
        _show_faults(screen, faults)


def _suites(name: str | None) -> "list[Suite[Any]]":
    from mtkit.suites import find_suite, suite_names

    return [find_suite(each) for each in ([name] if name else suite_names())]


def _show_faults(screen: Screen, faults: "list[Fault]") -> None:
    rows = [(each.name, " ".join(each.targets), _with_products(each.description, each.products)) for each in faults]
    screen.rows(rows, indent=2)


def _with_products(text: Text, products: tuple[str, ...]) -> Text:
    return say("only_for", text=text, products=listing(products)) if products else text
