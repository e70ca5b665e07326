"""The values in a trader's request, and the profile lines that would accept one to an unknown path."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from typing import Any

from pydantic import ValidationError

from mtkit.base.catalog import Wording
from mtkit.base.tomlfile import toml_value
from mtkit.links.http import shapes
from mtkit.links.http.messages import Request
from mtkit.links.http.shapes import ShapeError

from .contract import EVENTS, REGISTER, REPLY, Contract, Operation, decoded

say = Wording(__file__)

URL = "callback_url"
_MOST_FIELDS = 100


def read_into(values: dict[str, Any], contract: Contract, operation: Operation, request: Request) -> None:
    """Fills `values` as far as it gets, so that even a wrong request may be known to be some bid code's."""
    fields = shapes.fields_of(operation.request, "request")
    url_anywhere = any(fields.get(name) == f"{{{URL}}}" for name in operation.assumed)
    optional = (*EVENTS, *[URL] * url_anywhere)
    in_path = operation.path_values(request.path) or {}
    values |= contract.values_in_strings({name: f"{{{name}}}" for name in in_path}, in_path, "path")
    values |= contract.values_in_strings(operation.query, request.query, "query", optional)
    if "method" in operation.assumed and request.query and not request.body.strip():
        values |= contract.values_in_strings(operation.request or {}, request.query, "query", optional)
    else:
        values |= contract.values_in_body(operation.request, request.body, optional)
    if url_anywhere and URL not in values:
        urls = urls_in(request)
        if len(urls) != 1:
            raise ShapeError(say("several_urls" if urls else "no_url"))
        values[URL] = urls.pop()
    if (events := [name for name in EVENTS if name in operation.request_values()]) and sum(
        values.get(name) == 1 for name in events
    ) != 1:
        named = [name.partition(".")[2] for name, part in fields.items() if part in [f"{{{each}}}" for each in events]]
        raise ShapeError(say("one_event", fields=", ".join(named)))


def accepting(contract: Contract, request: Request, ids: Mapping[int, str], days: Mapping[str, date]) -> dict[str, str]:
    """By operation. `ids` names the run's trader and bid codes, and `days` holds each schedule's day."""
    if len(_fields(request)) > _MOST_FIELDS:
        return {}
    found = {}
    for name, operation in contract.operations().items():
        known = {str(number): value for number, value in ids.items()}
        known |= {str(contract.write("date", days[name])): "date"} if name in days else {}
        lines: dict[str, Any] = {"method": request.method}
        lines["path"] = "/".join(f"{{{known[part]}}}" if part in known else part for part in request.path.split("/"))
        if name != REPLY:  # whose fields cannot be told from their values
            lines["query"] = _template(dict(request.query), known, name == REGISTER, typed=False) or {}
            lines["request"] = _template(_body(request), known, name == REGISTER, typed=True) or {}
        with suppress(ValidationError, ShapeError):
            changed = operation.model_dump(exclude={"assumed", "observed"}) | lines
            candidate = Contract.model_validate(contract.model_dump() | {name: changed})
            read_into({}, candidate, candidate.operations()[name], request)
            whole = lines if contract.format > 1 else {key: part for key, part in changed.items() if part is not None}
            found[name] = "\n".join(
                [f"format = {contract.format}", f"[{name}]"]
                + [f"{key} = {toml_value(part)}" for key, part in whole.items() if part or key != "query"]
            )
    # Any request with a bid code would do for a schedule.
    return {name: found[name] for name in (REGISTER, REPLY) if name in found} or found


def urls_in(request: Request) -> set[str]:
    return {value for value in _fields(request).values() if _is_url(value)}


def bid_in(request: Request, codes: Mapping[int, object]) -> int | None:
    given = {str(value) for value in (*_fields(request).values(), *request.path.split("/"))}
    return next((code for code in codes if str(code) in given), None)


def _template(data: Any, known: Mapping[str, str], with_url: bool, *, typed: bool) -> Any:
    """Only the fields whose values are known: the others would be ignored anyway."""
    if isinstance(data, dict):
        parts = {key: _template(part, known, with_url, typed=typed) for key, part in data.items()}
        return {key: part for key, part in parts.items() if part} or None
    if with_url and _is_url(data):
        return f"{{{URL}}}"
    name = known.get(str(data)) or known.get(str(data).lstrip("0"))
    return name and (f"{{{name}:text}}" if typed and isinstance(data, str) and name != "date" else f"{{{name}}}")


def _body(request: Request) -> Any:
    try:
        return decoded(request.body) if request.body.count(b"{") + request.body.count(b"[") < _MOST_FIELDS else None
    except ShapeError:
        return None


def _fields(request: Request) -> dict[str, Any]:
    fields = shapes.fields_of(dict(request.query), "query") | shapes.fields_of(_body(request), "body")
    leaves = {name: part[0] if isinstance(part, list) and part else part for name, part in fields.items()}
    return {name: part for name, part in leaves.items() if not isinstance(part, dict | list)}


def _is_url(value: object) -> bool:
    return isinstance(value, str) and value.lower().startswith(("http://", "https://"))
