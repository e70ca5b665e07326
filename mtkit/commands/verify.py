"""`mtkit verify`: check that a run folder or a report is intact."""

from pathlib import Path
from typing import Annotated

import typer

from mtkit.base.catalog import Wording
from mtkit.commands import flags
from mtkit.commands.ending import NOT_MEASURED, Output
from mtkit.commands.language import helping

say = Wording(__file__)

_NOT_INTACT = 1


def verify(
    path: Annotated[Path, typer.Argument(metavar="RUN_OR_PDF", help=helping(say("path")))], lang: flags.Lang = None
) -> None:
    from mtkit.judge import verification

    screen = Output(lang).screen
    found = verification.verify(path)
    for texts, style in ((found.remarks, ""), (found.doubts, "yellow"), (found.breaches, "red")):
        for text in texts:
            screen.line(text, style)
    if found.breaches:
        screen.line(say("not_intact", path=path), "bold red")
        raise typer.Exit(_NOT_INTACT)
    if found.doubts:
        screen.line(say("unconfirmed", path=path), "bold yellow")
        raise typer.Exit(NOT_MEASURED)
    screen.line(say("intact", path=path), "bold green")
    screen.line(say("limits"), "dim")
