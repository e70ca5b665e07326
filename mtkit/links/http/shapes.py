"""JSON templates: the same one builds a message from named values, and finds the values in a message."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.text import Text

say = Wording(__file__)

_PLACEHOLDER = re.compile(r"\{(\w+)(:text)?\}")


class ShapeError(Exception):
    def __init__(self, problem: Text) -> None:
        super().__init__(problem.en)
        self.problem = problem


def placeholder(template: object) -> tuple[str, bool] | None:
    """The value's name, and whether it travels as a string."""
    match = _PLACEHOLDER.fullmatch(template) if isinstance(template, str) else None
    return (match[1], bool(match[2])) if match else None


def names_in(template: object) -> Iterator[str]:
    if isinstance(template, dict | list):
        for part in template.values() if isinstance(template, dict) else template:
            yield from names_in(part)
    elif found := placeholder(template):
        yield found[0]


def fields_of(template: object, where: str) -> dict[str, Any]:
    """Every part by its dotted name, those that hold others too. A list has no name for its entries."""
    found = {} if template is None else {where: template}
    if isinstance(template, dict):
        for key, part in template.items():
            found |= fields_of(part, f"{where}.{key}")
    for part in template if isinstance(template, list) else ():
        found = fields_of(part, where) | found
    return found


def leaves(data: object, name: str = "") -> Iterator[tuple[str, Any]]:
    """Every plain value, with the name of the nearest field around it."""
    if isinstance(data, dict):
        for key, part in data.items():
            yield from leaves(part, key)
    elif isinstance(data, list):
        for part in data:
            yield from leaves(part, name)
    elif data is not None:
        yield name, data


def contradicts(template: object, data: object) -> bool:
    """Whether it has another value where the template has a fixed one. A missing field says nothing."""
    if isinstance(template, dict):
        return isinstance(data, dict) and any(contradicts(template[key], data[key]) for key in template.keys() & data)
    if template is None or isinstance(template, list) or placeholder(template):
        return False
    return str(data) != str(template) and (data != template or isinstance(data, bool))


def fill(template: Any, values: Mapping[str, object], rows: Sequence[Mapping[str, object]] = ()) -> Any:
    """With `rows`, a list's one entry is repeated for each. A field whose value is not given is left out."""
    if isinstance(template, dict):
        given = {key: part for key, part in template.items() if not _stands_for(part) or _stands_for(part) in values}
        return {key: fill(part, values, rows) for key, part in given.items()}
    if isinstance(template, list):
        if rows and any(name in rows[0] for name in names_in(template)):
            return [fill(template[0], {**values, **row}) for row in rows]
        return [fill(part, values) for part in template]
    if found := placeholder(template):
        return str(values[found[0]]) if found[1] else values[found[0]]
    return template


def extract(
    template: Any, data: Any, read: Callable[[str, Any, bool], Any], where: str, optional: Collection[str] = ()
) -> dict[str, Any]:
    """`read(name, raw, as_text)` raises ShapeError for a value in the wrong form. Unknown fields are ignored."""
    if isinstance(template, dict | list):
        values: dict[str, Any] = {}
        for key, part, inner in _parts(template, data, where, optional):
            values |= extract(part, inner, read, f"{where}.{key}", optional)
        return values
    if found := placeholder(template):
        try:
            return {found[0]: read(found[0], data, found[1])}
        except ShapeError as error:
            raise ShapeError(say("wrong_form", where=where, form=error.problem)) from None
    if data != template:
        raise ShapeError(say("wrong_form", where=where, form=repr(template)))
    return {}


def _stands_for(template: object) -> str | None:
    return found[0] if (found := placeholder(template)) else None


def _parts(
    template: dict[str, Any] | list[Any], data: Any, where: str, optional: Collection[str]
) -> Iterator[tuple[object, Any, Any]]:
    if type(data) is not type(template):
        raise ShapeError(say("wrong_form", where=where, form=say("object" if isinstance(template, dict) else "list")))
    given: dict[Any, Any] = dict(enumerate(data)) if isinstance(data, list) else data
    for key, part in template.items() if isinstance(template, dict) else enumerate(template):
        if given.get(key) is None and _stands_for(part) in optional:
            continue
        if key not in given:
            raise ShapeError(say("missing", where=f"{where}.{key}"))
        yield key, part, given[key]
