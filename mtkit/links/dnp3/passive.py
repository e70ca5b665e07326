"""Someone else's DNP3 connection, from its TCP bytes to requests, controls and responses. Nothing is sent."""

from collections import defaultdict
from dataclasses import dataclass, field

from py1815 import application, link, transport
from py1815.application import SEQUENCE_MODULUS, FunctionCode, Response

from mtkit.base.taps import Tap
from mtkit.links.captures.streams import Connection, Follower
from mtkit.links.dnp3.app.codec import decode
from mtkit.links.dnp3.app.messages import Ask, Heard, Mode, Request
from mtkit.links.dnp3.app.objects import COMMAND_GROUPS, STATIC_GROUPS, Item, Table
from mtkit.links.dnp3.app.requests import CONTROL_STEPS, RESTART_BIT
from mtkit.links.dnp3.app.responses import LARGEST_FRAGMENT, acceptance, heard_of
from mtkit.links.interface import Value

_MODES = {int(steps[-1]): mode for mode, steps in CONTROL_STEPS.items()}
_ASKS = {
    int(FunctionCode.READ): Ask.POLL,
    int(FunctionCode.DISABLE_UNSOLICITED): Ask.DISABLE,
    int(FunctionCode.ENABLE_UNSOLICITED): Ask.ENABLE,
} | dict.fromkeys((FunctionCode.SELECT, *_MODES), Ask.CONTROL)
_NO_ANSWER = (6, 8, 10, 12, 33)  # function codes
_SECRET = (*range(25, 31), 32, 33, 0x83)  # files, which take a password, and authentication
_TABLES = {group: table for table, group in STATIC_GROUPS.items()}
_CLASS_GROUP = 60
_USER_DATA = (link.PrimaryFunction.UNCONFIRMED_USER_DATA, link.PrimaryFunction.CONFIRMED_USER_DATA)
_MOST_STATIONS = 2000
_TRIP, _OFF = 0x80, (2, 4)  # of a relay block's code: pulse off and latch off


@dataclass(frozen=True, eq=False)
class Control:
    """One output that the master operated, or whose selection was not accepted."""

    address: int
    item: Item
    mode: Mode

    @property
    def value(self) -> Value:
        if self.item.group != COMMAND_GROUPS[Table.DO]:
            return self.item.value or 0
        code = self.item.raw[0] if self.item.raw else 0
        return not (code & _TRIP or code & 0x0F in _OFF)


class Bystander:
    """Told in the order of the wire, after the bytes were kept. An address is an outstation's."""

    def asked(self, address: int, master: int, request: Request) -> None: ...

    def unanswered(self, address: int, request: Request) -> None:
        """The master went on to its next request."""

    def heard(self, heard: Heard) -> None:
        """An answer whose request the capture lacks has `Ask.OTHER`."""

    def misaddressed(self, address: int, master: int) -> None:
        """A response went to this master address, and not to the one that asks."""

    def confirmed(self, address: int, unsolicited: bool) -> None:
        """Of the last response of that kind."""

    def operating(self, control: Control) -> None: ...

    def operated(self, control: Control, accepted: bool | None, detail: str) -> None:
        """Once for each `operating`, after the answer was `heard`. None without a clear one, as always in NO_ACK."""

    def garbled(self, detail: str) -> None:
        """Of the outstation's bytes, and never for what a hole or the start of the capture cut."""

    def lost(self) -> None:
        """There is a hole here."""

    def closed(self, by_client: bool | None) -> None: ...


@dataclass
class _Sender:
    """One direction of the talk with one address."""

    segments: transport.Reassembler = field(
        default_factory=lambda: transport.Reassembler(max_fragment=LARGEST_FRAGMENT)
    )
    frames: list[link.LinkFrame] = field(default_factory=list)  # of the fragment under way
    counted: link.LinkFrame | None = None
    was_reset: bool = False
    in_step: bool = False


@dataclass
class _Pending:
    request: Request
    function: int
    sequence: int  # of the next fragment of its answer
    controls: list[Control]
    begun: bool = False


class Passive(Follower):
    """`kept` gets whole link frames, and none of a function that may carry a credential."""

    def __init__(self, connection: Connection, kept: Tap, bystander: Bystander) -> None:
        self._kept, self._bystander = kept, bystander
        self._whole = connection.from_start  # nothing has been missed
        self._readers = {side: link.FrameReader() for side in (True, False)}
        self._unframed = 0  # of the server's bytes
        self._in_step = connection.from_start
        self._senders: dict[tuple[bool, int], _Sender] = defaultdict(_Sender)
        self._pending: dict[int, _Pending] = {}
        self._masters: dict[int, int] = {}
        self._last: dict[tuple[int, bool], tuple[Response, Request | None]] = {}

    def data(self, from_client: bool, data: bytes) -> None:
        frames = self._readers[from_client].feed(data)
        for frame in frames:
            self._take(from_client, frame)
        if not from_client:
            self._count_unframed(len(data) - sum(link.frame_size(len(frame.payload)) for frame in frames), bool(frames))

    def hole(self, from_client: bool) -> None:
        self._whole, self._readers[from_client] = False, link.FrameReader()
        if not from_client:
            self._in_step, self._unframed = False, 0
        for key in [key for key in self._senders if key[0] == from_client]:
            del self._senders[key]
        self._give_up_all()
        self._bystander.lost()

    def closed(self, by_client: bool | None) -> None:
        self._give_up_all()
        if by_client is not None:
            self._kept.closed()
        self._bystander.closed(by_client)

    def _count_unframed(self, more: int, any_frame: bool) -> None:
        """The library drops what fails its checksum without a word."""
        self._unframed = max(self._unframed + more, 0)
        if not self._in_step:
            self._in_step, self._unframed = any_frame, 0
        elif self._unframed >= link.MAX_FRAME:
            self._bystander.garbled(f"CRC: {self._unframed} bytes")
            self._unframed = 0

    def _take(self, from_client: bool, frame: link.LinkFrame) -> None:
        address = frame.destination if frame.from_master else frame.source
        if (from_client, address) not in self._senders and len(self._senders) >= 2 * _MOST_STATIONS:
            return
        sender = self._senders[from_client, address]
        if not (frame.is_primary and frame.function in _USER_DATA):
            if frame.is_primary and frame.function == link.PrimaryFunction.RESET_LINK_STATES:
                sender.counted, sender.was_reset = None, True
            self._keep(from_client, [frame])
            return
        if frame.function == link.PrimaryFunction.CONFIRMED_USER_DATA:
            if frame == sender.counted:
                return
            sender.counted = frame
        if frame.payload[:1] and frame.payload[0] & transport.FIR_MASK:
            sender.frames, sender.in_step = [], True
        if frame not in sender.frames[-1:] and len(sender.frames) < LARGEST_FRAGMENT:
            sender.frames.append(frame)
        try:
            if fragment := sender.segments.add(frame.payload):
                self._fragment(from_client, address, sender, fragment)
        except (transport.TransportError, application.ResponseError) as error:
            sender.frames = []
            if not frame.from_master and (self._whole or sender.in_step):
                self._bystander.garbled(f"{address}: {error}")

    def _keep(self, from_client: bool, frames: list[link.LinkFrame]) -> None:
        data = b"".join(link.build(each.control, each.destination, each.source, each.payload) for each in frames)
        (self._kept.sent if from_client else self._kept.received)(data)

    def _fragment(self, from_client: bool, address: int, sender: _Sender, fragment: bytes) -> None:
        frames, sender.frames = sender.frames, []
        if len(fragment) > 1 and fragment[1] in _SECRET:
            return
        self._keep(from_client, frames)
        if frames[-1].from_master:
            if len(fragment) > 1:
                self._masters[address] = frames[-1].source
                self._request(address, frames[-1].source, fragment)
        elif self._masters.get(address, frames[-1].destination) != frames[-1].destination:
            self._bystander.misaddressed(address, frames[-1].destination)
        else:
            frame_size = max(link.frame_size(len(frame.payload)) for frame in frames)
            unreset = self._whole and sender.counted in frames and not sender.was_reset
            self._response(address, application.parse_response(fragment), frame_size, unreset)

    def _request(self, address: int, master: int, fragment: bytes) -> None:
        header, function, body = application.AppControl.from_byte(fragment[0]), fragment[1], fragment[2:]
        if function == FunctionCode.CONFIRM:
            last = self._last.get((address, header.uns))
            if last and last[0].control.sequence == header.sequence:
                self._bystander.confirmed(address, header.uns)
            return
        if (earlier := self._give_up(address)) and not earlier.begun:
            self._bystander.unanswered(address, earlier.request)
        request = _request_of(fragment)
        self._bystander.asked(address, master, request)
        items = decode(body).items if request.ask is Ask.CONTROL else []
        mode = _MODES.get(function, Mode.SELECT)
        controls = [Control(address, item, mode) for item in items if item.group in COMMAND_GROUPS.values()]
        for control in controls if function in _MODES else ():
            self._bystander.operating(control)
        self._pending[address] = _Pending(request, function, header.sequence, controls)
        if function in _NO_ANSWER:
            self._give_up(address)

    def _response(self, address: int, response: Response, frame_size: int, unreset: bool) -> None:
        header, pending = response.control, None if response.unsolicited else self._pending.get(address)
        if pending and (header.sequence != pending.sequence or header.fir == pending.begun):
            pending = None
        last, request = self._last.get((address, response.unsolicited), (None, None))
        repeated = pending is None and response == last
        if not (repeated or response.unsolicited):
            request = pending.request if pending else Request(Ask.OTHER)
        self._last[address, response.unsolicited] = response, request
        heard = heard_of(address, request, response, repeated=repeated, frame_size=frame_size, unreset=unreset)
        self._bystander.heard(heard)
        if pending:
            pending.begun, pending.sequence = True, (pending.sequence + 1) % SEQUENCE_MODULUS
            self._answered(pending, heard)
            if header.fin:
                del self._pending[address]

    def _answered(self, pending: _Pending, heard: Heard) -> None:
        controls, pending.controls = pending.controls, []
        for place, control in enumerate(controls):
            echoes = heard.items[place : place + 1] if len(heard.items) == len(controls) else heard.items
            accepted, detail = acceptance(control.item, echoes, heard.refusal, heard.problem)
            if pending.function == FunctionCode.SELECT:
                if accepted:
                    continue
                self._bystander.operating(control)
            self._bystander.operated(control, accepted, detail and f"{FunctionCode(pending.function).name}: {detail}")

    def _give_up(self, address: int) -> _Pending | None:
        pending = self._pending.pop(address, None)
        for control in pending.controls if pending and pending.function in _MODES else ():
            self._bystander.operated(control, None, "")
        return pending

    def _give_up_all(self) -> None:
        for address in list(self._pending):
            self._give_up(address)


def _request_of(fragment: bytes) -> Request:
    function, body = fragment[1], fragment[2:]
    if body.startswith(RESTART_BIT[:2]) and function in (FunctionCode.READ, FunctionCode.WRITE):
        return Request(Ask.KEEP_ALIVE if function == FunctionCode.READ else Ask.CLEAR_RESTART)
    ask = _ASKS.get(function, Ask.OTHER)
    if ask in (Ask.CONTROL, Ask.OTHER):
        return Request(ask)
    try:
        headers = application.parse_request(fragment).headers
    except application.RequestError:
        return Request(Ask.OTHER)
    classes = tuple(each.variation - 1 for each in headers if each.group == _CLASS_GROUP)
    return Request(ask, classes, next((_TABLES[each.group] for each in headers if each.group in _TABLES), None))
