"""The error that bad input raises. The command line shows it without a traceback and exits with status 2."""

from os import PathLike

from mtkit.base.catalog import Wording
from mtkit.base.text import Text

say = Wording(__file__)


class InputError(Exception):
    """`problem` says what is wrong and what to do about it; `path` and `line` say where."""

    def __init__(self, problem: Text, path: str | PathLike[str] | None = None, line: int | None = None) -> None:
        self.text = located(problem, path, line)
        super().__init__(self.text.en)

    def __reduce__(self) -> tuple[object, ...]:
        """For a helper process to hand it over, whatever arguments a subclass takes."""
        return Exception.__new__, (type(self), *self.args), vars(self)


def located(problem: Text, path: str | PathLike[str] | None, line: int | None = None) -> Text:
    if path is None:
        return problem
    if line is None:
        return say("in_file", path=path, problem=problem)
    return say("at_line", path=path, line=line, problem=problem)


def named(error: Exception) -> str:
    return f"{type(error).__name__}: {error}".splitlines()[0]
