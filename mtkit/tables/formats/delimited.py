"""CSV and its relatives."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice

from mtkit.base.catalog import Wording
from mtkit.tables.cells.rows import Row, Source, cleaned
from mtkit.tables.cells.time_spellings import NO_STAMP, read_stamp

say = Wording(__file__)

# The comma comes late, because it also stands inside numbers.
_DELIMITERS = ("\t", ";", "|", ",", "，")
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_DECLARATION = re.compile(r'"?sep=([^\r\n"])"?[\r\n]', re.IGNORECASE)  # Excel's own hint
_READING = re.compile(r'"?(?:民國)?\d')
_DECIMALS = re.compile(r"-?[\d,]+(?:\.(\d*))?")
_QUOTED = re.compile(r'(?<![^\t;|,，\r\n "=])"[^"]*"')
_SEPARATOR = re.compile(r"[\t;|,，\r\n]")
_SAMPLE_LINES = 100
_LEADING_CELLS = 8
_LONGEST_TIME = 60
_FEWEST_TIMED_SHARE = 0.25  # a title holds a date too
_TAIL_CHARACTERS = 20_000
_NEARLY_AS_GOOD = 0.8
_END_MARK = "\0"  # decoded text never holds one


def lines_of(text: str) -> Iterator[str]:
    return (match.group() for match in _LINE.finditer(text))


def find_delimiter(text: str) -> str:
    if declared := _DECLARATION.match(text):
        return declared[1]
    sample = _sample(text)
    scores = {delimiter: _rows_with_a_time(sample, delimiter) for delimiter in _DELIMITERS}
    if max(scores.values()) <= _FEWEST_TIMED_SHARE * len(sample):
        scores = {delimiter: _rows_of_one_width(sample, delimiter) for delimiter in _DELIMITERS}
    enough = max(_NEARLY_AS_GOOD * max(scores.values()), 1)
    return next((delimiter for delimiter, score in scores.items() if score >= enough), ",")


def delimited_rows(pieces: Iterable[str], source: Source, first_line: int = 1) -> Iterator[Row]:
    lines = chain.from_iterable(map(lines_of, pieces))
    first = next(lines, "")
    # The end mark comes out as a row of its own unless an open quote swallows it.
    reader = csv.reader(chain([first], lines, [_END_MARK]), delimiter=source.delimiter or ",", skipinitialspace=True)
    line = first_line
    try:
        for cells in reader:
            if cells == [_END_MARK]:
                return
            if cells and cells[-1].endswith(_END_MARK):
                break
            if line > 1 or not _DECLARATION.match(first):
                yield Row(line, cells)
            line = reader.line_num + first_line
    except csv.Error:  # a cell past the module's limit
        if reader.line_num + first_line - 1 == line:  # one that has swallowed other lines began with a stray quote
            raise source.error(say("long_cell", limit=csv.field_size_limit() // 1024), line) from None
    raise source.error(say("open_quote"), line)


def refuse_if_cut(text: str, source: Source, last_line: Callable[[], int] | None = None) -> None:
    """A download that broke off leaves a last line that is unfinished, and whose last number would be misread."""
    lines = list(lines_of(text[-_TAIL_CHARACTERS:]))[1:]  # the first is the header, or only part of a line
    rows = [_split(line, source.delimiter or ",") for line in lines if _READING.match(line)]
    if len(rows) < 2 or not _READING.match(lines[-1]):
        return
    *earlier, last = rows
    if len(last) < min(map(len, earlier)) or _lost_decimals(last[-1], [row[-1] for row in earlier]):
        raise source.error(say("cut"), last_line() if last_line else sum(1 for _ in lines_of(text)))


def _lost_decimals(last: str, earlier: list[str]) -> bool:
    decimals = [match[1] or "" for cell in earlier if (match := _DECIMALS.fullmatch(cell))]
    # Only a writer with a fixed number of decimals keeps a trailing zero.
    fixed = len(set(map(len, decimals))) == 1 and any(digits.endswith("0") for digits in decimals)
    match = _DECIMALS.fullmatch(last)
    return fixed and match is not None and len(match[1] or "") < len(decimals[0])


def _sample(text: str) -> list[str]:
    """The first rows, without the separators that stand inside quotes."""
    head = "".join(islice(filter(str.strip, lines_of(text)), _SAMPLE_LINES))
    masked = _QUOTED.sub(lambda cell: _SEPARATOR.sub(" ", cell.group()), head)
    return [line[:_TAIL_CHARACTERS] for line in lines_of(masked)]


def _rows_with_a_time(lines: list[str], delimiter: str) -> int:
    """A remark may hold any delimiter without quotes, but only the true one sets the time apart."""
    rows = (_split(line, delimiter)[:_LEADING_CELLS] for line in lines)
    return sum(len(cells) > 1 and any(map(_is_time, cells)) for cells in rows)


def _is_time(cell: str) -> bool:
    return len(cell) <= _LONGEST_TIME and not cell.strip().isdigit() and read_stamp(cleaned(cell)) is not NO_STAMP


def _rows_of_one_width(lines: list[str], delimiter: str) -> int:
    widths = Counter(len(_split(line, delimiter)) for line in lines)
    return max((count for width, count in widths.items() if width > 1), default=0)


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
