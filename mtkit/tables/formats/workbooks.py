"""Workbooks: Excel's, old and new, and OpenDocument's."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.tables.cells.rows import CELL_LIMIT, Cell, Row, Source, find_named, quoted_list
from mtkit.tables.formats import roc_dates, xls_sizes
from mtkit.tables.options import ReadOptions

say = Wording(__file__)

SIGNATURES = {b"PK\x03\x04": "xlsx", b"\xd0\xcf\x11\xe0": "xls"}
EXPANDED_LIMIT_MB = 1024

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
_UNPLACED_CELL = re.compile(rb"<(?:\w+:)?c(?=[\s>])(?![^<>]*?\br=)[^<>]*>")
_ROW_OR_CELL = re.compile(rb"<(?:\w+:)?(row|c)(?=[\s/>])[^<>]*>")
_PLACE = re.compile(rb"""\br=["']([A-Za-z]*)(\d+)""")
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si[\s/>]")
_SHARED_CELL = re.compile(rb"""\st\s*=\s*["']s["'][^<>]*>\s*<(?:\w+:)?v>\s*(\d+)""")
_ODS_TYPE = b"opendocument.spreadsheet"
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])[^<>]*>")
_ODS_REPEATED = re.compile(rb"""-repeated\s*=\s*["'](\d+)""")
_CHUNK_BYTES = 2**22
_EXCEL_DAY_ZERO = datetime.datetime.fromisoformat("1899-12-31")
_TWO_DAYS = datetime.timedelta(days=2)


def workbook_rows(raw: bytes, path: Path, form: str, options: ReadOptions) -> tuple[Source, list[Row]]:
    with _damage_reported(path):
        if form == "xlsx":
            form = _zipped_form(raw, path)
        elif len(raw) < xls_sizes.least_length(raw):  # calamine would panic, and print a backtrace
            raise InputError(say("damaged"), path)
        else:
            _refuse_repeats(xls_sizes.shared_text_bytes(raw), path)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if options.sheet:
            place = find_named(options.sheet, [s.name for s in sheets], Source(path, form), options.flag("sheet"))
            names = [sheets[place].name]
        else:
            names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        contents = {name: _rows(workbook, name, raw if form == "xlsx" else None) for name in names}
    return chosen_sheet(contents, Source(path, form), options)


def chosen_sheet(contents: dict[str, list[Row]], source: Source, options: ReadOptions) -> tuple[Source, list[Row]]:
    tables = [name for name, rows in contents.items() if _holds_a_table(rows)]
    if len(tables) > 1:
        raise source.error(say("which_sheet", names=quoted_list(tables), flag=options.flag("sheet")), sheet=tables)
    name = tables[0] if tables else max(contents, key=lambda name: len(contents[name]), default="")
    return replace(source, sheet=name), contents.get(name, [])


@contextmanager
def _damage_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a damaged file can make calamine panic, and a Rust panic is no Exception
        raise InputError(say("damaged"), path) from None


def _refuse_repeats(text_bytes: int, path: Path) -> None:
    if text_bytes > EXPANDED_LIMIT_MB * 2**20:
        raise InputError(say("repeats", limit=EXPANDED_LIMIT_MB), path)


def _zipped_form(raw: bytes, path: Path) -> str:
    """xlsx or ods, once it is known to fit in memory."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        ods = "mimetype" in archive.namelist() and _ODS_TYPE in next(_pieces(archive, archive.getinfo("mimetype")), b"")
        if not ods and not any(name.lower().endswith("workbook.xml") for name in archive.namelist()):
            raise InputError(say("other_archive"), path)
        if sum(member.file_size for member in archive.infolist()) > EXPANDED_LIMIT_MB * 2**20:
            raise InputError(say("expands", limit=EXPANDED_LIMIT_MB), path)
        # Calamine allocates the whole rectangle, so one stray cell in a far corner would exhaust the memory.
        spanned = _ods_cells_spanned if ods else _cells_spanned
        if sum(spanned(archive, member) for member in archive.infolist()) > CELL_LIMIT:
            raise InputError(say("too_many_cells", limit=CELL_LIMIT), path)
        _refuse_repeats((_ods_text_bytes if ods else _shared_text_bytes)(archive), path)
    return "ods" if ods else "xlsx"


def _shared_text_bytes(archive: zipfile.ZipFile) -> int:
    """A text is stored once, and calamine copies it into every cell that names it."""
    tables = [member for member in archive.infolist() if "sharedstrings" in member.filename.lower()]
    lengths = [length for member in tables for _, length in _tags_with_lengths(archive, member, _SHARED_TEXT)]
    most_cells = sum(member.file_size for member in archive.infolist()) // len(b'<c t="s"><v>0</v></c>')
    if (bound := max(lengths, default=0) * most_cells) <= EXPANDED_LIMIT_MB * 2**20:
        return bound
    pieces = (piece for member in archive.infolist() for piece in _pieces(archive, member))
    places = (int(place) for piece in pieces for place in _SHARED_CELL.findall(piece))
    return sum(lengths[place] for place in places if place < len(lengths))


def _ods_text_bytes(archive: zipfile.ZipFile) -> int:
    total, rows = 0, 1
    for member in archive.infolist():
        for tag, length in _tags_with_lengths(archive, member, _ODS_TAG):
            count = int(repeated[1]) if (repeated := _ODS_REPEATED.search(tag[0])) else 1
            if tag[1] == b"table-row":
                rows = count
            elif b"string" in tag[0]:
                total += rows * count * length
    return total


def _tags_with_lengths(
    archive: zipfile.ZipFile, member: zipfile.ZipInfo, pattern: re.Pattern[bytes]
) -> Iterator[tuple[re.Match[bytes], int]]:
    """Each with the bytes from it to the next."""
    last, start, passed = None, 0, 0
    for piece in _pieces(archive, member):
        for tag in pattern.finditer(piece):
            if last:
                yield last, passed + tag.start() - start
            last, start = tag, passed + tag.start()
        passed += len(piece)
    if last:
        yield last, passed - start


def _ods_cells_spanned(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> int:
    """A row or a cell there says how often it is repeated."""
    done = height = width = row = column = 0
    for tag in (tag for piece in _pieces(archive, member) for tag in _ODS_TAG.finditer(piece)):
        count = int(repeated[1]) if (repeated := _ODS_REPEATED.search(tag[0])) else 1
        if tag[1] == b"table":
            done, height, width, row = done + height * width, 0, 0, 0
        elif tag[1] == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value" in tag[0] or b"formula" in tag[0]:
                height, width = row, max(width, column)
    return done + height * width


def _cells_spanned(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> int:
    height, width = 0, 0
    for piece in _pieces(archive, member):
        if _UNPLACED_CELL.search(piece):
            return _cells_spanned_in_turn(_pieces(archive, member))
        if cells := _FILLED_CELL.findall(piece):
            columns, rows = zip(*cells, strict=True)
            height = max(height, *map(int, set(rows)))
            width = max(width, *map(_column_number, set(columns)))
    return height * width


def _cells_spanned_in_turn(pieces: Iterator[bytes]) -> int:
    """The slow way, for a sheet in which a row or a cell that names no place follows the one before it."""
    height = width = row = column = 0
    for tag in (tag for piece in pieces for tag in _ROW_OR_CELL.finditer(piece)):
        place = _PLACE.search(tag[0])
        if tag[1] == b"row":
            row, column = int(place[2]) if place else row + 1, 0
            continue
        column = _column_number(place[1]) if place else column + 1
        if not tag[0].endswith(b"/>"):
            height, width = max(height, int(place[2]) if place else row), max(width, column)
    return height * width


def _pieces(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """Each tag is whole in just one of them."""
    unfinished = b""
    with archive.open(member) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            piece = unfinished + chunk
            yield piece
            last_tag = piece[piece.rfind(b"<") :]
            unfinished = b"" if b">" in last_tag else last_tag[:_CHUNK_BYTES]


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + letter - ord("A") + 1
    return number


def _rows(workbook: CalamineWorkbook, name: str, xlsx: bytes | None) -> list[Row]:
    values = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
    has_clocks = any(datetime.time in map(type, row) for row in values)
    if xlsx and has_clocks and (copy := roc_dates.shifted_copy(xlsx)):
        shifted = CalamineWorkbook.from_filelike(io.BytesIO(copy)).get_sheet_by_name(name).to_python(False)
        rows = (map(roc_dates.restored, *pair) for pair in zip(values, shifted, strict=True))
        return [Row(line, [_cell(value) for value in row]) for line, row in enumerate(rows, 1)]
    return [Row(line, [_cell(value) for value in row]) for line, row in enumerate(values, 1)]


def _holds_a_table(rows: list[Row]) -> bool:
    return sum(len(row.cells) - row.cells.count("") > 1 for row in rows) > 1


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime.date) and (typed := roc_dates.as_typed(value)):
        return typed
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(_EXCEL_DAY_ZERO, value)
    elif isinstance(value, datetime.date) and value.year <= _EXCEL_DAY_ZERO.year + 1:
        value = datetime.datetime.fromisoformat(value.isoformat())
    # Excel keeps 24:00 as one whole day after its day zero.
    if isinstance(value, datetime.datetime) and abs(value - _EXCEL_DAY_ZERO) < _TWO_DAYS:
        value -= _EXCEL_DAY_ZERO
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return str(value)
