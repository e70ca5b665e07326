"""Reading a capture: the bytes as they came, or written out in hexadecimal."""

import re
import string
import unicodedata
from pathlib import Path
from typing import Any

from mtkit.base import decoding as files
from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError, located
from mtkit.base.times import TAIPEI_OFFSET_S
from mtkit.tables.cells.time_spellings import DAY_S, read_stamp

from .frames import TAGS, decode
from .layout import Kind, Layout

say = Wording(__file__)

_LIMIT_MB = 16
_ZIP = b"PK\x03\x04"  # a workbook, which starts with a tag
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_PRINTABLE = frozenset(string.printable.encode())
_SHORTEST_TEXT = 2
_LEAST_ASCII_SHARE = 0.8
_COMMENT = re.compile(r"#.*|//.*|[\ufeff\u200b\x1a]")
_DUMP_LINES = (
    re.compile(r"[0-9a-f]{7,8}: (.*?)(?: {2}.*)?", re.IGNORECASE),  # xxd
    re.compile(r"[0-9a-f]{8} {2}(.*?) +\|.*\|", re.IGNORECASE),  # hexdump -C
)
_SEPARATORS = re.compile(r"[\s,;:-]+|\\x")
_HEX_WORD = re.compile(r"(?:0x|\$)?((?:[0-9a-f]{2})+)h?|0x([0-9a-f])", re.IGNORECASE)
_LONGEST_QUOTED = 30


def read_capture(path: Path, layout: Layout, dates: str | None, flag: str) -> dict[str, Any]:
    """What goes into the journal. `dates` are those of the daily reports, which carry none; `flag` gave them."""
    raw = files.read_bytes(path, limit_mb=_LIMIT_MB)
    text = _as_text(raw, path)
    data = raw if text is None else _from_hex(text, path)
    if not data:
        raise InputError(say("empty"), path)
    days = [_midnight(word, flag) for word in re.split(r"[,，、\s]+", dates or "") if word]
    reports = len(decode(data, layout).of(Kind.DAILY))
    if days and reports and len(days) != reports:
        raise InputError(say("date_count", reports=reports, dates=len(days), flag=flag), path)
    note = located(say("binary" if text is None else "hex", count=len(data)), path.name)
    return {"hex": data.hex(), "midnights": days[:reports], "notes": [note], "assumptions": []}


def is_capture(path: Path) -> bool:
    """Whether the file starts as a capture does, and not as a table."""
    if not path.is_file() or path.stat().st_size > _LIMIT_MB * 2**20:
        return False
    raw = files.read_bytes(path, limit_mb=_LIMIT_MB)
    if (text := _as_text(raw, path)) is not None:
        try:
            raw = _from_hex(next(filter(_content, text.splitlines()), ""), path)
        except InputError:
            return False
    return bool(raw) and raw[0] in TAGS and not raw.startswith(_ZIP)


def _as_text(raw: bytes, path: Path) -> str | None:
    """Hexadecimal text never starts with a tag, so a remark in a foreign code page does not make it binary."""
    if (text := _clean_text(raw, path)) is not None:
        return text
    printable = sum(byte in _PRINTABLE for byte in raw)
    return raw.decode("ascii", "replace") if raw[0] not in TAGS and printable >= _LEAST_ASCII_SHARE * len(raw) else None


def _clean_text(raw: bytes, path: Path) -> str | None:
    try:
        text, encoding = files.decode(raw, path)
    except InputError:
        return None
    if encoding in ("utf-16-le", "utf-16-be"):  # guessed from its zeros, of which frames have many too
        plain = sum(map(str.isascii, text))
        if plain < _SHORTEST_TEXT or plain < _LEAST_ASCII_SHARE * len(text):
            return None
    return None if _CONTROL.search(text) or (len(raw) == 1 and raw[0] in TAGS) else text


def _from_hex(text: str, path: Path) -> bytes:
    data, dumped = bytearray(), False
    for number, line in enumerate(map(_content, text.splitlines()), start=1):
        dump = _dumped(line)
        if line == "*":
            raise InputError(say("squeezed"), path, number)
        if dumped and dump is None and line.lower() == f"{len(data):08x}":  # hexdump ends with the length
            continue
        dumped = dumped or dump is not None
        for word in filter(None, _SEPARATORS.split(line if dump is None else dump)):
            match = _HEX_WORD.fullmatch(word)
            if match is None:
                raise InputError(say("not_hex", word=word[:_LONGEST_QUOTED]), path, number)
            data += bytes.fromhex(match[1] or f"0{match[2]}")
    return bytes(data)


def _content(line: str) -> str:
    line = unicodedata.normalize("NFKC", line).strip()
    return line if _dumped(line) else _COMMENT.sub("", line).strip()


def _dumped(line: str) -> str | None:
    """The bytes of a dump's line, without its offset and its characters."""
    return next((match[1] for pattern in _DUMP_LINES if (match := pattern.fullmatch(line))), None)


def _midnight(word: str, flag: str) -> int:
    stamp = read_stamp(unicodedata.normalize("NFKC", word))
    if not stamp.has_certain_date:
        raise InputError(say("bad_date", text=word), flag)
    return int(stamp.ymd) * DAY_S - TAIPEI_OFFSET_S
