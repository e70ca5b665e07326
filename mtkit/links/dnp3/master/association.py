"""The master's side of the talk with one outstation address: bytes in, bytes out, no socket and no clock.

py1815's own association hides repeats, broken segments and all but the last fragment's indications.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from py1815 import application, link, transport
from py1815.application import SEQUENCE_MODULUS, FunctionCode, Response

from mtkit.links.dnp3.app.messages import Heard, Request
from mtkit.links.dnp3.app.objects import Item
from mtkit.links.dnp3.app.responses import LARGEST_FRAGMENT, REFUSALS, heard_of


@dataclass
class Answer:
    """The fragments that answer one request."""

    request: Request
    sequence: int
    on_fragment: Callable[[Heard], None]
    fragments: list[Heard] = field(default_factory=list)

    @property
    def complete(self) -> bool:
        return bool(self.fragments) and self.fragments[-1].final

    @property
    def items(self) -> list[Item]:
        return [item for fragment in self.fragments for item in fragment.items]

    @property
    def problem(self) -> str:
        return next((fragment.problem for fragment in self.fragments if fragment.problem), "")

    @property
    def refusal(self) -> str:
        return ", ".join(bit.name for bit in REFUSALS if any(bit.name in each.refusal for each in self.fragments))

    def is_continued_by(self, response: Response) -> bool:
        expected = (self.sequence + len(self.fragments)) % SEQUENCE_MODULUS
        in_turn = response.control.sequence == expected and response.control.fir == (not self.fragments)
        return in_turn and not (self.complete or response.unsolicited)


class Association:
    def __init__(
        self, master: int, address: int, on_heard: Callable[[Heard], bool], on_garbled: Callable[[str], None]
    ) -> None:
        self._master, self._address = master, address
        self._on_heard, self._on_garbled = on_heard, on_garbled
        self._reassembler = transport.Reassembler(max_fragment=LARGEST_FRAGMENT)
        self._sequence = self._segments_sent = self._largest_frame = 0
        self._answer: Answer | None = None
        self._last: dict[bool, Response] = {}  # the last one taken, unsolicited and not
        self._last_counted: link.LinkFrame | None = None
        self._owed = b""
        self._link_was_reset = self._unreset = False
        self._unsolicited_before = self._unsolicited_since = False  # on either side of the last request

    @property
    def was_crossed(self) -> bool:
        """Nothing has answered the last request, and an unsolicited response may explain that."""
        unanswered = self._answer is not None and not self._answer.fragments
        return unanswered and (self._unsolicited_before or self._unsolicited_since)

    def request(
        self, request: Request, function: FunctionCode, body: bytes, on_fragment: Callable[[Heard], None]
    ) -> tuple[bytes, Answer]:
        """What to send, and the answer, which fills as it comes."""
        self._answer = Answer(request, self._sequence, on_fragment)
        self._unsolicited_before, self._unsolicited_since = self._unsolicited_since, False
        fragment = application.build_request(function, sequence=self._sequence, body=body)
        self._sequence = (self._sequence + 1) % SEQUENCE_MODULUS
        return self._confirmation() + self._frames(fragment), self._answer

    def receive(self, frame: link.LinkFrame) -> bytes:
        """What to send back."""
        self._largest_frame = max(self._largest_frame, link.frame_size(len(frame.payload)))
        if frame.from_master or frame.destination != self._master or not frame.is_primary:
            return b""
        if frame.function == link.PrimaryFunction.UNCONFIRMED_USER_DATA:
            return self._take_segment(frame.payload)
        if frame.function == link.PrimaryFunction.CONFIRMED_USER_DATA:
            again, self._last_counted = frame == self._last_counted, frame
            self._unreset |= not self._link_was_reset
            return self._link_reply(link.SecondaryFunction.ACK) + (b"" if again else self._take_segment(frame.payload))
        if frame.function == link.PrimaryFunction.REQUEST_LINK_STATUS:
            return self._link_reply(link.SecondaryFunction.LINK_STATUS)
        if frame.function in (link.PrimaryFunction.RESET_LINK_STATES, link.PrimaryFunction.TEST_LINK_STATES):
            self._last_counted = None
            self._link_was_reset |= frame.function == link.PrimaryFunction.RESET_LINK_STATES
            return self._link_reply(link.SecondaryFunction.ACK)
        return self._link_reply(link.SecondaryFunction.NOT_SUPPORTED)

    def _take_segment(self, segment: bytes) -> bytes:
        try:
            whole = self._reassembler.add(segment)
            return self._take_response(application.parse_response(whole)) if whole else b""
        except (transport.TransportError, application.ResponseError) as error:
            self._on_garbled(f"{self._address}: {error}")
            return b""

    def _take_response(self, response: Response) -> bytes:
        answer = self._answer if self._answer and self._answer.is_continued_by(response) else None
        repeated = answer is None and response == self._last.get(response.unsolicited)
        if not (answer or repeated or response.unsolicited):
            return b""  # it answers a request that was given up. Unconfirmed, its events will come again.
        self._unsolicited_since |= response.unsolicited
        self._last[response.unsolicited] = response
        heard = self._heard(response, repeated)
        if not self._on_heard(heard):
            self._owed = b""  # a confirmation that is withheld is never sent, not even later
        elif response.control.con:
            self._owed = application.build_confirm(sequence=response.control.sequence, unsolicited=response.unsolicited)
        if answer:
            answer.fragments.append(heard)
            answer.on_fragment(heard)
        return self._confirmation()

    def _heard(self, response: Response, repeated: bool) -> Heard:
        frame_size, self._largest_frame = self._largest_frame, 0
        unreset, self._unreset = self._unreset, False
        request = self._answer.request if self._answer and not response.unsolicited else None
        return heard_of(self._address, request, response, repeated=repeated, frame_size=frame_size, unreset=unreset)

    def _confirmation(self) -> bytes:
        # Confirming makes an outstation forget its events, so one that was never asked anything is left alone.
        if not (self._answer and self._owed):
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
