"""Text that exists in both languages, and the choice between them."""

import locale
import os
from collections.abc import Iterable, Mapping
from enum import StrEnum
from itertools import islice

from msgspec import Struct


class Language(StrEnum):
    EN = "en"
    ZH = "zh-TW"


class Text(Struct, frozen=True, rename={"zh": Language.ZH.value}):
    en: str
    zh: str

    @classmethod
    def plain(cls, value: object) -> "Text":
        """Something that is not translated: a name, an address, a number."""
        return cls(str(value), str(value))

    @classmethod
    def from_json(cls, stored: Mapping[str, str]) -> "Text":
        return cls(stored[Language.EN], stored[Language.ZH])

    def render(self, language: Language) -> str:
        return self.zh if language is Language.ZH else self.en


def listing(items: Iterable[object], *, most: int | None = None) -> Text:
    """Items joined as each language lists them, cut off after `most`."""
    items = iter(items)
    shown = [item if isinstance(item, Text) else Text.plain(item) for item in islice(items, most)]
    rest = f" (+{count})" if (count := sum(1 for _ in items)) else ""
    return Text(", ".join(text.en for text in shown) + rest, "、".join(text.zh for text in shown) + rest)


def sentences(*parts: Text | None) -> Text:
    present = [part for part in parts if part is not None]
    return Text(" ".join(part.en for part in present), "".join(part.zh for part in present))


def default_language() -> Language:
    names = (os.environ.get(variable) for variable in ("MTKIT_LANG", "LC_ALL", "LC_MESSAGES", "LANG"))
    name = next(filter(None, names), None) or _system_locale()
    # Windows spells it "Chinese (Traditional)_Taiwan".
    return Language.ZH if name.lower().startswith(("zh", "chinese")) else Language.EN


def _system_locale() -> str:
    try:
        return locale.getlocale()[0] or ""
    except ValueError:
        return ""
