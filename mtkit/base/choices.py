"""Matching a word that a person typed against the words that are known."""

import difflib
import unicodedata
from collections.abc import Iterable, Sequence

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.text import Text, listing

say = Wording(__file__)


def keyword(typed: str) -> str:
    """`IEC 61850` is `iec61850`, and `E-dReg` is `edreg`."""
    return "".join(c for c in unicodedata.normalize("NFKC", typed).lower() if c not in " -_")


def choice(typed: str | None, known: Sequence[str], flag: str) -> str:
    """The known word that was meant, or the first if none was typed."""
    for word in known:
        if typed is None or keyword(typed) == keyword(word):
            return word
    raise InputError(unknown(typed or "", known), flag)


def unknown(word: str, known: Iterable[str]) -> Text:
    choices = [str(each) for each in known]
    if near := nearest(word, choices):
        return say("did_you_mean", word=word, near=near)
    return say("not_one_of", word=word, known=listing(choices, most=40))


def nearest(word: str, choices: list[str]) -> str | None:
    longer = [each for each in choices if each.startswith(f"{word.lower()}_")]
    return next(iter(longer + difflib.get_close_matches(word.lower(), choices, n=1)), None)
