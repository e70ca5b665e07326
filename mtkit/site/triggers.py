"""Triggers make the trader's side act, and a probe asks it what it holds: each a program, or an HTTP request."""

import json
import os
import re
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, Field, ValidationError, model_validator

from mtkit.base.catalog import Wording
from mtkit.base.decoding import decode
from mtkit.base.errors import InputError
from mtkit.base.schema import InvalidError, Number, Table
from mtkit.base.text import Text

say = Wording(__file__)

M = TypeVar("M", bound=BaseModel)

_LARGEST_ANSWER = 65_536
_FILLABLE = re.compile(r"\$\{(\w+)\}|\{(\w+)\}")
_SECRET_NAME = r"authorization|cookie|token|secret|passw|api.?key"
_SECRET_VALUE = re.compile(rf"(?:{_SECRET_NAME})[\w-]*\"?\s*[=:]\s*(?![^&,]*\$\{{)\S|://[^/@:]*:(?!\$\{{)[^/@]*@", re.I)


class Trigger(Table):
    """`${NAME}` is filled from the environment at the last moment, and `{bid}` and the like from the step."""

    run: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    url: str | None = None
    method: str = "POST"
    headers: dict[str, str] = Field(default_factory=dict)
    body: str | None = None
    timeout_s: Annotated[Number, Field(gt=0, le=600)] = 30

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if (self.run is None) == (self.url is None):
            raise InvalidError(say("run_or_url"))
        if self.url is not None and not self.url.startswith(("http://", "https://")):
            raise InvalidError(say("not_http"), "url")
        # The site file is copied into the evidence, so a secret must not be in it.
        if any(_SECRET_VALUE.search(part) for part in self._parts()):
            raise InvalidError(say("literal_secret"))
        return self

    def describe(self, names: Mapping[str, str]) -> str:
        """As it is shown and recorded: with the secrets' names, not their values."""
        words = self.run or (self.method, self.url or "")
        return _FILLABLE.sub(lambda match: names.get(match[2], match[0]), " ".join(words))

    def check_environment(self, site_file: Path | None) -> None:
        for variable, _ in _FILLABLE.findall(" ".join(self._parts())):
            if variable and variable not in os.environ:
                raise InputError(say("unset", variable=variable), site_file)

    def fire(self, names: Mapping[str, str], folder: Path) -> Text | None:
        """Blocks. Returns what went wrong, if anything; never the output, which may hold a secret."""
        answer = self._answer(names, folder)
        return answer if isinstance(answer, Text) else None

    def _answer(self, names: Mapping[str, str], folder: Path) -> bytes | Text:

        def fill(text: str) -> str:
            return _FILLABLE.sub(lambda m: os.environ.get(m[1], "") if m[1] else names.get(m[2], m[0]), text)

        if self.run is not None:
            return _run([fill(word) for word in self.run], folder, self.timeout_s)
        headers = {name: fill(value) for name, value in self.headers.items()}
        return _request(self.method, fill(self.url or ""), headers, fill(self.body or ""), self.timeout_s)

    def _parts(self) -> list[str]:
        headers = (f"{name}: {value}" for name, value in self.headers.items())
        return [*(self.run or ()), self.url or "", self.body or "", *headers]


class Probe(Trigger):
    """It changes nothing, so it needs no permission."""

    method: str = "GET"
    timeout_s: Annotated[Number, Field(gt=0, le=60)] = 10

    def ask(self, names: Mapping[str, str], folder: Path, model: type[M]) -> tuple[M, Text | None]:
        """Blocks. Returns the fields of its answer that are sound, and what went wrong. Neither quotes its output."""
        answer = self._answer(names, folder)
        if isinstance(answer, Text):
            return model(), answer
        try:
            fields = {**json.loads(decode(answer, folder)[0])}
        except (InputError, ValueError, TypeError, RecursionError):
            return model(), say("not_json")
        try:
            return model.model_validate(fields), None
        except ValidationError as error:
            bad = [each["loc"][0] for each in error.errors()]
            return model.model_validate({k: v for k, v in fields.items() if k not in bad}), say(
                "bad_field", name=bad[0]
            )


def _run(arguments: list[str], folder: Path, timeout_s: float) -> bytes | Text:
    silent = subprocess.DEVNULL
    # Apart from the terminal, whose Ctrl-C would also end a trigger that is putting something back.
    apart: dict[str, Any] = {
        "start_new_session": True,
        "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    }
    try:
        with tempfile.TemporaryFile() as output:  # a pipe would be held open by whatever the program leaves running
            done = subprocess.run(
                arguments, cwd=folder, stdin=silent, stdout=output, stderr=silent, timeout=timeout_s, **apart
            )
            output.seek(0)
            return say("exit_status", status=done.returncode) if done.returncode else output.read(_LARGEST_ANSWER)
    except subprocess.TimeoutExpired:
        return say("timed_out", seconds=timeout_s)
    except (OSError, ValueError) as error:
        return say("not_started", reason=type(error).__name__)


def _request(method: str, url: str, headers: dict[str, str], body: str, timeout_s: float) -> bytes | Text:
    from mtkit.links.http.client import send

    reply = send(method, url, headers, body.encode(), timeout_s)
    if reply.trouble:
        return say("timed_out", seconds=timeout_s) if reply.trouble == "timeout" else say(f"trouble.{reply.trouble}")
    return reply.body if reply.succeeded else say("http_status", status=reply.status)
