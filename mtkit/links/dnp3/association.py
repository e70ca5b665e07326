"""The master's side of the talk with one outstation address: bytes in, bytes out, no socket and no clock.

py1815's own association hides repeats, broken segments and all but the last fragment's indications.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from py1815 import link, transport
from py1815.application import (
    SEQUENCE_MODULUS,
    FunctionCode,
    IIN2Bit,
    IINBit,
    Response,
    ResponseError,
    build_confirm,
    build_request,
    parse_response,
)

from mtkit.links.dnp3.objects import Item, decode

_LARGEST_FRAGMENT = 65_536  # far above the usual 2,048, so that an oversized one can be seen
_REFUSALS = (IIN2Bit.FUNC_NOT_SUPPORTED, IIN2Bit.OBJECT_UNKNOWN, IIN2Bit.PARAM_ERROR)


@dataclass(frozen=True)
class Fragment:
    address: int
    response: Response  # its control bits, indications and bytes
    items: list[Item]
    problem: str  # why the rest of it could not be decoded
    repeated: bool  # sent again, for want of a confirmation


@dataclass
class Answer:
    """The fragments that answer one request."""

    sequence: int
    fragments: list[Fragment] = field(default_factory=list)

    @property
    def complete(self) -> bool:
        return bool(self.fragments) and self.fragments[-1].response.control.fin

    @property
    def items(self) -> list[Item]:
        return [item for fragment in self.fragments for item in fragment.items]

    @property
    def problem(self) -> str:
        return next((fragment.problem for fragment in self.fragments if fragment.problem), "")

    @property
    def refusal(self) -> str:
        return ", ".join(bit.name for bit in _REFUSALS if self.indicates(bit))

    def indicates(self, bit: IINBit | IIN2Bit) -> bool:
        return any(fragment.response.iin.is_set(bit) for fragment in self.fragments)

    def is_continued_by(self, response: Response) -> bool:
        expected = (self.sequence + len(self.fragments)) % SEQUENCE_MODULUS
        in_turn = response.control.sequence == expected and response.control.fir == (not self.fragments)
        return in_turn and not (self.complete or response.unsolicited)


class Association:
    def __init__(
        self, master: int, address: int, on_fragment: Callable[[Fragment], None], on_garbled: Callable[[str], None]
    ) -> None:
        self._master, self._address = master, address
        self._on_fragment, self._on_garbled = on_fragment, on_garbled
        self._reassembler = transport.Reassembler(max_fragment=_LARGEST_FRAGMENT)
        self._sequence = self._segments_sent = 0
        self._answer: Answer | None = None
        self._last: dict[bool, Response] = {}  # the last one taken, unsolicited and not
        self._last_counted: link.LinkFrame | None = None
        self._owed = b""
        # Confirming makes an outstation forget its events, so one that was never asked anything is left alone.
        self.confirming = False
        self.may_confirm = True  # not while the events belong to another master

    def request(self, function: FunctionCode, body: bytes) -> tuple[bytes, Answer]:
        """What to send, and the answer, which fills as it comes."""
        self.confirming = self.confirming or self._answer is None
        self._answer = Answer(self._sequence)
        request = build_request(function, sequence=self._sequence, body=body)
        self._sequence = (self._sequence + 1) % SEQUENCE_MODULUS
        return self._confirmation() + self._frames(request), self._answer

    def receive(self, frame: link.LinkFrame) -> bytes:
        """What to send back."""
        if not frame.is_primary:
            return b""
        if frame.function == link.PrimaryFunction.UNCONFIRMED_USER_DATA:
            return self._take_segment(frame.payload)
        if frame.function == link.PrimaryFunction.CONFIRMED_USER_DATA:
            again, self._last_counted = frame == self._last_counted, frame
            return self._link_reply(link.SecondaryFunction.ACK) + (b"" if again else self._take_segment(frame.payload))
        if frame.function == link.PrimaryFunction.REQUEST_LINK_STATUS:
            return self._link_reply(link.SecondaryFunction.LINK_STATUS)
        if frame.function in (link.PrimaryFunction.RESET_LINK_STATES, link.PrimaryFunction.TEST_LINK_STATES):
            self._last_counted = None
            return self._link_reply(link.SecondaryFunction.ACK)
        return self._link_reply(link.SecondaryFunction.NOT_SUPPORTED)

    def _take_segment(self, segment: bytes) -> bytes:
        try:
            whole = self._reassembler.add(segment)
            return self._take_response(parse_response(whole)) if whole else b""
        except (transport.TransportError, ResponseError) as error:
            self._on_garbled(f"{self._address}: {error}")
            return b""

    def _take_response(self, response: Response) -> bytes:
        answer = self._answer if self._answer and self._answer.is_continued_by(response) else None
        repeated = answer is None and response == self._last.get(response.unsolicited)
        if not (answer or repeated or response.unsolicited):
            return b""  # it answers a request that was given up. Unconfirmed, its events will come again.
        self._last[response.unsolicited] = response
        fragment = Fragment(self._address, response, *decode(response.body), repeated)
        self._on_fragment(fragment)
        if answer:
            answer.fragments.append(fragment)
        if response.control.con:
            self._owed = build_confirm(sequence=response.control.sequence, unsolicited=response.unsolicited)
        return self._confirmation()

    def _confirmation(self) -> bytes:
        if not (self.may_confirm and self.confirming and self._owed):
            return b""
        owed, self._owed = self._owed, b""
        return self._frames(owed)

    def _frames(self, fragment: bytes) -> bytes:
        control = link.control_byte(from_master=True, primary=True, function=link.PrimaryFunction.UNCONFIRMED_USER_DATA)
        segments = transport.segment(fragment, first_sequence=self._segments_sent)
        self._segments_sent += len(segments)
        return b"".join(link.build(control, self._address, self._master, segment) for segment in segments)

    def _link_reply(self, function: link.SecondaryFunction) -> bytes:
        control = link.control_byte(from_master=True, primary=False, function=function)
        return link.build(control, self._address, self._master)
