"""`mtkit demand-controller`. `mtkit --help` imports this module, so the work is imported when the command runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mtkit.base.catalog import Wording
from mtkit.base.text import Text
from mtkit.commands import flags
from mtkit.commands.ending import Output, judge_files, new_run
from mtkit.commands.language import helping
from mtkit.report.screen import Screen

if TYPE_CHECKING:
    from .figures import Named

say = Wording(__file__)

_MOST_TABLES, _MOST_ROWS = 12, 31


def demand_controller(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=helping(say("file")))],
    *,
    date: Annotated[list[str] | None, typer.Option(metavar="DAY", help=helping(say("date")))] = None,
    csv: Annotated[Path | None, typer.Option(metavar="DIR", help=helping(say("csv")))] = None,
    beside: Annotated[Path | None, typer.Option(metavar="RUN", help=helping(say("beside")))] = None,
    profile: Annotated[Path | None, typer.Option(metavar="FILE", help=helping(say("profile")))] = None,
    only: Annotated[list[str] | None, typer.Option(metavar="IDS", help=helping(say("only")))] = None,
    skip: flags.Skip = None,
    out: flags.Out = None,
    as_json: flags.Json = False,
    lang: flags.Lang = None,
) -> None:
    from mtkit.base.errors import InputError
    from mtkit.record.entries import Options
    from mtkit.runner.plan import select

    from .capture import read_capture
    from .figures import all_tables
    from .layout import Layout, profile_for
    from .reports import Capture
    from .suite import SUITE

    output = Output(lang, as_json)
    layout = Layout(profile_for(file, profile))
    options = Options(flags.words_in(only) if only else None, flags.words_in(skip))
    with new_run(out, SUITE.name) as folder:
        capture = Capture(read_capture(file, layout, ",".join(date or ()), "--date"), layout)
        run = SUITE.file_run(file, capture, beside=beside, every_check=bool(only))
        select(run.loaded, options)  # bad usage should show before any table
        if csv and folder.holds(csv):
            raise InputError(say("inside"), "--csv")
        if csv:
            _export(all_tables(capture), csv, output)
        if not as_json:
            _show(all_tables(capture), output.screen)
        judge_files(run, options, folder, output)


def _export(tables: "list[Named]", folder: Path, output: Output) -> None:
    from mtkit.record.folder import write_beside
    from mtkit.report.readings import readings_csv

    written = {write_beside(folder, f"{stem}.csv", readings_csv(table, output.language)) for stem, table in tables}
    output.aside.line(say("exported", count=len(written), path=folder))


def _show(tables: "list[Named]", screen: Screen) -> None:
    from mtkit.report.readings import number_text

    for _, table in tables[:_MOST_TABLES]:
        screen.line()
        screen.line(table.title, "bold")
        rows = [
            tuple(cell if isinstance(cell, Text | str) else "" if cell is None else number_text(cell) for cell in row)
            for row in table.rows[:_MOST_ROWS]
        ]
        screen.rows([tuple(screen.styled(name, "dim") for name in table.header), *rows], indent=2)
        if len(table.rows) > _MOST_ROWS:
            screen.line(say("more_rows", count=len(table.rows) - _MOST_ROWS))
    if len(tables) > _MOST_TABLES:
        screen.line(say("more_tables", count=len(tables) - _MOST_TABLES))


DEMAND_CONTROLLER = demand_controller, say("about")
