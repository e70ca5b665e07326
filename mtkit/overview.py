"""What `mtkit list` shows of a suite. Importing every suite takes too long, so a bundled one stores it beside itself.

`python -m mtkit.overview` writes those files again, and a test holds them to the suites.
"""

import json
from importlib.metadata import EntryPoint
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from mtkit.registry import SUITES, offered
from mtkit.text import Text

if TYPE_CHECKING:
    from mtkit.suite import Check, Fault, Suite


class Line(NamedTuple):
    """A check or a fault."""

    name: str
    text: Text
    products: tuple[str, ...]
    targets: tuple[str, ...] = ()

    @classmethod
    def of_check(cls, check: "Check[Any]") -> "Line":
        return cls(check.id, check.text("title"), check.products)

    @classmethod
    def of_fault(cls, fault: "Fault") -> "Line":
        return cls(fault.name, fault.description, fault.products, fault.targets)


class Overview(NamedTuple):
    title: Text
    checks: list[Line]
    faults: list[Line]

    @classmethod
    def of(cls, suite: "Suite[Any]") -> "Overview":
        return cls(suite.title, list(map(Line.of_check, suite.checks)), list(map(Line.of_fault, suite.faults)))


def overview_of(entry_point: EntryPoint) -> Overview:
    if not _is_bundled(entry_point):
        return Overview.of(entry_point.load())
    title, *tables = json.loads(_stored_at(entry_point).read_bytes())
    checks, faults = (
        [Line(name, Text.from_json(text), tuple(products), tuple(targets)) for name, text, products, targets in table]
        for table in tables
    )
    return Overview(Text.from_json(title), checks, faults)


def _is_bundled(entry_point: EntryPoint) -> bool:
    return entry_point.module.startswith("mtkit.")


def _stored_at(entry_point: EntryPoint) -> Path:
    return Path(str(files(entry_point.module.rpartition(".")[0])), "overview.json")


def _store(entry_point: EntryPoint) -> None:
    def dumped(value: object) -> str:
        return json.dumps(value, ensure_ascii=False, default=Text.to_json)

    title, checks, faults = Overview.of(entry_point.load())
    parts = [dumped(title), *("[\n" + ",\n".join(map(dumped, table)) + "\n]" for table in (checks, faults))]
    _stored_at(entry_point).write_bytes(f"[{', '.join(parts)}]\n".encode())


if __name__ == "__main__":
    for each in filter(_is_bundled, offered(SUITES).values()):
        _store(each)
