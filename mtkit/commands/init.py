"""`mtkit init` and `mtkit profile`: write the files that users then edit."""

import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.text import Text, listing, sentences
from mtkit.commands import flags
from mtkit.commands.ending import Output, at_terminal
from mtkit.commands.language import helping
from mtkit.report.screen import Screen

if TYPE_CHECKING:
    from mtkit.suite.contract import Suite
    from mtkit.suite.starter import Draft, Starter

say = Wording(__file__)

_WORKBOOKS = (".xls", ".xlsx")
_Points = Annotated[Path | None, typer.Option("--points", metavar="FILE", help=helping(say("points")))]
_Ignore = Annotated[str | None, typer.Option("--ignore", metavar="NAMES", help=helping(say("ignore")))]
_Sheet = Annotated[str | None, typer.Option("--sheet", metavar="NAME", help=helping(say("sheet")))]


def init(
    site: Annotated[Path, typer.Argument(metavar="[SITE]", help=helping(say("site")))] = Path("site.toml"),
    *,
    suite_name: flags.SuiteName = None,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help=helping(say("name")))] = None,
    trader_id: Annotated[str | None, typer.Option("--id", metavar="NUMBER", help=helping(say("id")))] = None,
    host: Annotated[str | None, typer.Option(metavar="ADDRESS", help=helping(say("host")))] = None,
    port: Annotated[str | None, typer.Option(metavar="NUMBER", help=helping(say("port")))] = None,
    protocol: flags.Protocol = None,
    product: flags.Product = None,
    bid: Annotated[list[str] | None, typer.Option(metavar="CODES", help=helping(say("bid")))] = None,
    resource: Annotated[str | None, typer.Option(metavar="NUMBER", help=helping(say("resource")))] = None,
    capacity_mw: Annotated[str | None, typer.Option(metavar="NUMBER", help=helping(say("capacity")))] = None,
    cid: Annotated[Path | None, typer.Option("--cid", "--icd", metavar="FILE", help=helping(say("cid")))] = None,
    address: Annotated[str | None, typer.Option(metavar="NUMBER", help=helping(say("address")))] = None,
    master_address: Annotated[str | None, typer.Option(metavar="NUMBER", help=helping(say("master_address")))] = None,
    points: _Points = None,
    sheet: _Sheet = None,
    ignore: _Ignore = None,
    browse: Annotated[bool, typer.Option("--browse", help=helping(say("browse")))] = False,
    lang: flags.Lang = None,
) -> None:
    from mtkit.base.entry_points import DEFAULT_SUITE
    from mtkit.links.interface import LinkError
    from mtkit.suite.installed import find_suite
    from mtkit.suite.starter import Interview

    output = Output(lang)
    suite = find_suite(suite_name or DEFAULT_SUITE)
    if (starter := _starter_of(suite)) is None:
        raise InputError(say("no_site_file", suite=suite.name))
    _check_new(site)
    given = {"name": name, "id": trader_id, "host": host, "port": port, "protocol": protocol, "product": product}
    given |= {"bid": ",".join(bid) if bid else None, "resource": resource, "capacity-mw": capacity_mw}
    given |= {"address": address, "master-address": master_address, "sheet": sheet, "ignore": ignore}
    ask = partial(_ask, output.aside) if at_terminal() else None
    interview = Interview(given, output.language, ask, output.aside.line, cid, points, browse)
    try:
        draft = starter.site(site, interview)
    except LinkError as error:
        raise InputError(sentences(error.cause.summary, error.cause.fix)) from None
    if interview.defaulted:
        draft.notes.insert(
            0, say("defaulted", names=listing(f"--{flag}" for flag in dict.fromkeys(interview.defaulted)))
        )
    beside = [say("wrote", path=path) for path in draft.files if path != site]
    _deliver(draft, output.screen, *beside, say("written", path=site))


def profile(
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help=helping(say("profile_file")))] = None,
    *,
    suite_name: flags.SuiteName = None,
    product: flags.Product = None,
    protocol: flags.Protocol = None,
    points: _Points = None,
    sheet: _Sheet = None,
    ignore: _Ignore = None,
    lang: flags.Lang = None,
) -> None:
    from mtkit.base.entry_points import DEFAULT_SUITE
    from mtkit.site.profiles import profile_toml
    from mtkit.suite.installed import find_suite
    from mtkit.suite.starter import Draft, Interview

    output = Output(lang)
    suite = find_suite(suite_name or DEFAULT_SUITE)
    bundled, starter, path = suite.profile(product, protocol), _starter_of(suite), file or Path()
    interview = Interview(
        {"product": product, "protocol": protocol, "sheet": sheet, "ignore": ignore}, output.language, point_list=points
    )
    is_sheet = path.suffix.lower() == ".csv"
    if path.suffix.lower() in _WORKBOOKS or (is_sheet and points):
        raise InputError(say("which_file"), path)
    if bundled is None:
        raise InputError(say("no_profile", suite=suite.name))
    draft: Draft | None = Draft({path: f"{say('profile_head').render(output.language)}\n{profile_toml(bundled)}"})
    if is_sheet or points:
        draft = (starter.point_sheet if is_sheet else starter.listed_profile)(path, interview) if starter else None
    if draft is None:
        raise InputError(say("no_point_list", suite=suite.name))
    if file is None:
        output.screen.line(draft.files.pop(path))
        _deliver(draft, output.aside)
    else:
        _deliver(draft, output.screen, say("wrote" if is_sheet else "profile_written", path=file))


def _starter_of(suite: "Suite[Any]") -> "Starter | None":
    from mtkit.runner.live import LiveSuite

    return suite.starter() if isinstance(suite, LiveSuite) else None


def _ask(screen: Screen, question: Text, default: str) -> str:
    screen.console.print(screen.styled(say("question", question=question, default=default), "cyan"), end="")
    try:
        return input().strip() or default
    except EOFError:
        raise KeyboardInterrupt from None


def _deliver(draft: "Draft", screen: Screen, *done: Text) -> None:
    """All of the files or none."""
    written: list[Path] = []
    try:
        for path, text in draft.files.items():
            with path.open("x", encoding="utf-8", errors="replace") as file:
                written.append(path)
                file.write(text)
    except OSError as error:
        for each in written:
            each.unlink()
        _check_new(path)
        raise InputError(say("unwritable", reason=error.strerror), path) from None
    for line in (*draft.seen, *done):
        screen.line(line)
    for note in draft.notes:
        screen.line(note, "yellow")


def _check_new(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(say("exists"), path)
