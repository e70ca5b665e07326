"""Reading a TOML file into a model, with errors that name the line, the key and the remedy."""

import re
import tomllib
import unicodedata
from collections import Counter
from collections.abc import Mapping
from copy import copy
from pathlib import Path
from typing import Any, TypeVar, get_args

import tomli_w
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from mtkit.base.catalog import Wording
from mtkit.base.choices import nearest, unknown
from mtkit.base.decoding import read_text
from mtkit.base.errors import InputError, located
from mtkit.base.schema import InvalidError
from mtkit.base.text import Text

say = Wording(__file__)

M = TypeVar("M", bound=BaseModel)
KeyPath = tuple[str | int, ...]

LIMIT_MB = 4
_MOST_LEVELS = 32
_MOST_DIGITS = 100
_MOST_ERRORS = 8
_KEY_PART = r"""\s*(?:"[^"]*"|'[^']*'|[\w-]+)\s*"""
_KEY = rf"{_KEY_PART}(?:\.{_KEY_PART})*"
_STRING_OR_COMMENT = re.compile(r""""[^"]*"|'[^']*'|#.*""")
_STRINGS = re.compile(r"""(?s:"{3}.*?"{3}|'{3}.*?'{3})|"(?:\\.|[^"\\\n])*+"?|'[^'\n]*'?|#.*""")
_EXPECTED_TYPES = ("int", "float", "finite", "bool", "string", "list", "tuple", "dict", "model")


class TomlFile:
    def __init__(self, path: Path, text: str | None = None) -> None:
        self.path = path
        self._above: KeyPath = ()
        self._text = read_text(path, limit_mb=LIMIT_MB) if text is None else text
        self._text = _without_odd_spaces(self._text)
        _refuse_if_excessive(self._text, path)
        try:
            self.data: dict[str, Any] = tomllib.loads(self._text)
        except (ValueError, RecursionError) as error:
            raise self._syntax_error(str(error)) from None

    def within(self, key: str) -> "TomlFile":
        """One of its tables, as if that were the file. Errors still name the whole key and its line."""
        if not isinstance(self.data[key], dict):
            raise self.error(say("expected.dict", value=self.data[key]), key)
        part = copy(self)
        part.data, part._above = self.data[key], (*self._above, key)
        return part

    def validate(self, model: type[M], data: Mapping[str, Any] | None = None) -> M:
        """`data` stands in for the file's own where the file only overrides part of something."""
        try:
            return model.model_validate(self.data if data is None else data)
        except ValidationError as error:
            problems = [self._explain(model, each) for each in _root_causes(model, error.errors())[:_MOST_ERRORS]]
            raise InputError(Text("\n".join(p.en for p in problems), "\n".join(p.zh for p in problems))) from None

    def error(self, problem: Text, *keys: str | int) -> InputError:
        return InputError(self._at(keys, problem))

    def _at(self, keys: KeyPath, problem: Text) -> Text:
        keys = (*self._above, *keys)
        name = ".".join(key for key in keys if isinstance(key, str))
        if name and self.path.name != f"--{name.replace('_', '-')}":  # a flag names its value already
            problem = say("at_key", key=name, problem=problem)
        return located(problem, self.path, self._line_of(keys))

    def _explain(self, model: type[BaseModel], error: ErrorDetails) -> Text:
        keys, kind, context = error["loc"], error["type"], error.get("ctx", {})
        if isinstance(own := context.get("error"), InvalidError):
            return self._at((*keys, *own.below), own.problem)
        if kind == "extra_forbidden":
            return self._at(keys, unknown(str(keys[-1]), _keys_beside(model, keys)))
        if kind in ("enum", "literal_error"):
            return self._at(keys, unknown(str(error["input"]), re.findall(r"'([^']*)'", context["expected"])))
        family = kind.partition("_")[0]
        key = f"expected.{family}" if family in _EXPECTED_TYPES and not kind.endswith("too_short") else kind
        limit = next(iter(context.values()), "")
        return self._at(keys, say(key if key in say else "not_valid", value=error["input"], limit=limit))

    def _line_of(self, keys: KeyPath) -> int | None:
        """The line of the key, else of the nearest table around it."""
        lines: dict[KeyPath, int] = {}
        table: KeyPath = ()
        repeats: Counter[KeyPath] = Counter()
        for number, line in enumerate(self._text.split("\n"), start=1):
            if header := re.match(rf"\s*(\[\[?)({_KEY})\]", line):
                table = ()
                parts = _key_parts(header[2])
                for depth, part in enumerate(parts, start=1):
                    table = (*table, part)
                    lines.setdefault(table, number)
                    repeats[table] += header[1] == "[[" and depth == len(parts)
                    table = (*table, repeats[table] - 1) if repeats[table] else table
                lines.setdefault(table, number)
            elif assignment := re.match(rf"({_KEY})=", line):
                parts = _key_parts(assignment[1])
                for depth in range(1, len(parts) + 1):
                    lines.setdefault((*table, *parts[:depth]), number)
        return next((lines[keys[:depth]] for depth in range(len(keys), 0, -1) if keys[:depth] in lines), None)

    def _syntax_error(self, message: str) -> InputError:
        lines = self._text.rstrip("\n").split("\n")
        place = re.search(r"at line (\d+)", message)
        number = min(int(place[1]), len(lines)) if place else len(lines)
        line = lines[number - 1]
        if odd := next((c for c in _STRING_OR_COMMENT.sub("", line) if _looks_like_ascii(c)), None):
            problem = say("full_width", character=odd)
        elif "\\" in line:
            problem = say("backslash")
        elif message.startswith(("Cannot overwrite", "Cannot declare", "Cannot mutate")):
            problem = say("twice")
        else:
            problem = say("syntax", text=line.strip()[:80])
        return InputError(problem, self.path, number)


def toml_value(value: object) -> str:
    """On one line."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{toml_key(key)} = {toml_value(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()


def toml_key(key: str) -> str:
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else toml_value(key)


def _refuse_if_excessive(text: str, path: Path) -> None:
    """The parser would exhaust its stack on deep brackets, take minutes over a long dotted key, or fail on a number."""
    bare = _STRINGS.sub(lambda match: "\n" * match[0].count("\n"), text)
    brackets = dots = 0
    for mark in re.finditer(rf"[\[\]{{}}.,=\n]|\b\d\w{{{_MOST_DIGITS}}}", bare):
        brackets = max(brackets + (mark[0] in "[{") - (mark[0] in "]}"), 0)
        dots = dots + 1 if mark[0] == "." else 0
        too_long = len(mark[0]) > _MOST_DIGITS
        if too_long or brackets + dots > _MOST_LEVELS:
            problem = say("too_many_digits", limit=_MOST_DIGITS) if too_long else say("too_deep", limit=_MOST_LEVELS)
            raise InputError(problem, path, bare.count("\n", 0, mark.start()) + 1)


def _root_causes(model: type[BaseModel], errors: list[ErrorDetails]) -> list[ErrorDetails]:
    """Without the errors that only follow from another: a misspelt key is also missing, a spoilt list also short."""
    misspelt = {
        (*error["loc"][:-1], nearest(str(error["loc"][-1]), _keys_beside(model, error["loc"])))
        for error in errors
        if error["type"] == "extra_forbidden"
    }
    around = {error["loc"][:depth] for error in errors for depth in range(1, len(error["loc"]))}
    return [e for e in errors if e["loc"] not in around and not (e["type"] == "missing" and e["loc"] in misspelt)]


def _keys_beside(model: type[BaseModel], keys: KeyPath) -> list[str]:
    for key in keys[:-1]:
        if key in model.model_fields:
            model = _model_within(model.model_fields[str(key)].annotation) or model
    return list(model.model_fields)


def _model_within(annotation: object) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_within, get_args(annotation))), None)


def _key_parts(key: str) -> tuple[str, ...]:
    return tuple(part.strip().strip("\"'") for part in re.findall(_KEY_PART, key))


def _looks_like_ascii(character: str) -> bool:
    return character in "“”‘’「」" or (not character.isascii() and unicodedata.normalize("NFKC", character).isascii())


def _without_odd_spaces(text: str) -> str:
    """Ideographic and no-break spaces cannot be seen, so outside strings they count as plain ones."""
    return re.sub(rf"({_STRING_OR_COMMENT.pattern})|[\u3000\u00a0\u200b\ufeff\x1a]", lambda m: m[1] or " ", text)
