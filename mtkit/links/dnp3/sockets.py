"""What the master and the outstations both do with a socket. It keeps a time-out, so that sending cannot hang."""

import contextlib
import socket

_CHUNK = 32_768


def receive(sock: socket.socket) -> bytes:
    """Waits for as long as it takes. Empty once the connection is over."""
    while True:
        try:
            return sock.recv(_CHUNK)
        except OSError as error:
            only_quiet = isinstance(error, TimeoutError) and error.errno is None  # Python's time-out, not TCP's
            if not only_quiet:
                return b""


def send(sock: socket.socket, data: bytes) -> None:
    """A failure ends the connection, which its reader then notices."""
    try:
        sock.sendall(data)
    except OSError:
        hang_up(sock)


def hang_up(sock: socket.socket) -> None:
    with contextlib.suppress(OSError):
        sock.shutdown(socket.SHUT_RDWR)
