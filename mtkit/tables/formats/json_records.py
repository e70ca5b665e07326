"""JSON that holds a list of records, as the e-counter site's does."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.tables.cells.rows import CELL_LIMIT, Cell, Row, Source, find_named, quoted_list
from mtkit.tables.options import ReadOptions

say = Wording(__file__)

ECOUNTER_LIST = "listAMIBase15MinData"
_TOP_LEVEL = "[]"
_MOST_KEYS = 1000


def record_rows(text: str, path: Path, encoding: str, options: ReadOptions) -> tuple[Source, list[Row]]:
    """The keys as a header, then a row for each record."""
    try:
        lists = dict(_record_lists(_parsed(text), _TOP_LEVEL))
    except json.JSONDecodeError as error:
        raise InputError(say("invalid", column=error.colno), path, error.lineno) from None
    except RecursionError:
        raise InputError(say("too_deep"), path) from None
    name = _chosen(list(lists), Source(path, "json"), options)
    keys = list(dict.fromkeys(key for record in lists[name] for key in record))
    if len(keys) > _MOST_KEYS:
        raise InputError(say("too_many_keys", limit=_MOST_KEYS), path)
    if len(keys) * len(lists[name]) > CELL_LIMIT:  # every record gets a cell for every key
        raise InputError(say("too_many_cells", limit=CELL_LIMIT), path)
    rows = [Row(number, [_cell(record.get(key)) for key in keys]) for number, record in enumerate(lists[name], 1)]
    return Source(path, "json", encoding, sheet=name), [Row(0, keys), *rows]


def _parsed(text: str) -> Any:
    try:
        return json.loads(text, parse_int=float)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        try:
            return [json.loads(line, parse_int=float) for line in text.splitlines() if line.strip()]  # JSON Lines
        except json.JSONDecodeError:
            raise error from None


def _record_lists(value: Any, name: str) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _record_lists(inner, key if name == _TOP_LEVEL else f"{name}.{key}")
    elif isinstance(value, list) and value and all(isinstance(item, list) for item in value):
        yield name, [{f"#{number}": cell for number, cell in enumerate(item, 1)} for item in value]
    elif isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        nested: dict[str, list[dict[str, Any]]] = {}
        for item in value:
            for inner_name, records in _record_lists(item, name):
                shared = {key: cell for key, cell in _flat(item).items() if not isinstance(cell, list)}
                nested.setdefault(inner_name, []).extend(shared | record for record in records)
        # Groups hold readings and are fewer than they. A reading with a list of its own is no group.
        groups = {inner_name: records for inner_name, records in nested.items() if len(records) > len(value)}
        yield from groups.items() or [(name, list(map(_flat, value)))]


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        flat |= _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


def _chosen(names: list[str], source: Source, options: ReadOptions) -> str:
    if not names:
        raise source.error(say("no_records"))
    if options.sheet:
        return names[find_named(options.sheet, names, source, options.flag("sheet"))]
    likely = [name for name in names if name.endswith(ECOUNTER_LIST)] or names
    if len(likely) > 1:
        raise source.error(say("which_list", names=quoted_list(likely), flag=options.flag("sheet")), sheet=likely)
    return likely[0]


def _cell(value: Any) -> Cell:
    if isinstance(value, str | float):
        return value
    return "" if value is None else json.dumps(value, ensure_ascii=False)
