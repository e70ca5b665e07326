"""`mtkit report`: draw a stored run's PDF again, or export the readings behind its figures."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.text import Language
from mtkit.commands import flags
from mtkit.commands.ending import NOT_MEASURED, Output
from mtkit.commands.language import helping

if TYPE_CHECKING:
    from mtkit.record.folder import RunFolder
    from mtkit.report.stored import StoredRun

say = Wording(__file__)


def report(
    run: flags.RunPath,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help=helping(say("out")))] = None,
    csv: Annotated[Path | None, typer.Option(metavar="DIR", help=helping(say("csv")))] = None,
    lang: Annotated[str | None, typer.Option("--lang", metavar="en|zh-TW", help=helping(say("lang")))] = None,
) -> None:
    from mtkit.record.folder import RESULTS, RunFolder, write_whole
    from mtkit.record.manifest import refuse_altered
    from mtkit.report.outputs import NotDrawnError, drawn, write_report
    from mtkit.report.stored import StoredRun

    output = Output(lang)
    folder = RunFolder.open(run)
    _check_targets(folder, out, csv)
    refuse_altered(folder, relying_on=(RESULTS,))
    stored = StoredRun.open(folder)
    language = output.language if lang else stored.language
    complete = csv is None or _export(stored, csv, language, output)
    try:
        if out is not None:
            write_whole(out, drawn(folder, stored, language))
            output.name_report(out)
        elif csv is None:
            write_report(folder, stored, language)
            output.name_report(folder.report)
    except NotDrawnError as error:
        output.aside.line(error.text, "red")
        complete = False
    raise typer.Exit(0 if complete else NOT_MEASURED)


def _check_targets(folder: "RunFolder", out: Path | None, csv: Path | None) -> None:
    for flag, target in (("--out", out), ("--csv", csv)):
        if target is not None and folder.holds(target):
            raise InputError(say("inside", flag=flag), target)
    if out is not None and out.exists():
        raise InputError(say("exists"), out)
    if csv is not None and csv.exists() and not csv.is_dir():
        raise InputError(say("not_a_folder"), csv)


def _export(stored: "StoredRun", directory: Path, language: Language, output: Output) -> bool:
    from mtkit.record.folder import write_beside
    from mtkit.report.readings import readings_csv

    written, complete = 0, True
    for illustration in stored.illustrations(stored.results.results):
        result = illustration.result
        for number, figure in enumerate(illustration.figures, start=1):
            write_beside(directory, f"{result.subject}_{result.id}_{number}.csv", readings_csv(figure, language))
            written += 1
        if illustration.trouble:
            output.aside.line(illustration.trouble, "red")
            complete = False
    output.screen.line(say("exported", count=written, path=directory) if written else say("no_readings"))
    return complete
