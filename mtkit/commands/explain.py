"""`mtkit list` and `mtkit explain`: the checks and the faults."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from mtkit.catalog import Wording
from mtkit.choices import choice, unknown
from mtkit.commands import options as flags
from mtkit.commands.language import helping
from mtkit.commands.output import Output
from mtkit.errors import InputError
from mtkit.overview import Line, overview_of
from mtkit.registry import SUITES, offered, suite_names
from mtkit.report.screen import Screen
from mtkit.text import Text, listing

if TYPE_CHECKING:
    from mtkit.suite import Check, Suite

say = Wording(__file__)


def list_checks(*, suite_name: flags.SuiteName = None, lang: flags.Lang = None) -> None:
    screen = Output(lang).screen
    for name in _names(suite_name):
        overview = overview_of(offered(SUITES)[name])
        screen.line(say("suite", title=overview.title, name=name), "bold")
        screen.rows([(check.name, _with_products(check)) for check in overview.checks], indent=2)
        _show_faults(screen, overview.faults)
        screen.line()


def explain(
    check_id: Annotated[str, typer.Argument(metavar="ID", help=helping(say("id")))],
    *,
    suite_name: flags.SuiteName = None,
    lang: flags.Lang = None,
) -> None:
    from mtkit.suites import find_suite

    screen = Output(lang).screen
    every = [(suite, check) for suite in map(find_suite, _names(suite_name)) for check in suite.checks]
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
    _show_faults(screen, [Line.of_fault(fault) for fault in suite.faults if check.id in fault.targets])


def _names(typed: str | None) -> list[str]:
    return [choice(typed, suite_names(), "--suite")] if typed else suite_names()


def _show_faults(screen: Screen, faults: list[Line]) -> None:
    if faults:
        screen.line(say("faults"), "bold")
        screen.rows([(each.name, " ".join(each.targets), _with_products(each)) for each in faults], indent=2)


def _with_products(line: Line) -> Text:
    return say("only_for", text=line.text, products=listing(line.products)) if line.products else line.text
