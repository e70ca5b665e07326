"""The frames in pcap and pcapng files, one at a time."""

import heapq
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

import dpkt
from dpkt import pcap, pcapng

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError

say = Wording(__file__)

LIMIT_GB = 8  # of all files together
_LARGEST_BLOCK = 2**24
_LATEST_S = 2**33
_SECTION = b"\x0a\x0d\x0d\x0a"
_GZIP = b"\x1f\x8b"
_PCAP_FORMS = {  # by the first four bytes: the byte order, and the ticks of a second
    struct.pack(f"{order}I", magic): (order, ticks)
    for order in "<>"
    for magic, ticks in ((pcap.TCPDUMP_MAGIC, 1e6), (pcap.TCPDUMP_MAGIC_NANO, 1e9))
}


class Frame(NamedTuple):
    time: float
    link_type: int
    data: bytes


class CaptureFile:
    """dpkt's own readers take one interface, and end at a cut with an error. Real captures have more, and are cut."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.packets = 0
        self.cut_short = False  # or damaged: the packets before that place count

    def __iter__(self) -> Iterator[Frame]:
        self.packets = 0
        try:
            with self.path.open("rb") as file:
                magic = file.read(4)
                if magic != _SECTION and magic not in _PCAP_FORMS:
                    raise InputError(say("packed" if magic.startswith(_GZIP) else "no_capture"), self.path)
                file.seek(0)
                for frame in _pcapng(file) if magic == _SECTION else _pcap(file, *_PCAP_FORMS[magic]):
                    if not 0 <= frame.time < _LATEST_S:
                        raise ValueError(frame.time)
                    self.packets += 1
                    yield frame
        except OSError as error:
            raise InputError(say("unreadable", reason=error.strerror), self.path) from None
        except (struct.error, dpkt.Error, ValueError, IndexError):
            self.cut_short = True


def in_order(paths: list[Path]) -> list[CaptureFile]:
    """By their first packets, since a ring of files is not named in order. An empty one comes last."""
    files = [CaptureFile(path) for path in dict.fromkeys(paths)]
    began = {file: next((frame.time for frame in file), _LATEST_S) for file in files}
    if sum(file.path.stat().st_size for file in files) > LIMIT_GB * 2**30:
        raise InputError(say("too_large", limit=LIMIT_GB), files[0].path)
    return sorted(files, key=began.__getitem__)


def merged(files: Sequence[CaptureFile]) -> Iterator[tuple[CaptureFile, Frame]]:
    """By time, since files may overlap. They are `in_order`, so only those that do are open together."""
    heads: list[tuple[float, int, Frame, Iterator[Frame]]] = []

    def advance(number: int, frames: Iterator[Frame]) -> None:
        if frame := next(frames, None):
            heapq.heappush(heads, (frame.time, number, frame, frames))

    opened = 0
    while heads or opened < len(files):
        if opened < len(files) and (not heads or heads[0][1] == opened - 1):  # the last one opened has begun
            advance(opened, iter(files[opened]))
            opened += 1
            continue
        _, number, frame, frames = heapq.heappop(heads)
        yield files[number], frame
        advance(number, frames)


def _exactly(file: BinaryIO, size: int) -> bytes:
    if not 0 <= size <= _LARGEST_BLOCK or len(data := file.read(size)) < size:
        raise ValueError(size)
    return data


def _pcap(file: BinaryIO, order: str, ticks: float) -> Iterator[Frame]:
    header, record = (pcap.LEFileHdr if order == "<" else pcap.FileHdr)(_exactly(file, 24)), struct.Struct(f"{order}4I")
    while head := file.read(record.size):
        seconds, fraction, length, _ = record.unpack(head)
        yield Frame(seconds + fraction / ticks, header.linktype & 0xFFFF, _exactly(file, length))


def _pcapng(file: BinaryIO) -> Iterator[Frame]:
    order = "<"
    interfaces: list[tuple[int, float, int]] = []
    while head := file.read(12):
        if head.startswith(_SECTION):
            order, interfaces = "<" if head[8:9] == b"\x4d" else ">", []
        kind, length, interface = struct.unpack(f"{order}3I", head)
        body = _exactly(file, length - len(head))
        if kind == pcapng.PCAPNG_BT_IDB:
            interfaces.append(_interface(head + body, order))
        elif kind == pcapng.PCAPNG_BT_EPB:
            (link_type, ticks, offset), (high, low, size) = (
                interfaces[interface],
                struct.unpack_from(f"{order}3I", body),
            )
            yield Frame(offset + (high << 32 | low) / ticks, link_type, body[16 : 16 + size])


def _interface(data: bytes, order: str) -> tuple[int, float, int]:
    """Its link type, the ticks of a second, and the seconds to add."""
    block = (pcapng.InterfaceDescriptionBlockLE if order == "<" else pcapng.InterfaceDescriptionBlock)(data)
    options = {option.code: option.data for option in block.opts}
    resolution = options.get(pcapng.PCAPNG_OPT_IF_TSRESOL, b"\x06")[0]
    (offset,) = struct.unpack(f"{order}q", options.get(pcapng.PCAPNG_OPT_IF_TSOFFSET, bytes(8)))
    return block.linktype, (2 if resolution & 0x80 else 10) ** (resolution & 0x7F), offset
