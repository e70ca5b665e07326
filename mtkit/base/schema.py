"""The base of every TOML table that users write, and the field types that forgive how people type."""

import unicodedata
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from mtkit.base.catalog import Wording
from mtkit.base.choices import keyword
from mtkit.base.text import Text

say = Wording(__file__)


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class InvalidError(ValueError):
    """For validators. `below` leads from the table or field being validated to the key at fault."""

    def __init__(self, problem: Text, *below: str | int) -> None:
        super().__init__(problem.en)
        self.problem, self.below = problem, below


def half_width(value: object) -> object:
    """A Chinese input method types full-width letters and digits that look like the plain ones."""
    return unicodedata.normalize("NFKC", value).strip() if isinstance(value, str) else value


def _number(value: object) -> object:
    if isinstance(value, bool):
        raise InvalidError(say("not_a_number"))
    return half_width(value)


def _keyword(value: object) -> object:
    return keyword(value) if isinstance(value, str) else value


def _one_or_more(value: object) -> object:
    return [str(value)] if isinstance(value, str | int) and not isinstance(value, bool) else value


Integer = Annotated[int, BeforeValidator(_number)]
Number = Annotated[float, BeforeValidator(_number)]
Spellings = Annotated[tuple[str, ...], BeforeValidator(_one_or_more), Field(min_length=1)]
Keyword = BeforeValidator(_keyword)
