"""`mtkit init` and `mtkit profile`: write the files that users then edit."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from mtkit.catalog import Wording
from mtkit.commands import options as flags
from mtkit.commands.language import helping
from mtkit.commands.output import Output, at_terminal
from mtkit.errors import InputError
from mtkit.report.screen import Screen
from mtkit.text import Text, listing, sentences

say = Wording(__file__)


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
    browse: Annotated[bool, typer.Option("--browse", help=helping(say("browse")))] = False,
    lang: flags.Lang = None,
) -> None:
    from mtkit.links.base import LinkError
    from mtkit.starter import Interview
    from mtkit.suites import DEFAULT_SUITE, find_suite

    output = Output(lang)
    suite = find_suite(suite_name or DEFAULT_SUITE)
    starter = suite.starter()
    if starter is None:
        raise InputError(say("no_site_file", suite=suite.name))
    _check_new(site)
    given = {"name": name, "id": trader_id, "host": host, "port": port, "protocol": protocol, "product": product}
    given |= {"bid": ",".join(bid) if bid else None, "resource": resource, "capacity-mw": capacity_mw}
    ask = partial(_ask, output.aside) if at_terminal() else None
    interview = Interview(given, output.language, ask, output.aside.line, cid, browse)
    try:
        _write_new(site, starter.site_text(interview))
    except LinkError as error:
        raise InputError(sentences(error.cause.summary, error.cause.fix)) from None
    output.screen.line(say("written", path=site))
    if interview.defaulted:
        output.screen.line(say("defaulted", names=listing(dict.fromkeys(interview.defaulted))), "yellow")
    if cid or browse:
        output.screen.line(say("paired"), "yellow")


def profile(
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help=helping(say("profile_file")))] = None,
    *,
    suite_name: flags.SuiteName = None,
    product: flags.Product = None,
    protocol: flags.Protocol = None,
    lang: flags.Lang = None,
) -> None:
    from mtkit.profiles import profile_toml
    from mtkit.suites import DEFAULT_SUITE, find_suite

    output = Output(lang)
    suite = find_suite(suite_name or DEFAULT_SUITE)
    bundled = suite.profile(product, protocol)
    if bundled is None:
        raise InputError(say("no_profile", suite=suite.name))
    text = f"{say('profile_head').render(output.language)}\n{profile_toml(bundled)}"
    if file is None:
        output.screen.line(text)
    else:
        _check_new(file)
        _write_new(file, text)
        output.screen.line(say("profile_written", path=file))


def _ask(screen: Screen, question: Text, default: str) -> str:
    screen.console.print(screen.styled(say("question", question=question, default=default), "cyan"), end="")
    try:
        return input().strip() or default
    except EOFError:
        raise KeyboardInterrupt from None


def _check_new(path: Path) -> None:
    if path.exists():
        raise InputError(say("exists"), path)


def _write_new(path: Path, text: str) -> None:
    try:
        with path.open("x", encoding="utf-8", errors="replace") as file:
            file.write(text)
    except OSError as error:
        raise InputError(say("unwritable", reason=error.strerror), path) from None
