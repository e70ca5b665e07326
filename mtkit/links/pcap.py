"""A pcap file of the bytes that crossed a link's sockets. The TCP and IP headers are rebuilt around them."""

import contextlib
import ipaddress
import os
import socket
import struct
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mtkit.base.taps import Tap

_PCAP_MAGIC = 0xA1B2C3D4
_FILE_HEAD, _PACKET_HEAD = struct.Struct("<IHHiIII"), struct.Struct("<IIII")
_LINKTYPE_RAW_IP = 101
_FIN, _SYN, _PUSH, _ACK = 0x01, 0x02, 0x08, 0x10
_LARGEST_SEGMENT = 32_768
_HOP_LIMIT = 64


class Capture:
    def __init__(self, path: Path, now: Callable[[], float]) -> None:
        self._now = now
        self._file = path.open("ab", buffering=0)
        self.lock = threading.RLock()
        self.packets = _packets_in(path)  # a resumed run adds to its capture
        self.last_sent = self.last_received = 0  # packet numbers, as Wireshark shows them
        if not self._file.tell():
            self._write(_FILE_HEAD.pack(_PCAP_MAGIC, 2, 4, 0, 0, 0xFFFF, _LINKTYPE_RAW_IP))

    def tap(self, sock: socket.socket) -> Tap:
        """For a socket that this side connected."""
        return self.between(sock.getsockname(), sock.getpeername())

    def between(self, client: tuple[Any, ...], server: tuple[Any, ...]) -> Tap:
        return _Stream(self, _Host(client), _Host(server))

    def add(self, packet: bytes) -> None:
        seconds, microseconds = divmod(round(self._now() * 1e6), 1_000_000)
        with self.lock:
            self.packets += 1
            self._write(_PACKET_HEAD.pack(seconds, microseconds, len(packet), len(packet)) + packet)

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
        self._shut = self._peer_closed = False
        self._segment(client, server, _SYN)
        self._segment(server, client, _SYN | _ACK)
        self._segment(client, server, _ACK)

    def sent(self, data: bytes) -> None:
        for start in range(0, len(data), _LARGEST_SEGMENT):
            part = data[start : start + _LARGEST_SEGMENT]
            self._capture.last_sent = self._segment(self._client, self._server, _PUSH | _ACK, part)

    def received(self, data: bytes) -> None:
        if data:
            self._capture.last_received = self._segment(self._server, self._client, _PUSH | _ACK, data)
        elif not (self._shut or self._peer_closed):  # after our own shutdown, the end of the data says nothing
            self._peer_closed = True
            self._segment(self._server, self._client, _FIN | _ACK)

    def shut(self) -> None:
        self._shut = True

    def closed(self) -> None:
        self._shut = True
        self._segment(self._client, self._server, _FIN | _ACK)

    def _segment(self, source: _Host, target: _Host, flags: int, payload: bytes = b"") -> int:
        with self._capture.lock:
            fields = (source.port, target.port, source.sequence, target.sequence, 5 << 4, flags, 0xFFFF, 0, 0)
            segment = struct.pack("!HHIIBBHHH", *fields) + payload
            source.sequence = (source.sequence + len(payload) + bool(flags & (_SYN | _FIN))) % 2**32
            self._capture.add(_ip_header(source.ip, target.ip, len(segment)) + segment)
            return self._capture.packets


def _packets_in(path: Path) -> int:
    count = 0
    with path.open("rb") as file:
        file.seek(_FILE_HEAD.size)
        while len(head := file.read(_PACKET_HEAD.size)) == _PACKET_HEAD.size:
            file.seek(_PACKET_HEAD.unpack(head)[2], os.SEEK_CUR)
            count += 1
    return count


def _ip_header(source: bytes, target: bytes, length: int) -> bytes:
    if len(source) == 16:
        return struct.pack("!IHBB", 6 << 28, length, socket.IPPROTO_TCP, _HOP_LIMIT) + source + target
    head = struct.pack("!BBHIBB", 0x45, 0, 20 + length, 0, _HOP_LIMIT, socket.IPPROTO_TCP)
    checksum = -sum(struct.unpack("!9H", head + source + target)) % 0xFFFF
    return head + struct.pack("!H", checksum) + source + target
