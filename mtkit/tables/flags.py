"""From the words that a user typed to `ReadOptions`."""

from enum import StrEnum
from functools import cache
from typing import Any, get_args

from mtkit.base.choices import choice
from mtkit.tables.options import ReadOptions


@cache
def choices_of(name: str) -> list[StrEnum]:
    kinds = get_args(ReadOptions.__annotations__[name])
    return [member for kind in kinds if issubclass(kind, StrEnum) for member in kind]


def read_options(typed: dict[str, Any], prefix: str) -> ReadOptions:
    for name, word in typed.items():
        if word is not None and (choices := choices_of(name)):
            typed[name] = choice(word, choices, ReadOptions(flag_prefix=prefix).flag(name))
    return ReadOptions(**typed, flag_prefix=prefix)
