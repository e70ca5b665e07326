"""What `mtkit init` asks of a suite: the text of a site file, and of what goes with it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from string import Template

from mtkit.base.errors import InputError
from mtkit.base.text import Language, Text


@dataclass
class Interview:
    """Each value comes from its flag, else from the user at a terminal, else it is a default to be checked."""

    flags: Mapping[str, str | None]  # by the flag's name, without its dashes
    language: Language
    ask: Callable[[Text, str], str] | None = None  # (question, default) -> answer
    warn: Callable[[Text], None] = lambda _: None
    model_file: Path | None = None
    point_list: Path | None = None
    browse: bool = False
    defaulted: list[str] = field(default_factory=list)

    def value(self, flag: str, question: Text, default: str, check: Callable[[str], object]) -> str:
        """`check` raises InputError for a value that will not do."""
        if (given := self.flags.get(flag)) is not None:
            check(given)
            return given
        while self.ask is not None:
            answer = self.ask(question, default)
            try:
                check(answer)
            except InputError as error:
                self.warn(error.text)
            else:
                return answer
        self.defaulted.append(flag)
        return default


@dataclass
class Draft:
    """Nothing is written until all of it is known to be good."""

    files: dict[Path, str] = field(default_factory=dict)
    seen: list[Text] = field(default_factory=list)  # what browsing showed
    notes: list[Text] = field(default_factory=list)  # what the user must check


class Starter(ABC):
    @abstractmethod
    def site(self, path: Path, interview: Interview) -> Draft:
        """The site file, and the files beside it that it names."""

    def point_sheet(self, path: Path, interview: Interview) -> Draft | None:
        """A point list to fill in, if the suite takes one."""
        return None

    def listed_profile(self, path: Path, interview: Interview) -> Draft | None:
        """The profile for the interview's point list, if the suite takes one."""
        return None


def filled_template(name: str, language: Language, /, **parts: str) -> str:
    template = files("mtkit.templates").joinpath(f"{name}.{language}.toml").read_text(encoding="utf-8")
    return Template(template).safe_substitute(parts)
