"""What an answer in a capture says of its request."""

import re
from contextlib import suppress
from http import HTTPStatus
from typing import Any

from mtkit.links.http import shapes
from mtkit.links.http.client import Reply
from mtkit.links.http.shapes import ShapeError

from ..contract import Contract, Operation, decoded

_DEEPEST = 8
_CODE = re.compile(r"(status|code)$", re.I)
_BAD_WORD = re.compile(r"fail|error|invalid|denied|reject|unauthori|forbidden|not found|失敗|錯誤", re.I)


def json_in(body: bytes) -> Any:
    """None unless it is JSON of a depth that an API would have."""
    with suppress(ShapeError):
        level = [data := decoded(body)]
        for _ in range(_DEEPEST):
            level = [
                part
                for each in level
                if isinstance(each, dict | list)
                for part in (each.values() if isinstance(each, dict) else each)
            ]
        return None if level else data
    return None


def sounds_bad(data: Any) -> bool:
    """Whether it reads like an error, whatever the contract."""
    for name, value in data.items() if isinstance(data, dict) else ():
        if (
            (name.lower() in ("success", "ok") and value is False)
            or (name.lower() in ("error", "errors") and value)
            or (isinstance(value, str) and _BAD_WORD.match(value))
            or (_CODE.search(name) and not re.fullmatch(r"0+|2\d\d|\D*", str(value)))
        ):
            return True
    return False


def accepts(contract: Contract, operation: Operation, reply: Reply) -> bool | None:
    """None where the answer shows neither: the platform's own trouble, or a form that the contract does not know."""
    if not reply.succeeded:
        refused = HTTPStatus.BAD_REQUEST <= (reply.status or 0) < HTTPStatus.INTERNAL_SERVER_ERROR
        return False if refused and reply.status != HTTPStatus.TOO_MANY_REQUESTS else None
    data, template = json_in(reply.body), operation.response
    outcome = template if isinstance(template, dict) else {}
    fixed = {
        key: part for key, part in outcome.items() if not (isinstance(part, dict | list) or shapes.placeholder(part))
    }
    given = data if isinstance(data, dict) else {}
    codes = {
        key: part for key, part in fixed.items() if not isinstance(part, str)
    } or fixed  # a message may be reworded
    if codes and codes.keys() <= given.keys() and not shapes.contradicts(codes, given):
        return True
    if sounds_bad(data):
        return False if shapes.contradicts(fixed, given) else None
    is_schedule = "capacity" in shapes.names_in(template)
    return True if (schedule_in(contract, template, data) if is_schedule else not fixed) else None


def schedule_in(contract: Contract, template: Any, data: Any) -> list[float]:
    if isinstance(template, dict) and isinstance(data, dict):
        return [mw for key in template if key in data for mw in schedule_in(contract, template[key], data[key])]
    if isinstance(template, list) and template and isinstance(data, list):
        return [mw for entry in data for mw in schedule_in(contract, template[0], entry)]
    if (found := shapes.placeholder(template)) and found[0] == "capacity":
        with suppress(ShapeError):
            return [contract.read("capacity", data, isinstance(data, str))]
    return []
