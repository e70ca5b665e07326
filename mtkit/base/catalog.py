"""A module's wording: `wording/<module>.toml` beside it, with both languages side by side."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import StrEnum
from functools import cached_property
from pathlib import Path
from typing import Any

from mtkit.base.findings import Finding, Verdict
from mtkit.base.text import Language, Text

_FINDING_PARTS = ("summary", "expected", "observed", "fix")


class Occasion(StrEnum):
    """Where the usual remedy cannot help. A text named like `fix_in_capture` then takes the place of `fix`."""

    IN_CAPTURE = "in_capture"
    ON_PAGE = "on_page"  # while its controls are there to be used


OCCASION = ContextVar[Occasion | None]("occasion", default=None)


@contextmanager
def worded_for(occasion: Occasion | None) -> Iterator[None]:
    token = OCCASION.set(occasion)
    try:
        yield
    finally:
        OCCASION.reset(token)


class Wording:
    """`say = Wording(__file__)`, then `say("key", count=3)` for a text or `say.failed("key", ...)` for a finding.

    A text is one line, `key = { en = "...", zh = "..." }`, in `str.format` syntax. A finding is a table of texts named
    `summary`, `expected`, `observed` and `fix`. A value that is itself a `Text` is put in in the matching language.
    """

    def __init__(self, module_file: str) -> None:
        module = Path(module_file)
        self.path = module.parent / "wording" / f"{module.stem}.toml"

    def __call__(self, key: str, /, **values: object) -> Text:
        own = (occasion := OCCASION.get()) and f"{key}_{occasion}"
        return _filled(self._table(own if own and own in self else key), values)

    def __contains__(self, key: str) -> bool:
        try:
            self._table(key)
        except KeyError:
            return False
        return True

    def all_under(self, key: str) -> list[Text]:
        """The texts of a table, as they are written."""
        return [Text(each["en"], each["zh"]) for each in self._table(key).values()]

    def passed(self, key: str, /, **values: object) -> Finding:
        return self._finding(Verdict.PASS, key, values)

    def failed(self, key: str, /, **values: object) -> Finding:
        return self._finding(Verdict.FAIL, key, values)

    def inconclusive(self, key: str, /, **values: object) -> Finding:
        return self._finding(Verdict.INCONCLUSIVE, key, values)

    def errored(self, key: str, /, **values: object) -> Finding:
        return self._finding(Verdict.ERROR, key, values)

    def _finding(self, verdict: Verdict, key: str, values: dict[str, object]) -> Finding:
        table = self._table(key)
        if occasion := OCCASION.get():
            table = table | _fix_for(occasion, table)
        parts = {part: _filled(table[part], values) for part in _FINDING_PARTS if part in table}
        return Finding(verdict, parts["summary"], parts.get("expected"), parts.get("observed"), parts.get("fix"))

    def _table(self, key: str) -> dict[str, Any]:
        table = self._tables
        for part in key.split("."):
            table = table[part]
        return table

    @cached_property
    def _tables(self) -> dict[str, Any]:
        return tomllib.loads(self.path.read_text(encoding="utf-8"))


def _fix_for(occasion: Occasion, finding: dict[str, Any]) -> dict[str, Any]:
    if own := finding.get(f"fix_{occasion}"):
        return {"fix": own}
    if occasion is not Occasion.IN_CAPTURE or "fix" not in finding:
        return {}
    # Most remedies differ in their last words alone.
    fix, usual, instead = finding["fix"], _OWN.all_under("live"), _OWN.all_under("captured")
    for old, new in zip(usual, instead, strict=True):
        fix = {"en": fix["en"].replace(old.en, new.en), "zh": fix["zh"].replace(old.zh, new.zh)}
    return {"fix": fix}


def _filled(templates: dict[str, str], values: dict[str, object]) -> Text:
    def fill(template: str, language: Language) -> str:
        return template.format_map(
            {name: value.render(language) if isinstance(value, Text) else value for name, value in values.items()}
        )

    return Text(fill(templates["en"], Language.EN), fill(templates["zh"], Language.ZH))


_OWN = Wording(__file__)
