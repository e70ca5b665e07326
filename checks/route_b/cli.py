"""`mtkit route-b`. `mtkit --help` imports this module, so the work is imported when the command runs."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.commands import flags
from mtkit.commands.ending import Output, judge_files, new_run
from mtkit.commands.file_flags import with_read_options
from mtkit.commands.language import helping
from mtkit.tables.options import ReadOptions

if TYPE_CHECKING:
    from mtkit.suite.files import FileRun

say = Wording(__file__)

_MOST_MINUTES = 7 * 24 * 60


@with_read_options(
    shown=False,
    readings_options="--readings-",
    reference_options="--reference-",
    messages_options="--messages-",
    sent_options="--sent-messages-",
    packets_options="--packets-",
    power_options="--power-",
    chamber_options="--chamber-",
)
def route_b(
    *,
    readings: Annotated[Path | None, typer.Option(metavar="FILE", help=helping(say("readings")))] = None,
    reference: Annotated[Path | None, typer.Option(metavar="FILE", help=helping(say("reference")))] = None,
    messages: Annotated[Path | None, typer.Option(metavar="FILE", help=helping(say("messages")))] = None,
    sent_messages: Annotated[Path | None, typer.Option(metavar="FILE", help=helping(say("sent")))] = None,
    packets: Annotated[Path | None, typer.Option(metavar="FILE", help=helping(say("packets")))] = None,
    power: Annotated[Path | None, typer.Option(metavar="FILE", help=helping(say("power")))] = None,
    chamber: Annotated[Path | None, typer.Option(metavar="FILE", help=helping(say("chamber")))] = None,
    start: Annotated[str | None, typer.Option(metavar="TIME", help=helping(say("start")))] = None,
    minutes: Annotated[
        int | None, typer.Option(min=1, max=_MOST_MINUTES, metavar="NUMBER", help=helping(say("minutes")))
    ] = None,
    sim_card: Annotated[bool, typer.Option("--sim-card", help=helping(say("sim_card")))] = False,
    fix: Annotated[bool, typer.Option("--fix", help=helping(say("fix")))] = False,
    profile: Annotated[Path | None, typer.Option(metavar="FILE", help=helping(say("profile")))] = None,
    only: Annotated[list[str] | None, typer.Option(metavar="IDS", help=helping(say("only")))] = None,
    skip: flags.Skip = None,
    out: flags.Out = None,
    as_json: flags.Json = False,
    lang: flags.Lang = None,
    readings_options: ReadOptions,
    reference_options: ReadOptions,
    messages_options: ReadOptions,
    sent_options: ReadOptions,
    packets_options: ReadOptions,
    power_options: ReadOptions,
    chamber_options: ReadOptions,
) -> None:
    from mtkit.record.entries import Options
    from mtkit.runner.plan import select

    from .base import File, RouteBSite
    from .items import items_for
    from .suite import SUITE

    output = Output(lang, as_json)
    named = {
        File.READINGS: (readings, readings_options),
        File.REFERENCE: (reference, reference_options),
        File.MESSAGES: (messages, messages_options),
        File.SENT: (sent_messages, sent_options),
        File.PACKETS: (packets, packets_options),
        File.POWER: (power, power_options),
        File.CHAMBER: (chamber, chamber_options),
    }
    paths = {file: path for file, (path, _) in named.items() if path}
    if not paths:
        raise InputError(say("no_files"))
    site = RouteBSite(start=None if start is None else _minute(start), minutes=minutes, sim_card=sim_card)
    options = Options(_ids(only) if only else items_for(paths), _ids(skip))
    with new_run(out, SUITE.name) as folder:
        run = SUITE.file_run(site, paths, {file: own for file, (_, own) in named.items()}, profile)
        select(run.loaded, options)  # bad usage should show before any copy is written
        if fix:
            _write_copies(run, output)
        judge_files(run, options, folder, output)


def _ids(typed: list[str] | None) -> tuple[str, ...]:
    """`1-1` is LAB-HAN-1-1, and so is the HAN-LAB-1-1 of section 6.3."""
    return tuple(re.sub(r"(?i)^(?:han-lab-)?(?=\d)", "LAB-HAN-", word) for word in flags.words_in(typed))


def _minute(text: str) -> int:
    from mtkit.base.times import TAIPEI_OFFSET_S
    from mtkit.tables.cells.rows import cleaned
    from mtkit.tables.cells.time_spellings import DAY_S, read_stamp

    from .base import MINUTE_S

    stamp = read_stamp(cleaned(text))
    time = stamp.ymd * DAY_S + stamp.seconds - (TAIPEI_OFFSET_S if math.isnan(stamp.offset) else stamp.offset)
    if math.isnan(time) or not stamp.has_certain_date:
        raise InputError(say("bad_start", text=text), "--start")
    return int(time // MINUTE_S * MINUTE_S)


def _write_copies(run: "FileRun", output: Output) -> None:
    from mtkit.record.folder import write_beside

    from .base import HANDED_IN, File
    from .section7_handin import conforming_copy, obstacle

    reference = [row for file, content in run.contents if file.name == File.REFERENCE for row in content["rows"]]
    for file, content in run.contents:
        if file.name not in HANDED_IN:
            continue
        if reason := obstacle(File(file.name), file.path.name, content, reference):
            output.aside.line(say("not_copied", reason=reason), "yellow")
        else:
            copy = write_beside(file.path.parent, f"{file.path.stem}.fixed.csv", conforming_copy(content))
            output.aside.line(say("copied", path=copy))


ROUTE_B = route_b, say("about")
