"""What a capture taught, as one profile file."""

import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.text import Language, Text
from mtkit.base.tomlfile import toml_key, toml_value
from mtkit.links.captures.points import Learned
from mtkit.site.profiles import API

say = Wording(__file__)

_WIDTH = 116


def check_free(path: Path) -> None:
    """Before the capture is read, which may take minutes."""
    if path.exists() or path.is_symlink():
        raise InputError(say("exists"), path)
    if not path.parent.is_dir():
        raise InputError(say("no_folder"), path)


def write_learned(path: Path, learned: Learned, language: Language) -> list[Text]:
    """Returns what the terminal should say."""
    tables = {name: table for name, table in learned.tables.items() if table}
    undecided = [say("item", text=_printable(text)) for text in dict.fromkeys(learned.undecided)]
    if undecided:
        undecided.insert(0, say("undecided"))
    proposes = any(isinstance(table, dict) for table in tables.values())
    if tables.keys() & {"groups", "signals"}:
        tables.setdefault("source", "endpoint")
    notes = [say("head"), say("marks" if proposes else "nothing"), *undecided]
    lines = [f"# {line}" for note in notes for line in textwrap.wrap(note.render(language), _WIDTH)]
    try:
        with path.open("x", encoding="utf-8", errors="replace") as file:
            file.write("\n".join([*lines, *_table(tables, ()), ""]))
    except OSError as error:
        raise InputError(say("unwritable", reason=error.strerror), path) from None
    return [say("written" if proposes else "written_empty", path=path), *undecided]


def _table(table: Mapping[str, Any], keys: tuple[str, ...]) -> Iterator[str]:
    """An entry a line, as in the bundled profiles. An operation of the API is a table of its own."""
    inner = {
        key: value
        for key, value in table.items()
        if isinstance(value, dict) and (not keys or (keys == (API,) and "method" in value))
    }
    if keys:
        yield from ("", f"[{'.'.join(map(toml_key, keys))}]")
    yield from (f"{toml_key(key)} = {toml_value(value)}" for key, value in table.items() if key not in inner)
    for key, value in inner.items():
        yield from _table(value, (*keys, key))


def _printable(text: Text) -> Text:
    """Names from the wire must neither end a comment nor steer a terminal."""
    return Text(*("".join(each if each.isprintable() else " " for each in words) for words in (text.en, text.zh)))
