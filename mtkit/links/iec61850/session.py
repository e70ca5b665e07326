"""An MMS association over a tapped socket. This is where the client library's private names are used."""

import struct
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import lru_cache

from open61850 import ber
from open61850.mms import AssociationError, AssociationParameters, InformationReport, MmsClient, MmsError, pdu
from open61850.mms.association import association_request, decode_association_response
from open61850.mms.client import _Pending
from open61850.mms.errors import MmsProtocolError, ServiceError
from open61850.mms.reference import Name, data_set_object_name, to_object_name
from open61850.mms.transport import TransportError, connection_request, recv_tpkt, send_tpkt
from open61850.mms.types import MmsType, get_variable_access_attributes_response

from mtkit.base.catalog import Wording
from mtkit.base.taps import Tap, TappedSocket
from mtkit.links.iec61850.refusals import says_too_large
from mtkit.links.iec61850.sending import GatheringConnection
from mtkit.links.interface import Cause, LinkError
from mtkit.links.tcp import Peer

say = Wording(__file__)

PROTOCOL = "IEC 61850"
_COTP_CONNECTION_CONFIRM = 0xD0
_LARGEST_MESSAGE_MB = 4  # servers agree to about 64 KB
_MOST_NAMES = 500_000  # in one list
_MOST_PAGES = 10_000
MOST_IN_ONE_READ = 40
_BYTES_A_NAME = 100  # in a request, with room for the request's own head
_ASSOCIATION_WAITS = 2  # the transport's confirm, and the association's answer

BAD_ANSWERS = (MmsError, ValueError, LookupError, OverflowError, RecursionError, struct.error)

_type_in = lru_cache(64)(get_variable_access_attributes_response)  # every bid code has the same few


class _Guard(Tap):
    """Ends an answer that never would: a socket's time-out starts afresh with each byte."""

    def __init__(self) -> None:
        self.deadline: float | None = None
        self.unfinished = 0  # bytes since the last whole message

    def received(self, data: bytes) -> None:
        self.unfinished += len(data)
        if self.unfinished > _LARGEST_MESSAGE_MB * 2**20:
            raise MmsProtocolError(f"a message of more than {_LARGEST_MESSAGE_MB} MB")
        if self.deadline is not None and time.monotonic() > self.deadline:
            raise TimeoutError


class _Transport(GatheringConnection):
    def __init__(self, sock: TappedSocket, guard: _Guard) -> None:
        send_tpkt(sock, connection_request())
        confirm = _answered(recv_tpkt(sock))
        if len(confirm) < 2 or confirm[1] & 0xF0 != _COTP_CONNECTION_CONFIRM:
            raise TransportError("no COTP connection confirm")
        super().__init__(sock, tpdu_size=self._negotiated_tpdu_size(confirm))
        self._guard = guard

    def recv(self) -> bytes | None:
        message = super().recv()
        self._guard.unfinished = 0
        return message


class Client(MmsClient):
    _conn: _Transport
    _takes_several = True  # as it agreed to
    reads_whole = False  # whether `read_data_set` is worth a try

    def get_name_list(self, object_class: int, domain: str | None = None, *, max_pages: int = _MOST_PAGES) -> list[str]:
        """The library's own cuts an endless list off without a word, so that points would seem to be absent."""
        names: list[str] = []
        for _ in range(max_pages):
            request = pdu.get_name_list_request(object_class, domain, names[-1] if names else None)
            page, more_follows = pdu.get_name_list_response(self._service(request, pdu.SERVICE_GET_NAME_LIST))
            if not (more_follows and page):
                return names + page
            if page[-1:] == names[-1:] or len(names) + len(page) > _MOST_NAMES:
                break
            names += page
        raise LinkError(
            Cause.of("endless_names", say.inconclusive("endless_names", names=_MOST_NAMES, pages=max_pages))
        )

    def get_type(self, name: Name) -> MmsType:
        return _type_in(bytes(self._service(_type_request(name), pdu.SERVICE_GET_VARIABLE_ACCESS_ATTRIBUTES)))

    def get_types(self, names: Sequence[Name]) -> list[MmsType | None]:
        """Several requests at a time. None for each that is left to `get_type`, which will say what is wrong."""
        answers: list[object] = []
        while len(answers) < len(names) and self._slots and self._takes_several:
            with ExitStack() as held:
                count = 0
                while len(answers) + count < len(names) and self._slots.acquire(not count):
                    held.callback(self._slots.release)
                    count += 1
                answers += self._together([_type_request(name) for name in names[len(answers) :][:count]])
        types = [_type_in(bytes(each.content)) if isinstance(each, pdu.ConfirmedResponse) else None for each in answers]
        return types + [None] * (len(names) - len(types))

    def _together(self, services: Sequence[bytes]) -> list[object]:
        with self._lock:
            if not self.is_connected:  # nothing would end the wait
                raise ConnectionResetError
            waiting = {next(self._invoke_ids): _Pending() for _ in services}
            self._pending.update(waiting)
        self._conn.send(*map(pdu.wrap, map(pdu.confirmed_request, waiting, services)))
        if not all(pending.done.wait(self.request_timeout) for pending in reversed(waiting.values())):
            self._takes_several = False
        return [pending.response for pending in waiting.values()]

    def read_data_set(self, name: str) -> list[pdu.AccessResult]:
        variables = ber.encode_tlv(0xA1, ber.encode_tlv(0xA1, pdu.encode_object_name(data_set_object_name(name))))
        request = ber.encode_tlv(ber.make_tag(pdu.SERVICE_READ, constructed=True), variables)
        return pdu.read_response(self._service(request, pdu.SERVICE_READ))

    def read_many(self, names: Sequence[Name]) -> list[pdu.AccessResult]:
        """In as many requests as it takes for each, and its answer, to fit the server's PDU."""
        agreed = self.association and self.association.max_pdu_size
        most = min(max(agreed // _BYTES_A_NAME, 1), MOST_IN_ONE_READ) if agreed else MOST_IN_ONE_READ
        return [each for first in range(0, len(names), most) for each in self._read_part(names[first : first + most])]

    def _read_part(self, names: Sequence[Name]) -> list[pdu.AccessResult]:
        try:
            return super().read_many(names)
        except ServiceError as error:
            if len(names) == 1 or not says_too_large(error):
                raise
        return self._read_part(names[: len(names) // 2]) + self._read_part(names[len(names) // 2 :])

    def _receive_loop(self) -> None:
        # The library's loop dies of some undecodable bytes and leaves the client looking connected.
        try:
            super()._receive_loop()
        except Exception:
            self.close()


def _type_request(name: Name) -> bytes:
    return pdu.get_variable_access_attributes_request(to_object_name(name))


def associate(peer: Peer, on_report: Callable[[InformationReport], None], on_close: Callable[[], None]) -> Client:
    guard = _Guard()
    sock = replace(peer, taps=(*peer.taps, lambda _: guard)).connect(on_close)
    guard.deadline = time.monotonic() + _ASSOCIATION_WAITS * peer.timeout_s
    try:
        with explained(peer, connection_lost="hung_up"):
            transport = _Transport(sock, guard)
        with explained(peer):
            association = decode_association_response(_ask_to_associate(peer, transport))
    except LinkError:
        sock.close()
        raise
    guard.deadline = None
    sock.settimeout(None)
    client = Client(transport, on_information_report=on_report, request_timeout=peer.timeout_s, association=association)
    client._start()
    return client


def _ask_to_associate(peer: Peer, transport: _Transport) -> bytes:
    try:
        transport.send(association_request(AssociationParameters()))
        return _answered(transport.recv())
    except ConnectionError:  # all that libiec61850 says to a client without the password
        raise LinkError(Cause.of("turned_away", say.inconclusive("turned_away", peer=peer))) from None


def _answered(answer: bytes | None) -> bytes:
    if answer is None:
        raise ConnectionResetError
    return answer


@contextmanager
def explained(peer: Peer, connection_lost: str = "lost") -> Iterator[None]:
    """Turns whatever the library raises into a cause that a person can act on."""
    try:
        yield
    except TimeoutError:
        raise peer.error("silent", PROTOCOL) from None
    except TransportError:
        raise peer.error("other_protocol", PROTOCOL) from None
    except OSError:
        raise peer.error(connection_lost, PROTOCOL) from None
    except AssociationError as error:
        raise LinkError(Cause.of("rejected", say.inconclusive("rejected", peer=peer, reason=error))) from None
    except BAD_ANSWERS as error:
        raise LinkError(Cause.of("bad_answer", say.inconclusive("bad_answer", peer=peer, reason=error))) from None
