"""The `mtkit` program. Commands import what they need when they run, so that help and usage errors come at once."""

import io
import re
import sys
from collections.abc import Callable
from importlib.metadata import entry_points
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from mtkit import __version__
from mtkit.catalog import Wording
from mtkit.commands import check, checklist, demo, explain, init, judge, report, simulate, verify
from mtkit.commands import options as flags
from mtkit.commands.language import helping, startup_language
from mtkit.commands.output import NOT_MEASURED
from mtkit.errors import InputError
from mtkit.report.screen import Screen
from mtkit.text import Language

say = Wording(__file__)

_BAD_USAGE, _INTERRUPTED = 2, 130
_COMMANDS: dict[str, Callable[..., None]] = {
    "demo": demo.demo,
    "init": init.init,
    "check": check.check,
    "checklist": checklist.checklist,
    "judge": judge.judge,
    "report": report.report,
    "verify": verify.verify,
    "simulate": simulate.simulate,
    "profile": init.profile,
    "list": explain.list_checks,
    "explain": explain.explain,
}


def _translated(message: str) -> str:
    """The parser's own phrases come in English only."""
    if startup_language() is Language.ZH:
        for phrase in say.all_under("parser"):
            message = re.sub(phrase.en, phrase.zh, message)
    return message


class _Command(TyperCommand):
    def get_help(self, ctx: Any) -> str:
        return _translated(super().get_help(ctx))


class _Group(TyperGroup):
    def get_help(self, ctx: Any) -> str:
        return _translated(super().get_help(ctx))


def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help=helping(say("version")))] = False,
    lang: flags.Lang = None,
) -> None:
    if lang is not None:
        context.default_map = {str(context.invoked_subcommand): {"lang": lang}}
    if version or context.invoked_subcommand is None:
        typer.echo(f"mtkit {__version__}" if version else context.get_help())
        raise typer.Exit(0 if version else _BAD_USAGE)


def _application() -> typer.Typer:
    app = typer.Typer(cls=_Group, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback(help=helping(say("about")), epilog=helping(say("statuses")), invoke_without_command=True)(_root)
    for name, command in _COMMANDS.items():
        app.command(name, cls=_Command, help=helping(say(f"commands.{name}")))(command)
    for entry_point in entry_points(group="mtkit.commands"):  # a suite's own: a pair of a function and its help
        command, about = entry_point.load()
        app.command(entry_point.name, cls=_Command, help=helping(about))(command)
    return app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a cp950 console lacks many characters
    screen = Screen(startup_language(), sys.stderr)
    settings = {"help_option_names": ["-h", "--help"], "max_content_width": 120}
    try:
        status = _application()(prog_name="mtkit", standalone_mode=False, **settings)
    except InputError as error:
        screen.line(error.text, "red")
        status = _BAD_USAGE
    except typer.TyperException as error:
        screen.line(say("usage", problem=_translated(error.format_message())), "red")
        status = _BAD_USAGE
    except (KeyboardInterrupt, typer.Abort):
        status = _INTERRUPTED
    except OSError as error:
        screen.line(say("system", reason=error.strerror or error, path=error.filename or "-"), "red")
        status = NOT_MEASURED
    sys.exit(status)
