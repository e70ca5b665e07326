"""What a user can say about a file to settle what the file itself leaves open. Most fields are one flag each."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, fields
from enum import StrEnum
from functools import cache
from pathlib import Path
from typing import Any, get_args

from mtkit.base.catalog import Wording
from mtkit.base.choices import choice
from mtkit.base.errors import InputError
from mtkit.base.text import Text
from mtkit.tables.energy import Direction

say = Wording(__file__)

LONG_BYTES = 1_000_000  # from here on, a file repays the import of Arrow and the start of a helper


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"
    YMD = "ymd"


class Kind(StrEnum):
    POWER = "power"
    INTERVAL = "interval"
    COUNTER = "counter"


class Label(StrEnum):
    START = "start"
    END = "end"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


@dataclass(frozen=True)
class ReadOptions:
    date: str | datetime.date | None = None
    date_order: DateOrder | None = None
    time_zone: str | None = None
    time_column: str | None = None
    label: Label | None = None
    column: str | None = None
    import_column: str | None = None
    export_column: str | None = None
    unit: str | None = None
    kind: Kind | None = None
    direction: Direction | None = None
    decimal: DecimalMark | None = None
    sheet: str | None = None
    series: str | None = None
    good: str | None = None
    ignore: str | None = None
    flag_prefix: str = "--"  # "--ami-" where a command reads two files
    size: int | None = None  # of a growing file: only the bytes that its run keeps are read

    def flag(self, name: str) -> str:
        return self.flag_prefix + name.replace("_", "-")


OPTION_NAMES = tuple(field.name for field in fields(ReadOptions) if field.name not in ("flag_prefix", "size"))
NO_OPTIONS = ReadOptions()
POWER_UNITS = ("W", "kW", "MW")
UNITS = (*POWER_UNITS, "Wh", "kWh", "MWh")


class QuestionError(InputError):
    """What an option would settle. `offers` has each such option with its choices: none where the answer is typed."""

    def __init__(self, problem: Text, path: Path, line: int | None = None, /, **offers: Iterable[str]) -> None:
        super().__init__(problem, path, line)
        self.offers = {option: list(dict.fromkeys(choices)) for option, choices in offers.items()}


def option_help(name: str) -> Text:
    return say(name)


@cache
def choices_of(name: str) -> list[StrEnum]:
    kinds = get_args(ReadOptions.__annotations__[name])
    return [member for kind in kinds if issubclass(kind, StrEnum) for member in kind]


def read_options(typed: dict[str, Any], prefix: str) -> ReadOptions:
    for name, word in typed.items():
        if word is not None and (choices := choices_of(name)):
            typed[name] = choice(word, choices, ReadOptions(flag_prefix=prefix).flag(name))
    return ReadOptions(**typed, flag_prefix=prefix)
