"""The flags that several commands share."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mtkit.base.catalog import Wording
from mtkit.base.choices import unknown
from mtkit.base.errors import InputError
from mtkit.base.text import Language, default_language
from mtkit.commands.language import helping, language_named

if TYPE_CHECKING:
    from mtkit.record.entries import Options

say = Wording(__file__)

SitePath = Annotated[Path, typer.Argument(metavar="SITE", help=helping(say("site")))]
RunPath = Annotated[Path, typer.Argument(metavar="RUN", help=helping(say("run")))]
Lang = Annotated[str | None, typer.Option("--lang", metavar="en|zh-TW", help=helping(say("lang")))]
Out = Annotated[Path | None, typer.Option("--out", metavar="DIR", help=helping(say("out")))]
Json = Annotated[bool, typer.Option("--json", help=helping(say("json")))]
SuiteName = Annotated[str | None, typer.Option("--suite", metavar="NAME", help=helping(say("suite")))]
Product = Annotated[str | None, typer.Option("--product", metavar="NAME", help=helping(say("product")))]
Protocol = Annotated[str | None, typer.Option("--protocol", metavar="NAME", help=helping(say("protocol")))]
Only = Annotated[list[str] | None, typer.Option("--only", metavar="IDS", help=helping(say("only")))]
Skip = Annotated[list[str] | None, typer.Option("--skip", metavar="IDS", help=helping(say("skip")))]
Faults = Annotated[list[str] | None, typer.Option("--fault", metavar="NAME", help=helping(say("fault")))]
Ami = Annotated[list[str] | None, typer.Option("--ami", metavar="[BID=]FILE", help=helping(say("ami")))]
Reference = Annotated[
    list[str] | None, typer.Option("--reference", metavar="[BID=]FILE", help=helping(say("reference")))
]
Window = Annotated[str | None, typer.Option("--window", metavar="LENGTH", help=helping(say("window")))]
RehearseOrder = Annotated[bool, typer.Option("--rehearse-order", help=helping(say("rehearse_order")))]
OperatorName = Annotated[str | None, typer.Option("--operator", metavar="NAME", help=helping(say("operator")))]
PagePort = Annotated[
    int, typer.Option("--port", min=0, max=65535, metavar="N", show_default=False, help=helping(say("port")))
]
ReplayPath = Annotated[Path | None, typer.Option("--replay", metavar="FILE", help=helping(say("replay")))]
ReplayFrom = Annotated[str | None, typer.Option("--replay-from", metavar="LENGTH", help=helping(say("replay_from")))]


def language_of(flag: str | None) -> Language:
    language = default_language() if flag is None else language_named(flag)
    if language is None:
        raise InputError(unknown(flag or "", Language), "--lang")
    return language


def run_options(only: list[str] | None, skip: list[str] | None, window: str | None = None, **more: bool) -> "Options":
    from mtkit.base.times import parse_duration
    from mtkit.record.entries import Options

    return Options(
        words_in(only) if only else None, words_in(skip), None if window is None else parse_duration(window), **more
    )


def words_in(flags: list[str] | None) -> tuple[str, ...]:
    """`--only 2.1,4.3` and `--only 2.1 --only 4.3` say the same."""
    return tuple(word for flag in flags or () for word in re.split(r"[,，、\s]+", flag) if word)
