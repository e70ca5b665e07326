"""Sending MMS messages in one piece. This is where the transport's private names are used."""

import socket
from typing import cast

from open61850.mms.transport import IsoConnection


class _Gathered(bytearray):
    sendall = bytearray.extend


class GatheringConnection(IsoConnection):
    """The library writes each kilobyte by itself, and each write wakes the peer."""

    def send(self, user_data: bytes, *more: bytes) -> None:
        gathered = _Gathered()
        framing = IsoConnection(cast(socket.socket, gathered), tpdu_size=self._tpdu_size)
        for message in (user_data, *more):
            framing.send(message)
        with self._send_lock:
            self._sock.sendall(gathered)
