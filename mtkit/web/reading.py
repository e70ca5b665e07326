"""The reader's options as fields of the upload form, so that nobody types a flag on the page."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from mtkit.base.catalog import Wording
from mtkit.base.choices import choice
from mtkit.base.text import Language, Text
from mtkit.tables.options import OPTION_NAMES, QuestionError, ReadOptions, choices_of, option_help, read_options

say = Wording(__file__)

_LISTS = ("series", "good", "ignore")  # each answer adds to the earlier ones
_TICKED = ("good", "ignore")
_MOST_CHOICES = 1000


@dataclass(frozen=True)
class Field:
    name: str  # read.OPTION, and after that whatever keeps it apart from the form's other fields
    label: Text
    help: Text
    choices: list[tuple[str, Text]]  # none where the answer is typed
    several: bool


def every_field() -> list[Field]:
    return [_field(option, choices_of(option), "any") for option in OPTION_NAMES]


def key_of(question: QuestionError) -> str:
    return hashlib.sha256(question.text.en.encode(errors="replace")).hexdigest()[:8]


def fields_of(question: QuestionError) -> list[Field]:
    return [_field(option, choices, key_of(question)) for option, choices in question.offers.items()]


def options_in(form: Mapping[str, str], input_name: str) -> ReadOptions:
    prefix, given = f"--{input_name}-", defaultdict(list)
    for name, value in form.items():
        if name.startswith("read.") and value.strip():
            given[choice(name.split(".")[1], OPTION_NAMES, name)].append(value.strip())
    if "good" in given:
        given["good"] = _by_column(given["good"])
    answers = {option: ";".join(values) if option in _LISTS else values[-1] for option, values in given.items()}
    return read_options(_typed_flags(form.get("flags", ""), prefix) | answers, prefix)


def without_flags(text: Text, input_names: Iterable[str]) -> Text:
    """The reader's words, with each flag called by the label of its field."""
    flags = {ReadOptions(flag_prefix=f"--{name}-").flag(each): each for name in input_names for each in OPTION_NAMES}
    flags["--host"] = "host"  # of the form for a capture

    def reworded(language: Language) -> str:
        def label(found: re.Match[str]) -> str:
            if found["flag"] not in flags:
                return found[0]
            named = say("field", label=say(f"name.{flags[found['flag']]}")).render(language)
            return named if language is Language.ZH else f"{found['before']}{named}{found['after']}"

        pattern = r"(?P<before> ?)(?P<flag>--[a-z-]+)(?: [a-z]+(?:\|[a-z]+)+)?(?P<after> ?)"
        return re.sub(pattern, label, text.render(language))

    return Text(reworded(Language.EN), reworded(Language.ZH))


def _field(option: str, values: Iterable[str], key: str) -> Field:
    worded = bool(choices_of(option))
    choices = [(str(value), say(f"{option}.{value}") if worded else Text.plain(value)) for value in values]
    choices = choices if len(choices) <= _MOST_CHOICES else []
    return Field(f"read.{option}.{key}", say(f"name.{option}"), option_help(option), choices, option in _TICKED)


def _by_column(answers: list[str]) -> list[str]:
    """Status=0 and Status=1 are Status=0,1."""
    values = defaultdict(list)
    for answer in ";".join(answers).split(";"):
        column, _, value = answer.partition("=")
        values[column].append(value)
    return [f"{column}={','.join(each)}" for column, each in values.items() if column]


def _typed_flags(typed: str, prefix: str) -> dict[str, str]:
    """A script may send the command line's flags in one field."""
    by_flag = {ReadOptions(flag_prefix=prefix).flag(name): name for name in OPTION_NAMES}
    pairs = re.findall(r"(\S+?)[\s=]+(.+?)\s*(?=\s--|$)", typed.strip())
    return {by_flag[choice(flag, list(by_flag), flag)]: value.strip("\"'") for flag, value in pairs}
