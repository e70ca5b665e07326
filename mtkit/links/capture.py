"""A pcap file of the bytes that crossed a link's sockets. The TCP and IP headers are rebuilt around them."""

import contextlib
import ipaddress
import socket
import struct
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mtkit.links.taps import Tap

_PCAP_MAGIC = 0xA1B2C3D4
_LINKTYPE_RAW_IP = 101
_FIN, _SYN, _PUSH, _ACK = 0x01, 0x02, 0x08, 0x10
_LARGEST_SEGMENT = 32_768
_HOP_LIMIT = 64


class Capture:
    def __init__(self, path: Path, now: Callable[[], float]) -> None:
        self._now = now
        self._file = path.open("ab", buffering=0)
        self.lock = threading.RLock()
        self.packets = 0
        if not self._file.tell():
            self._write(struct.pack("<IHHiIII", _PCAP_MAGIC, 2, 4, 0, 0, 0xFFFF, _LINKTYPE_RAW_IP))

    def tap(self, sock: socket.socket) -> Tap:
        """For a socket that this side connected."""
        return _Stream(self, _Host(sock.getsockname()), _Host(sock.getpeername()))

    def add(self, packet: bytes) -> None:
        seconds, microseconds = divmod(round(self._now() * 1e6), 1_000_000)
        with self.lock:
            self.packets += 1
            self._write(struct.pack("<IIII", seconds, microseconds, len(packet), len(packet)) + packet)

    def close(self) -> None:
        with self.lock:
            self._file.close()

    def _write(self, data: bytes) -> None:
        # A full disk must not take the link down while outputs still need restoring. The journal reports it.
        with contextlib.suppress(OSError, ValueError):
            self._file.write(data)


class _Host:
    def __init__(self, address: tuple[Any, ...]) -> None:
        self.ip = ipaddress.ip_address(address[0].partition("%")[0]).packed
        self.port: int = address[1]
        self.sequence = 0


class _Stream(Tap):
    def __init__(self, capture: Capture, client: _Host, server: _Host) -> None:
        self._capture, self._client, self._server = capture, client, server
        self._segment(client, server, _SYN)
        self._segment(server, client, _SYN | _ACK)
        self._segment(client, server, _ACK)

    def sent(self, data: bytes) -> None:
        for start in range(0, len(data), _LARGEST_SEGMENT):
            self._segment(self._client, self._server, _PUSH | _ACK, data[start : start + _LARGEST_SEGMENT])

    def received(self, data: bytes) -> None:
        if data:
            self._segment(self._server, self._client, _PUSH | _ACK, data)

    def closed(self) -> None:
        self._segment(self._client, self._server, _FIN | _ACK)

    def _segment(self, source: _Host, target: _Host, flags: int, payload: bytes = b"") -> None:
        with self._capture.lock:
            fields = (source.port, target.port, source.sequence, target.sequence, 5 << 4, flags, 0xFFFF, 0, 0)
            segment = struct.pack("!HHIIBBHHH", *fields) + payload
            source.sequence = (source.sequence + len(payload) + bool(flags & (_SYN | _FIN))) % 2**32
            self._capture.add(_ip_header(source.ip, target.ip, len(segment)) + segment)


def _ip_header(source: bytes, target: bytes, length: int) -> bytes:
    if len(source) == 16:
        return struct.pack("!IHBB", 6 << 28, length, socket.IPPROTO_TCP, _HOP_LIMIT) + source + target
    head = struct.pack("!BBHIBB", 0x45, 0, 20 + length, 0, _HOP_LIMIT, socket.IPPROTO_TCP)
    checksum = -sum(struct.unpack("!9H", head + source + target)) % 0xFFFF
    return head + struct.pack("!H", checksum) + source + target
