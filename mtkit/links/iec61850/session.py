"""An MMS association over a tapped socket. This is where the client library's private names are used."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from open61850.mms import AssociationError, AssociationParameters, InformationReport, MmsClient, MmsError
from open61850.mms.association import association_request, decode_association_response
from open61850.mms.transport import IsoConnection, TransportError, connection_request, recv_tpkt, send_tpkt

from mtkit.catalog import Wording
from mtkit.links.base import Cause, LinkError
from mtkit.links.taps import TappedSocket
from mtkit.links.tcp import Peer

say = Wording(__file__)

PROTOCOL = "IEC 61850"
_COTP_CONNECTION_CONFIRM = 0xD0


class _Client(MmsClient):
    def _receive_loop(self) -> None:
        # The library's loop dies of some undecodable bytes and leaves the client looking connected.
        try:
            super()._receive_loop()
        except Exception:
            self.close()


def associate(peer: Peer, on_report: Callable[[InformationReport], None], on_close: Callable[[], None]) -> MmsClient:
    sock = peer.connect(on_close)
    try:
        with explained(peer, connection_lost="hung_up"):
            transport = _open_transport(sock)
            transport.send(association_request(AssociationParameters()))
            association = decode_association_response(_answered(transport.recv()))
    except LinkError:
        sock.close()
        raise
    sock.settimeout(None)
    client = _Client(
        transport, on_information_report=on_report, request_timeout=peer.timeout_s, association=association
    )
    client._start()
    return client


def _open_transport(sock: TappedSocket) -> IsoConnection:
    send_tpkt(sock, connection_request())
    confirm = _answered(recv_tpkt(sock))
    if len(confirm) < 2 or confirm[1] & 0xF0 != _COTP_CONNECTION_CONFIRM:
        raise TransportError("no COTP connection confirm")
    return IsoConnection(sock, tpdu_size=IsoConnection._negotiated_tpdu_size(confirm))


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
    except (MmsError, ValueError, LookupError) as error:
        raise LinkError(Cause.of("bad_answer", say.inconclusive("bad_answer", peer=peer, reason=error))) from None
