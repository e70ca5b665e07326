"""What must be known of an xls file before calamine is given it: that it is whole, and how much text it unfolds to."""

import re
import struct
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate

_HEADER = struct.Struct("<30xH44x109i")
_WORKBOOK_START = b"\x09\x08\x10\x00\x00\x06\x05\x00"  # [MS-XLS] 2.4.21, BOF
_SHARED_CELL = re.compile(rb"\xfd\x00\x0a\x00.{6}(.{4})", re.DOTALL)  # 2.4.149, LabelSst
_SHARED_TEXTS, _CONTINUE, _END = 0xFC, 0x3C, 0x0A
_WIDE, _PHONETIC, _RICH = 1, 4, 8


def least_length(raw: bytes) -> int:
    size, table = _allocation(raw)
    sectors_in_use = len(table.rstrip(b"\xff")) // 4
    return sectors_in_use * size + 1  # the header's sector, and all but the last of these


def shared_text_bytes(raw: bytes) -> int:
    """A text is stored once, and calamine copies it into every cell that names it."""
    lengths: list[int] = []
    with suppress(struct.error, IndexError, StopIteration):  # what is wrong with the file is for calamine to say
        for length in _text_lengths(_shared_text_records(_workbook_stream(raw))):
            lengths.append(length)
    places = (int.from_bytes(cell[1], "little") for cell in _SHARED_CELL.finditer(raw))
    return sum(lengths[place] for place in places if place < len(lengths))


def _allocation(raw: bytes) -> tuple[int, bytes]:
    """The size of a sector, and the allocation tables that the header lists ([MS-CFB] 2.2, 2.3)."""
    sector_shift, *tables = _HEADER.unpack_from(raw)
    size: int = 2**sector_shift
    return size, b"".join(struct.unpack_from(f"{size}s", raw, (each + 1) * size)[0] for each in tables if each >= 0)


def _workbook_stream(raw: bytes) -> bytes:
    """Past the sectors that those tables cover, it is taken to go straight on."""
    size, table = _allocation(raw)
    following = [sector for (sector,) in struct.iter_unpack("<i", table)]
    sector = next(at // size for at in range(size, len(raw), size) if raw.startswith(_WORKBOOK_START, at)) - 1
    sectors: list[bytes] = []
    while sector >= 0 and len(sectors) < len(raw) // size:
        sectors.append(raw[(sector + 1) * size : (sector + 2) * size])
        sector = following[sector] if sector < len(following) else sector + 1
    return b"".join(sectors)


def _shared_text_records(stream: bytes) -> list[bytes]:
    records: list[bytes] = []
    at = 0
    while True:
        kind, length = struct.unpack_from("<HH", stream, at)
        if kind == (_CONTINUE if records else _SHARED_TEXTS):
            records.append(stream[at + 4 : at + 4 + length])
        elif records or kind == _END:
            return records
        at += 4 + length


def _text_lengths(records: list[bytes]) -> Iterator[int]:
    """[MS-XLS] 2.5.293. Where a text goes on in the next record, that says anew how wide its characters are."""
    data, ends, at = b"".join(records), list(accumulate(map(len, records))), 8
    while at < len(data):
        left, flags = struct.unpack_from("<HB", data, at)
        more = struct.Struct(("<H" if flags & _RICH else "<") + ("I" if flags & _PHONETIC else ""))
        counts = more.unpack_from(data, at + 3)
        trailer = (4 * counts[0] if flags & _RICH else 0) + (counts[-1] if flags & _PHONETIC else 0)
        end, at, length = ends[bisect_right(ends, at)], at + 3 + more.size, 0
        while True:
            width = 2 if flags & _WIDE else 1
            taken = min(left, max(end - at, 0) // width)
            at, left, length = at + taken * width, left - taken, length + taken * width
            if not left:
                break
            flags, at, end = data[end], end + 1, ends[bisect_right(ends, end)]
        at += trailer
        yield length
