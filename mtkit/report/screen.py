"""The terminal, in one language. What users and endpoints wrote is shown as text, never obeyed as markup or escapes."""

import contextlib
import re
import sys
from collections.abc import Iterator, Sequence
from typing import TextIO

from rich.cells import cell_len
from rich.console import Console, ConsoleOptions
from rich.measure import Measurement
from rich.table import Table
from rich.text import Text as Styled

from mtkit.base.text import Language, Text

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_WIDE = "\u2e80-\U0003ffff"
_OPENING, _CLOSING = "（「『", "，。、；：？！）」』"
_IN_PATH = rf"[^\s{_OPENING}{_CLOSING}]"
_PATH = rf"{_IN_PATH}{{0,80}}[/\\]{_IN_PATH}*"
_COUNTED = rf"[\d,.]+ [{_WIDE}]"  # a number with its measure word
_WORD = re.compile(rf"\s*[{_OPENING}]*(?:{_PATH}|{_COUNTED}|[{_WIDE}]|[^\s{_WIDE}]+)[{_CLOSING}]*\s*")
_WIDTH_WHEN_PIPED = 120


class _Console(Console):
    def on_broken_pipe(self) -> None:
        self.quiet = True  # rich would exit, perhaps with a dispatch still standing


class _Flowing:
    """Rich breaks lines at spaces only, and Chinese has next to none."""

    def __init__(self, text: Styled) -> None:
        self._text = text

    def __rich_measure__(self, console: Console, options: ConsoleOptions) -> Measurement:
        return Measurement.get(console, options, self._text)

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Styled]:
        for paragraph in self._text.split(allow_blank=True):
            yield from paragraph.divide(_breaks(paragraph.plain, options.max_width))


def _breaks(paragraph: str, width: int) -> Iterator[int]:
    used = 0
    for word in _WORD.finditer(paragraph):
        if used and used + cell_len(word[0].rstrip()) > width:
            used = 0
            yield word.start()
        used += cell_len(word[0])


class Screen:
    def __init__(self, language: Language, stream: TextIO | None = None) -> None:
        self.language = language
        stream = stream or sys.stdout
        width = None if stream.isatty() else _WIDTH_WHEN_PIPED
        self.console = _Console(file=stream, markup=False, emoji=False, highlight=False, width=width)

    def styled(self, text: Text | str, style: str = "") -> Styled:
        plain = text if isinstance(text, str) else text.render(self.language)
        return Styled(_CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", plain), style, overflow="fold")

    def line(self, text: Text | str = "", style: str = "") -> None:
        """Wrapped only at a terminal, and never with a URL in it, so that one can be copied."""
        styled = self.styled(text, style)
        whole = not self.console.is_terminal or "://" in styled.plain
        with contextlib.suppress(OSError):  # the terminal has gone, and restoring must go on
            self.console.print(styled if whole else _Flowing(styled), soft_wrap=whole)

    def rows(self, rows: Sequence[Sequence[Text | str | Styled]], indent: int = 0) -> None:
        """Columns without lines. The last one wraps."""
        grid = Table.grid(padding=(0, 2, 0, 0))
        for _ in range(len(rows[0]) - 1 if rows else 0):
            grid.add_column(no_wrap=True)
        for row in rows:
            cells = [cell if isinstance(cell, Styled) else self.styled(cell) for cell in row]
            *fixed, last = Styled(" " * indent) + cells[0], *cells[1:]
            grid.add_row(*fixed, _Flowing(last))
        with contextlib.suppress(OSError):
            with self.console.capture() as drawn:
                self.console.print(grid)
            self.console.file.write(re.sub(r" +$", "", drawn.get(), flags=re.MULTILINE))
            self.console.file.flush()
