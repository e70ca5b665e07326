"""HTML tables, which is what a portal's "export to Excel" often writes. Rows come as Excel would show them."""

from html.parser import HTMLParser

from mtkit.base.catalog import Wording
from mtkit.tables.cells.rows import CELL_LIMIT, Row, Source

say = Wording(__file__)

_CELLS = ("td", "th")
_UNSEEN = ("script", "style", "title", "xml", "select")
_BLOCKS = ("table", "tr", "caption", "p", "div", "br", "h1", "h2", "h3", "h4", "h5", "h6")
_WIDEST_SPAN, _TALLEST_SPAN = 1000, 65_534  # HTML's own limits
_BYTES_A_CELL = 5  # as in `<td>1`; merged cells can make a page seem to hold more


def page_rows(text: str, source: Source) -> list[Row]:
    page = _Page(source, most_cells=min(CELL_LIMIT, len(text) // _BYTES_A_CELL + _TALLEST_SPAN))
    try:
        page.feed(text)  # `close` is not needed once every table has ended, and takes minutes on broken tags
    except AssertionError:  # how the parser refuses an unknown declaration
        raise source.error(say("no_table")) from None
    if page.open_tables:
        raise source.error(say("cut"))
    if not page.has_cells:
        raise source.error(say("no_table"))
    return page.rows


class _Page(HTMLParser):
    def __init__(self, source: Source, most_cells: int) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self.open_tables = 0
        self.has_cells = False
        self._source, self._cells_left = source, most_cells
        self._cells: list[str] = []
        self._words: list[str] = []
        self._open_cell: int | None = None
        self._merged_until: dict[int, int] = {}  # a column -> the last row that a cell above reaches
        self._unseen: str | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in _CELLS and self.open_tables:
            self._start_cell(dict(attrs))
        elif tag in _UNSEEN:
            self._unseen = self._unseen or tag
        elif tag in _BLOCKS:
            self._break_at(tag)
            self.open_tables += tag == "table"

    def handle_endtag(self, tag: str) -> None:
        if tag == self._unseen:
            self._unseen = None
        elif tag in _CELLS:
            self._end_text()
        elif tag in _BLOCKS:
            self._break_at(tag)
            self.open_tables -= tag == "table" and self.open_tables > 0

    def handle_data(self, data: str) -> None:
        if self._unseen is None:
            self._words.append(data)

    def _break_at(self, tag: str) -> None:
        if self._open_cell is not None and tag not in ("table", "tr"):
            self._words.append(" ")
            return
        self._end_text()
        if self._cells:
            self.rows.append(Row(len(self.rows) + 1, self._cells))
            self._cells = []
        if tag == "table":
            self._merged_until.clear()

    def _start_cell(self, attributes: dict[str, str | None]) -> None:
        self._end_text()
        self.has_cells = True
        row, place = len(self.rows) + 1, len(self._cells)
        while self._merged_until.get(place, 0) >= row:
            place += 1
        end = place + _span(attributes.get("colspan"), _WIDEST_SPAN)
        self._cells_left -= end - len(self._cells)
        if self._cells_left < 0:
            raise self._source.error(say("too_many_cells"), row)
        self._cells += [""] * (end - len(self._cells))
        self._merged_until |= dict.fromkeys(
            range(place, end), row - 1 + _span(attributes.get("rowspan"), _TALLEST_SPAN)
        )
        self._open_cell = place

    def _end_text(self) -> None:
        text, self._words = " ".join("".join(self._words).split()), []
        if self._open_cell is not None:
            self._cells[self._open_cell] = text
        elif text and not self._cells:  # a title, or a note below the table
            self.rows.append(Row(len(self.rows) + 1, [text]))
        self._open_cell = None


def _span(written: str | None, most: int) -> int:
    digits = (written or "").strip()[:6]
    return min(max(int(digits), 1), most) if digits.isdecimal() else 1
