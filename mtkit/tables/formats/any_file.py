"""Any file as rows of cells. The content decides the format, since portals give text files the name .xls."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from mtkit.base import decoding as files
from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.tables.cells.rows import Row, Source, cleaned, find_named
from mtkit.tables.formats.delimited import delimited_rows, find_delimiter, refuse_if_cut
from mtkit.tables.formats.json_records import record_rows
from mtkit.tables.formats.long_text import LongText
from mtkit.tables.formats.web_pages import page_rows
from mtkit.tables.formats.workbooks import SIGNATURES, chosen_sheet, workbook_rows
from mtkit.tables.formats.xml_sheets import NAMESPACE, xml_sheets
from mtkit.tables.options import LONG_BYTES, NO_OPTIONS, ReadOptions

say = Wording(__file__)

TEXT_LIMIT_MB = 1024
WORKBOOK_OR_JSON_LIMIT_MB = 200

_JSON_START = re.compile(r'\s*(?:\{\s*(?:["}]|$)|\[\s*(?:[\[{\]]|$))')
_MARKUP_START = re.compile(r"\s*<(?:[!?]|html|table|meta|head|body|style|div|h[1-6]|p[ >]|span|form)", re.IGNORECASE)
_XML_WORKBOOK = re.compile(r"<(?:\w+:)?Workbook\s")
_CONTROL_CHARACTER = re.compile(r"[\x01-\x08\x0e-\x19]")
_SNIFFED = 4096
_MOST_CONTROL_SHARE = 0.02
_LONGEST_CHARACTER_BYTES = 4


@dataclass(frozen=True)
class Document:
    source: Source
    rows: Iterator[Row]  # lazy for text, so that a long file can be judged by its head
    text: str | None = None  # of a CSV
    long: LongText | None = None  # in its place

    def filled_rows(self, most: int | None = None) -> list[Row]:
        """Those that are not blank. What follows the first `most` of them is left in `rows`."""
        rows = list(islice((row for row in self.rows if not row.is_blank), most))
        if not rows:
            raise self.source.error(say("empty"))
        return rows


@dataclass(frozen=True)
class Table:
    source: Source
    header: Row | None
    rows: list[Row]  # below the header, without the blank ones
    titles: list[Row]  # above it


def read_table(
    path: Path, options: ReadOptions = NO_OPTIONS, *, is_header: Callable[[list[str]], bool] = lambda _: False
) -> Table:
    """Cells exactly as written. The header is the first row whose cleaned cells `is_header` accepts, if any."""
    document = open_document(path, options)
    rows = document.filled_rows()
    for index, row in enumerate(rows):
        if is_header([cleaned(cell) for cell in row.cells]):
            if row is rows[-1]:
                raise document.source.error(say("header_only"))
            return Table(document.source, row, rows[index + 1 :], rows[:index])
    return Table(document.source, None, rows, [])


def open_document(path: Path, options: ReadOptions) -> Document:
    raw = files.read_bytes(path, limit_mb=TEXT_LIMIT_MB)[: options.size]
    if form := SIGNATURES.get(raw[:4]):
        _refuse_if_large(raw, path)
        source, rows = workbook_rows(raw, path, form, options)
        return Document(source, iter(rows))
    text, encoding = _decoded(raw, path)
    if _JSON_START.match(text):
        _refuse_if_large(raw, path)
        source, rows = record_rows(text, path, encoding, options)
        return Document(source, iter(rows))
    if _XML_WORKBOOK.search(text, 0, _SNIFFED) and NAMESPACE in text[:_SNIFFED]:
        _refuse_if_large(raw, path)
        source = Source(path, "xml")
        sheets = xml_sheets(text, source)
        if options.sheet:
            name = [*sheets][find_named(options.sheet, [*sheets], source, options.flag("sheet"))]
            sheets = {name: sheets[name]}
        source, rows = chosen_sheet(sheets, source, options)
        return Document(source, iter(rows))
    if _MARKUP_START.match(text):
        _refuse_if_large(raw, path)
        source = Source(path, "html", encoding)
        return Document(source, iter(page_rows(text, source)))
    source = Source(path, "csv", encoding, find_delimiter(text), open_ended=not text.endswith(("\n", "\r")))
    if source.open_ended:
        refuse_if_cut(text, source)
    return Document(source, delimited_rows([text], source), text)


def open_long_csv(path: Path, size: int | None) -> Document | None:
    """None for any other file, and for one that `open_document` has a refusal for."""
    try:
        held = None if size else files.held(path, limit_mb=TEXT_LIMIT_MB)
        if held is not None:
            size = len(held)
        elif not size:
            size = path.stat().st_size if path.is_file() else 0
        long = LongText.of(path, size, held) if LONG_BYTES < size <= TEXT_LIMIT_MB * 2**20 else None
    except OSError:
        return None
    if long is None or _looks_binary(long.head) or _JSON_START.match(long.head) or _MARKUP_START.match(long.head):
        return None
    if _XML_WORKBOOK.search(long.head, 0, _SNIFFED):
        return None
    source = Source(path, "csv", long.encoding, find_delimiter(long.head), None, not long.tail.endswith(("\n", "\r")))
    if source.open_ended:
        refuse_if_cut(long.tail, source, long.last_line)
    return Document(source, delimited_rows(map(bytes.decode, long.pieces()), source), long=long)


def _refuse_if_large(raw: bytes, path: Path) -> None:
    if len(raw) > WORKBOOK_OR_JSON_LIMIT_MB * 2**20:
        raise InputError(say("too_large", limit=WORKBOOK_OR_JSON_LIMIT_MB), path)


def _decoded(raw: bytes, path: Path) -> tuple[str, str]:
    try:
        text, encoding = files.decode(raw, path)
    except InputError:
        cut = any(_is_text(raw[:-lost], path) for lost in range(1, _LONGEST_CHARACTER_BYTES))
        raise InputError(say("cut_character") if cut else say("binary"), path) from None
    if _looks_binary(text):
        raise InputError(say("binary"), path)
    return text.removeprefix("\ufeff").removesuffix("\x1a"), encoding  # a second mark; the end-of-file sign of DOS


def _is_text(raw: bytes, path: Path) -> bool:
    try:
        text, _ = files.decode(raw, path)
    except InputError:
        return False
    return "\n" in text and not _looks_binary(text)


def _looks_binary(text: str) -> bool:
    head = text[:_SNIFFED]
    return head.startswith("%PDF") or len(_CONTROL_CHARACTER.findall(head)) > _MOST_CONTROL_SHARE * len(head)
