"""`mtkit list` and `mtkit explain`: the checks and the faults."""

from collections.abc import Sequence
from typing import Annotated, Any

import typer

from mtkit.base.catalog import Wording
from mtkit.base.choices import choice, unknown
from mtkit.base.entry_points import suite_names
from mtkit.base.errors import InputError
from mtkit.base.text import Text, listing
from mtkit.commands import flags
from mtkit.commands.ending import Output
from mtkit.commands.language import helping
from mtkit.report.screen import Screen
from mtkit.suite.contract import Check, Fault, Suite
from mtkit.suite.installed import find_suite

say = Wording(__file__)


def list_checks(*, suite_name: flags.SuiteName = None, lang: flags.Lang = None) -> None:
    screen = Output(lang).screen
    for name in _names(suite_name):
        suite = find_suite(name)
        screen.line(say("suite", title=suite.title, name=name), "bold")
        screen.rows([(each.id, _only_for(each.text("title"), each.products)) for each in suite.checks], indent=2)
        _show_faults(screen, suite.faults)
        screen.line()


def explain(
    check_id: Annotated[str, typer.Argument(metavar="ID", help=helping(say("id")))],
    *,
    suite_name: flags.SuiteName = None,
    lang: flags.Lang = None,
) -> None:

    screen = Output(lang).screen
    every = [(suite, check) for suite in map(find_suite, _names(suite_name)) for check in suite.checks]
    found = [(suite, check) for suite, check in every if check.id.lower() == check_id.strip().lower()]
    if not found:
        raise InputError(unknown(check_id, dict.fromkeys(check.id for _, check in every)))
    for suite, check in found:
        _explain(screen, suite, check)


def _explain(screen: Screen, suite: Suite[Any], check: Check[Any]) -> None:
    from mtkit.report.phrases import label

    screen.line(say("check", id=check.id, title=check.text("title")), "bold")
    rows = [
        (label("clause"), say("clause", document=suite.document, clause=check.text("clause"))),
        (say("basis"), say(f"bases.{check.basis}")),
        (say("applies"), listing(check.products) if check.products else say("all")),
        *((label(part), check.text(part)) for part in ("criterion", "method", "causes")),
    ]
    screen.rows([(screen.styled(name, "dim"), text) for name, text in rows], indent=2)
    _show_faults(screen, [fault for fault in suite.faults if check.id in fault.targets])


def _names(typed: str | None) -> list[str]:
    return [choice(typed, suite_names(), "--suite")] if typed else suite_names()


def _show_faults(screen: Screen, faults: Sequence[Fault]) -> None:
    if faults:
        screen.line(say("faults"), "bold")
        screen.rows(
            [(each.name, " ".join(each.targets), _only_for(each.description, each.products)) for each in faults],
            indent=2,
        )


def _only_for(text: Text, products: Sequence[str]) -> Text:
    return say("only_for", text=text, products=listing(products)) if products else text
