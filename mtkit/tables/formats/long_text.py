"""A text file that is read piece by piece, so that it is never in memory whole."""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from io import BytesIO
from pathlib import Path
from typing import Self

from mtkit.base.decoding import begun_anew, likely_encodings
from mtkit.tables.progress import each_of

PIECE_BYTES = 2**21
_HEAD_BYTES = 2**20
_END_BYTES = 2**17
_DOS_END = b"\x1a"  # its end-of-file sign


@dataclass(frozen=True)
class LongText:
    path: Path
    size: int  # what a logger adds meanwhile is left out
    encoding: str
    held: bytes | None = field(repr=False)  # the file, if it is in memory already
    head: str = ""
    tail: str = ""

    @classmethod
    def of(cls, path: Path, size: int, held: bytes | None = None) -> Self | None:
        """None for what is no text."""
        for encoding in likely_encodings(next(cls(path, size, "", held)._stored(), b"")):
            text, tail = cls(path, size, encoding, held), b""
            try:
                for chunk in text._as_utf8():
                    if b"\0" in chunk:
                        break
                    tail = (tail + chunk[-_END_BYTES:])[-_END_BYTES:]
                else:
                    return replace(text, head=text._head(), tail=tail.removesuffix(_DOS_END).decode(errors="ignore"))
            except UnicodeError:
                continue
        return None

    def last_line(self) -> int:
        return sum(len(piece.splitlines()) for piece in self.pieces())

    def pieces(self) -> Iterator[bytes]:
        """Whole lines, in UTF-8."""
        unfinished: list[bytes | memoryview] = []
        for number, decoded in enumerate(self._as_utf8()):
            chunk = decoded if number else decoded.removeprefix(codecs.BOM_UTF8)  # a second mark
            if end := chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, -1) + 1:
                yield b"".join([*unfinished, memoryview(chunk)[:end]])
                unfinished = []
            unfinished.append(chunk[end:])
        if last := b"".join(unfinished).removesuffix(_DOS_END):
            yield last

    def _head(self) -> str:
        head = b""
        for piece in self.pieces():
            if len(head := head + piece) >= _HEAD_BYTES:
                break
        return head.decode()

    def _as_utf8(self) -> Iterator[bytes]:
        decoder = codecs.getincrementaldecoder(self.encoding)()
        for chunk in self._stored():
            same = self.encoding in ("utf-8", "cp950") and chunk.isascii() and not decoder.getstate()[0]
            yield chunk if same else decoder.decode(chunk).encode()
        decoder.decode(b"", final=True)

    def _stored(self) -> Iterator[bytes]:
        for start in each_of(range(0, self.size, PIECE_BYTES), "reading" if self.head else "scanning"):
            # Not kept open: whoever reads only the head never comes back.
            with self.path.open("rb") if self.held is None else BytesIO(self.held) as file:
                file.seek(start)
                chunk = file.read(wanted := min(PIECE_BYTES, self.size - start))
            if len(chunk) < wanted:
                raise begun_anew(self.path)
            yield chunk
