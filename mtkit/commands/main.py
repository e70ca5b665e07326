"""The `mtkit` program. Commands import what they need when they run, so that help and usage errors come at once."""

import atexit
import gc
import io
import os
import re
import sys
from pkgutil import resolve_name
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.garbage import collect_seldom
from mtkit.base.text import Language, Text
from mtkit.base.version import __version__
from mtkit.commands import flags
from mtkit.commands.ending import NOT_MEASURED, with_assumptions_flag
from mtkit.commands.language import helping, startup_language

say = Wording(__file__)

_BAD_USAGE, _INTERRUPTED = 2, 130
_COMMANDS = {
    "demo": "demo:demo",
    "init": "init:init",
    "check": "check:check",
    "checklist": "checklist:checklist",
    "restore": "restore:restore",
    "capture": "capture:capture",
    "judge": "judge:judge",
    "report": "report:report",
    "verify": "verify:verify",
    "simulate": "simulate:simulate",
    "profile": "init:profile",
    "list": "explain:list_checks",
    "explain": "explain:explain",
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
    words = set(sys.argv[1:])
    for name, place in _COMMANDS.items():
        command = resolve_name(f"mtkit.commands.{place}") if name in words else _not_called
        app.command(name, cls=_Command, help=helping(say(f"commands.{name}")))(with_assumptions_flag(command))
    if not sys.argv[1:] or sys.argv[1] not in _COMMANDS:
        _add_commands_of_suites(app)
    return app


def _not_called() -> None:
    """Stands in the list of commands for one that the command line does not name, which saves importing it."""


def _add_commands_of_suites(app: typer.Typer) -> None:
    from mtkit.base.entry_points import COMMANDS, offered

    every = offered(COMMANDS).values()
    called = [each for each in every if each.name in sys.argv[1:2]]
    for entry_point in called or every:
        command, about = entry_point.load()  # a function and its help
        if called and hasattr(command, "before_parsing"):
            command.before_parsing(sys.argv[2:])
        app.command(entry_point.name, cls=_Command, help=helping(about))(with_assumptions_flag(command))


def _complain(text: Text) -> None:
    from mtkit.report.screen import Screen

    Screen(startup_language(), sys.stderr).line(text, "red")


def _let_go_of_a_closed_terminal() -> None:
    """Python would fail to flush it at exit, and replace the exit status."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _choose_encodings() -> None:
    """A file or pipe gets UTF-8 where the system's code page has no Chinese, unless the user has named an encoding."""
    sys.stdout, sys.stderr = (stream or io.StringIO() for stream in (sys.stdout, sys.stderr))  # None if closed
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_json = stream is sys.stdout and "--json" in sys.argv  # whose escapes every reader undoes
            stays = is_json or stream.isatty() or os.environ.get("PYTHONIOENCODING")
            encoding = stream.encoding if stays or "電".encode(stream.encoding, "ignore") else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")  # cp950 lacks many characters


def main() -> None:
    collect_seldom()
    atexit.register(gc.freeze)  # the system frees memory faster than a last collection does
    _choose_encodings()
    settings = {"help_option_names": ["-h", "--help"], "max_content_width": 120}
    try:
        status = _application()(prog_name="mtkit", standalone_mode=False, **settings)
    except InputError as error:
        _complain(error.text)
        status = _BAD_USAGE
    except typer.TyperException as error:
        _complain(say("usage", problem=_translated(error.format_message())))
        status = _BAD_USAGE
    except (KeyboardInterrupt, typer.Abort):
        status = _INTERRUPTED
    except OSError as error:
        _complain(say("system", reason=error.strerror or error, path=error.filename or "-"))
        status = NOT_MEASURED
    _let_go_of_a_closed_terminal()
    sys.exit(status)
