"""Excel 2003's XML spreadsheet, which portals save under the name .xls."""

from xml.parsers import expat

from mtkit.base.catalog import Wording
from mtkit.tables.cells.numbers import parse_number
from mtkit.tables.cells.rows import CELL_LIMIT, Cell, Row, Source

say = Wording(__file__)

NAMESPACE = "urn:schemas-microsoft-com:office:spreadsheet"
_DAY_ZERO = ("1899-12-31T", "1899-12-30T")  # a time without a date
_MIDNIGHT_AFTER = "1900-01-01T00:00:00"
_WIDEST = 16_384


def xml_sheets(text: str, source: Source) -> dict[str, list[Row]]:
    book, parser = _Book(min(CELL_LIMIT, len(text) + _WIDEST)), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = book.start, book.end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = book.text, _refuse_entities
    try:
        parser.Parse(text.lstrip(), True)
    except (expat.ExpatError, ValueError, IndexError):
        raise source.error(say("damaged"), parser.CurrentLineNumber) from None
    return book.sheets


def _refuse_entities(*_: object) -> None:
    raise ValueError


class _Book:
    def __init__(self, most_cells: int) -> None:
        self.sheets: dict[str, list[Row]] = {}
        self._rows: list[Row] = []
        self._cells: list[Cell] = []
        self._words: list[str] | None = None
        self._type, self._next, self._in_comment, self._cells_left = "", 0, False, most_cells

    def start(self, tag: str, written: dict[str, str]) -> None:
        tag, attributes = tag.rpartition(":")[2], {key.rpartition(":")[2]: value for key, value in written.items()}
        if tag == "Worksheet":
            self._rows = self.sheets[attributes.get("Name", str(len(self.sheets) + 1))] = []
        elif tag == "Row":
            self._cells, self._next = [], 0
            self._rows.append(
                Row(int(attributes.get("Index", self._rows[-1].line + 1 if self._rows else 1)), self._cells)
            )
        elif tag == "Cell":
            place = int(attributes.get("Index", self._next + 1))
            self._cells_left -= place - len(self._cells)
            if self._cells_left < 0 or place <= len(self._cells):
                raise ValueError
            self._cells += [""] * (place - len(self._cells))
            self._next = place + int(attributes.get("MergeAcross", 0))
        elif tag == "Comment":
            self._in_comment = True
        elif tag == "Data" and not self._in_comment:
            self._words, self._type = [], attributes.get("Type", "")

    def text(self, data: str) -> None:
        if self._words is not None:
            self._words.append(data)

    def end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "Comment":
            self._in_comment = False
        elif tag == "Data" and self._words is not None:
            self._cells[-1], self._words = _cell("".join(self._words), self._type), None


def _cell(text: str, kind: str) -> Cell:
    if kind == "Number" and (number := parse_number(text)) is not None:
        return number
    if kind == "DateTime" and text.startswith(_MIDNIGHT_AFTER):
        return "24:00"
    return text.partition("T")[2] if kind == "DateTime" and text.startswith(_DAY_ZERO) else text
