"""One direction of a connection, cut into session messages (RFC 1006, ISO 8073 class 0)."""

import re
from collections.abc import Callable, Iterator

from open61850 import ber
from open61850.mms.pdu import SESSION_DATA

_HEAD, _DATA_HEAD = 4, 7  # TPKT's, and with COTP's
_DATA, _LAST = b"\x02\xf0", 0x80
_MESSAGE_START = re.compile(rb"\x03\x00..\x02\xf0[\x00\x80]\x01\x00\x01\x00\x61", re.DOTALL)
_START_LENGTH = 12
_LARGEST_MESSAGE = 4 * 2**20
_USER_DATA = (0xC1, 0xC2)  # session parameters
_AUTHENTICATION = {(0x60, 0xAC), (0x61, 0xAA)}  # ISO 8650-1: the calling value in an AARQ, the responding in an AARE


class Framer:
    """Only whole messages are kept: in a piece of one, a password could not be found."""

    def __init__(self, keep: Callable[[bytes], None], garbled: Callable[[str], None], *, in_step: bool) -> None:
        self._keep, self._garbled, self._in_step = keep, garbled, in_step
        self._unread = bytearray()
        self._packets: list[bytes] = []
        self._size = 0

    def lose_step(self) -> None:
        self._unread.clear()
        self._in_step, self._packets, self._size = False, [], 0

    def messages(self, data: bytes) -> Iterator[bytes]:
        """Those that carry MMS."""
        self._unread += data
        while packet := self._next_packet():
            if packet[_HEAD : _HEAD + 2] != _DATA:
                self._keep(packet if len(packet) == _HEAD + 1 + packet[_HEAD] else _blank(packet, _DATA_HEAD))
                continue
            self._packets.append(packet)
            self._size += len(packet)
            if packet[_DATA_HEAD - 1] & _LAST:
                packets, self._packets, self._size = self._packets, [], 0
                message = b"".join(each[_DATA_HEAD:] for each in packets)
                if message.startswith(SESSION_DATA):
                    self._keep(b"".join(packets))
                    yield message
                else:
                    self._keep(_refilled(packets, without_password(message)))

    def _next_packet(self) -> bytes | None:
        unread = self._unread
        while True:
            if not self._in_step:
                start = _MESSAGE_START.search(unread)
                if start is None:
                    del unread[:-_START_LENGTH]
                    return None
                del unread[: start.start()]
                self._in_step = True
            if len(unread) < _HEAD:
                return None
            length = unread[2] << 8 | unread[3]
            if unread[0] == 3 and length >= _DATA_HEAD and self._size <= _LARGEST_MESSAGE:
                break
            self._garbled("TPKT")
            self._in_step, self._packets, self._size = False, [], 0
            del unread[0]
        if len(unread) < length:
            return None
        packet = bytes(unread[:length])
        del unread[:length]
        return packet


def without_password(message: bytes) -> bytes:
    """A message that opens or ends an association. One that cannot be taken apart is blanked whole."""
    cleaned = bytearray(message)
    try:
        at, end = _session_unit(message, 0)
        if end != len(message):
            raise ValueError(end)
        while at < end:
            code, (start, at) = message[at], _session_unit(message, at)
            if code in _USER_DATA:
                _blank_authentication(cleaned, start, at, 0, secret=False)
    except (ValueError, IndexError, RecursionError):
        return _blank(message, 1)
    return bytes(cleaned)


def _session_unit(message: bytes, at: int) -> tuple[int, int]:
    """Where its content starts and ends (ISO 8327-1, 8.2.5)."""
    long = message[at + 1] == 0xFF
    start = at + (4 if long else 2)
    end = start + (int.from_bytes(message[at + 2 : start]) if long else message[at + 1])
    if end > len(message):
        raise ValueError(end)
    return start, end


def _blank_authentication(message: bytearray, at: int, end: int, parent: int, *, secret: bool) -> None:
    view = bytes(message[:end])
    while at < end:
        tlv = ber.decode_tlv(view, at)
        start, at = tlv.end - len(tlv.value), tlv.end
        hidden = secret or (parent, tlv.tag) in _AUTHENTICATION
        if ber.is_constructed(tlv.tag):
            _blank_authentication(message, start, at, tlv.tag, secret=hidden)
        elif hidden or (parent, tlv.tag) == (0x30, 0x81):  # or ACSE as plain octets, which are not looked into
            message[start:at] = b"*" * len(tlv.value)


def _blank(data: bytes, after: int) -> bytes:
    return data[:after].ljust(len(data), b"\0")


def _refilled(packets: list[bytes], message: bytes) -> bytes:
    whole, at = bytearray(), 0
    for packet in packets:
        size = len(packet) - _DATA_HEAD
        whole += packet[:_DATA_HEAD] + message[at : at + size]
        at += size
    return bytes(whole)
