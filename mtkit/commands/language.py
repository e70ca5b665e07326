"""The language of help texts and usage errors, which is needed before the arguments are parsed."""

import sys
from itertools import pairwise

from mtkit.base.text import Language, Text, default_language


def language_named(name: str) -> Language | None:
    return {"en": Language.EN, "zh": Language.ZH}.get(name.lower().replace("_", "-").partition("-")[0])


def startup_language() -> Language:
    words = [part for word in sys.argv[1:] for part in word.split("=", 1)]
    named = (language_named(value) for flag, value in pairwise(words) if flag == "--lang")
    return next(filter(None, named), None) or default_language()


def helping(text: Text) -> str:
    return text.render(startup_language())
