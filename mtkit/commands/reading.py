"""The flags that settle how a table is read. A command gets one set for each file that it takes."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from mtkit.commands.language import helping
from mtkit.tables.flags import choices_of, read_options
from mtkit.tables.options import OPTION_NAMES, ReadOptions, option_help

_Command = Callable[..., None]


_FOR_ALL = "every_file"


def with_read_options(shown: bool = True, **own_prefixes: str) -> Callable[[_Command], _Command]:
    """Each keyword names a `ReadOptions` parameter of the command, which becomes flags that start with its prefix.

    `--unit` speaks for every file, and `--ami-unit` for one. The help shows only the first kind, to stay short.
    """
    prefixes = own_prefixes if "--" in own_prefixes.values() else own_prefixes | {_FOR_ALL: "--"}

    def decorate(command: _Command) -> _Command:
        @wraps(command)
        def with_flags(**arguments: Any) -> None:
            for_all = {name: arguments.pop(f"{_FOR_ALL}_{name}", None) for name in OPTION_NAMES}
            for parameter, prefix in own_prefixes.items():
                typed = {name: arguments.pop(f"{parameter}_{name}") or for_all[name] for name in OPTION_NAMES}
                arguments[parameter] = read_options(typed, prefix)
            command(**arguments)

        own = [each for each in inspect.signature(command).parameters.values() if each.name not in prefixes]
        flags = [
            _flag(parameter, prefix, name, shown) for parameter, prefix in prefixes.items() for name in OPTION_NAMES
        ]
        with_flags.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
        with_flags.__annotations__ = {each.name: each.annotation for each in (*own, *flags)}
        return with_flags

    return decorate


def _flag(parameter: str, prefix: str, name: str, shown: bool) -> inspect.Parameter:
    flag, metavar = ReadOptions(flag_prefix=prefix).flag(name), "|".join(choices_of(name)) or "TEXT"
    option = typer.Option(flag, metavar=metavar, help=helping(option_help(name)), hidden=not shown or prefix != "--")
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(f"{parameter}_{name}", kind, default=None, annotation=Annotated[str | None, option])
