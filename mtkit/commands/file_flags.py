"""The flags that name input files, and those that settle how each is read."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.commands.language import helping
from mtkit.tables.options import OPTION_NAMES, ReadOptions, choices_of, option_help, read_options

if TYPE_CHECKING:
    from mtkit.suite.contract import InputFile
if TYPE_CHECKING:
    from mtkit.suite.contract import Suite
from mtkit.base.text import listing

say = Wording(__file__)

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


def named_inputs(
    flags: Mapping[str, list[str] | None], suite: "Suite[Any]", selected: Mapping[str, Sequence[str]]
) -> "list[InputFile]":
    """`selected` has each subject's check ids. A file is `SUBJECT=FILE`, or just `FILE` where one subject needs it."""
    from mtkit.suite.contract import InputFile

    files = []
    for name, words in flags.items():
        takers = [subject for subject, checks in selected.items() if suite.input_checks.get(name) in checks]
        for word in words or ():
            subject, equals, path = word.partition("=")
            if not takers:
                raise InputError(say("not_needed"), f"--{name}")
            if equals and subject in takers:
                files.append(InputFile(name, subject, Path(path)))
            elif len(takers) == 1 and not (equals and subject.isdecimal()):
                files.append(InputFile(name, takers[0], Path(word)))
            else:
                raise InputError(say("whose", name=name, first=takers[0], all=listing(takers, most=10)), f"--{name}")
    return files
