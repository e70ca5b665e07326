"""Questions to the operator, whether at a terminal or on a page."""

import math
import re
import unicodedata
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Protocol

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.text import Text
from mtkit.base.times import TAIPEI

say = Wording(__file__)

_YES, _NO, _SKIP = ("y", "yes", "是", "好"), ("n", "no", "否"), ("s", "skip", "略過", "跳過")
_ROC_EPOCH = 1911


class Expects(StrEnum):
    DONE = "done"  # the operator did something
    YES_NO = "yes_no"
    NUMBER = "number"
    TIME = "time"


Answer = bool | float


@dataclass(frozen=True)
class Question:
    text: Text
    expects: Expects

    @property
    def hint(self) -> Text:
        return say(f"hint.{self.expects}")

    def parse(self, typed: str) -> Answer | None:
        """None for a skip. Raises InputError for what is no answer."""
        word = unicodedata.normalize("NFKC", typed).strip().lower()
        if word in _SKIP:
            return None
        try:
            return _PARSERS[self.expects](word)
        except (ValueError, OverflowError):
            raise InputError(say("not_understood", hint=self.hint)) from None


class Operator(Protocol):
    name: str

    async def ask(self, question: Question) -> Answer | None:
        """None if the operator skips. Cancelling withdraws the question, and an answer typed later is ignored."""


def _done(word: str) -> bool | None:
    # A bare Enter is no answer: it may have been meant for a question that went away by itself.
    return _yes_no(word) or None


def _yes_no(word: str) -> bool:
    if word not in _YES + _NO:
        raise ValueError(word)
    return word in _YES


def _number(word: str) -> float:
    grouped = re.fullmatch(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", word)
    number = float(word.replace(",", "") if grouped else word)
    if not math.isfinite(number):
        raise ValueError(word)
    return number


def _time(word: str) -> float:
    if not re.fullmatch(r"\d{3,4}([-/.]\d\d?){2}[ t]+\d\d?(:\d\d){1,2}", word):
        raise ValueError(word)
    year, month, day, hour, minute, second, *_ = [*map(int, re.findall(r"\d+", word)), 0]
    year += _ROC_EPOCH if year < 1000 else 0
    return datetime(year, month, day, hour, minute, second, tzinfo=TAIPEI).timestamp()


_PARSERS = {Expects.DONE: _done, Expects.YES_NO: _yes_no, Expects.NUMBER: _number, Expects.TIME: _time}
