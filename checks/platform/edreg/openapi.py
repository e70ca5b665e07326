"""The active contract as an OpenAPI 3.1 document. `x-mtkit-value` says which value a field carries."""

from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.findings import Basis
from mtkit.base.text import Language
from mtkit.base.version import __version__
from mtkit.links.http.security import Auth
from mtkit.links.http.shapes import names_in, placeholder

from .contract import DAY_AHEAD, EVENTS, REGISTER, TODAY, Contract, Message, Operation
from .schedules import SLOTS

say = Wording(__file__)

_JSON_TYPES = {bool: "boolean", int: "integer", float: "number", str: "string"}
_REJECTIONS = (400, 404, 405, 409, 413, 422, 429)


class OpenApi:
    def __init__(self, contract: Contract, language: Language) -> None:
        self._contract, self._language = contract, language

    def document(self, url: str) -> dict[str, Any]:
        contract = self._contract
        paths: dict[str, dict[str, Any]] = {}
        for name, operation in contract.operations().items():
            described = paths.setdefault(operation.path, {})[operation.method.lower()] = self._operation(
                name, operation
            )
            described["responses"] |= {
                str(status): {"description": self._say(f"status.{status}")}
                for status in (403 if contract.auth.scheme == "none" else 401, *_REJECTIONS)
            }
            if name == REGISTER:
                command = self._operation("command", contract.command)
                command["security"] = [] if contract.callback_auth.scheme == "none" else [{"callback": []}]
                described["callbacks"] = {
                    "command": {
                        _callback_expression(operation) + contract.command.path: {
                            contract.command.method.lower(): command
                        }
                    }
                }
        schemes = {"platform": contract.auth, "callback": contract.callback_auth}
        about = self._say(
            "own" if contract.basis is Basis.OFFICIAL else "assumed" if contract.format == 1 else "marked"
        )
        return {
            "openapi": "3.1.0",
            "info": {"title": self._say("title"), "version": __version__, "description": about},
            "servers": [{"url": url}],
            "security": [] if contract.auth.scheme == "none" else [{"platform": []}],
            "paths": paths,
            "components": {
                "securitySchemes": {name: _scheme(auth) for name, auth in schemes.items() if auth.scheme != "none"}
            },
        }

    def _operation(self, name: str, message: Message) -> dict[str, Any]:
        in_path = names_in(message.path.split("/")) if isinstance(message, Operation) else ()
        parameters = [("path", value, f"{{{value}}}") for value in in_path]
        parameters += [("query", key, template) for key, template in message.query.items()]
        success: dict[str, Any] = {"description": self._say("status.200")}
        if message.response is not None:
            success["content"] = {
                "application/json": {"schema": self._schema(message.response, name in (DAY_AHEAD, TODAY))}
            }
        described = {
            "operationId": name,
            "summary": self._say(f"operation.{name}"),
            "parameters": [
                {"in": where, "name": key, "required": True, "schema": self._schema(template)}
                for where, key, template in parameters
            ],
            "responses": {"200": success},
            "x-mtkit-observed": list(message.observed),
            "x-mtkit-assumed": list(message.assumed),
        }
        if message.request is not None:
            described["requestBody"] = {
                "required": True,
                "content": {"application/json": {"schema": self._schema(message.request)}},
            }
        return described

    def _schema(self, template: Any, by_slot: bool = False) -> dict[str, Any]:
        if isinstance(template, dict):
            properties = {key: self._schema(part, by_slot) for key, part in template.items()}
            required = [key for key, part in template.items() if (placeholder(part) or [""])[0] not in EVENTS]
            return {"type": "object", "required": required, "properties": properties}
        if isinstance(template, list) and by_slot and set(names_in(template)) & {"slot", "start", "end", "capacity"}:
            return {"type": "array", "minItems": SLOTS, "maxItems": SLOTS, "items": self._schema(template[0])}
        if isinstance(template, list):
            return {"type": "array", **({"prefixItems": [self._schema(part) for part in template]} if template else {})}
        if (found := placeholder(template)) is None:
            return {"const": template}
        name, as_text = found
        example = str(self._contract.example(name)) if as_text else self._contract.example(name)
        return {
            "type": "number" if name == "capacity" and not as_text else _JSON_TYPES[type(example)],
            "description": self._say(f"value.{name}"),
            "examples": [example],
            "x-mtkit-value": name,
        } | ({"x-mtkit-format": self._contract.date_format} if name == "date" else {})

    def _say(self, key: str) -> str:
        contract = self._contract
        charging = say("negative" if contract.mw_per_unit > 0 else "positive")
        facts = {"unit": abs(contract.mw_per_unit), "charging": charging, "time_format": contract.time_format}
        return say(key, **facts).render(self._language)


def _scheme(auth: Auth) -> dict[str, str]:
    if auth.scheme == "header":
        return {"type": "apiKey", "in": "header", "name": auth.header}
    return {"type": "http", "scheme": auth.scheme} | ({"x-mtkit-user": auth.user} if auth.scheme == "basic" else {})


def _callback_expression(register: Operation) -> str:
    def pointer(template: Any) -> str:
        if not isinstance(template, dict | list):
            return ""
        parts = template.items() if isinstance(template, dict) else enumerate(template)
        return next(f"/{key}{pointer(part)}" for key, part in parts if "callback_url" in names_in(part))

    if "callback_url" in names_in(register.request):
        return f"{{$request.body#{pointer(register.request)}}}"
    return (
        f"{{$request.query.{pointer(register.query)[1:]}}}"
        if "callback_url" in names_in(register.query)
        else "{$request.path.callback_url}"
    )
