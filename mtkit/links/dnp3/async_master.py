"""A master that waits on the event loop's clock, so that a simulated run skips the time-outs of silent outstations."""

import asyncio
import contextlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

from py1815 import link
from py1815.application import RESPONSE_HEADER_SIZE, FunctionCode, IINBit, class_header

from mtkit.base.clock import post, uninterrupted
from mtkit.links.dnp3 import controls
from mtkit.links.dnp3.association import Answer, Association, Fragment
from mtkit.links.dnp3.exchanges import Ask, Heard, Mode, Request
from mtkit.links.dnp3.layouts import Form, Table
from mtkit.links.dnp3.master import CLEAR_RESTART, Master
from mtkit.links.tcp import Peer

_FUNCTIONS = {
    Ask.POLL: FunctionCode.READ,
    Ask.KEEP_ALIVE: FunctionCode.READ,
    Ask.CLEAR_RESTART: FunctionCode.WRITE,
    Ask.DISABLE: FunctionCode.DISABLE_UNSOLICITED,
    Ask.ENABLE: FunctionCode.ENABLE_UNSOLICITED,
}
_BODIES = {Ask.KEEP_ALIVE: CLEAR_RESTART[:-1], Ask.CLEAR_RESTART: CLEAR_RESTART}  # the same header, less its value
_ACKNOWLEDGED = {Mode.SELECT: (FunctionCode.SELECT, FunctionCode.OPERATE), Mode.DIRECT: (FunctionCode.DIRECT_OPERATE,)}
_CLASS_BITS = {1: IINBit.CLASS_1_EVENTS, 2: IINBit.CLASS_2_EVENTS, 3: IINBit.CLASS_3_EVENTS}
_MOST_FRAGMENTS = 20_000  # of one answer


class Owner(Protocol):
    def on_heard(self, heard: Heard) -> tuple[bool, Callable[[], None]]:
        """On the reader's thread. Returns whether to confirm it, and what to run on the event loop for it."""

    def on_garbled(self, detail: str) -> None: ...


@dataclass
class _Pending:
    request: Request
    deadline: float
    done: asyncio.Event = field(default_factory=asyncio.Event)
    fragments: int = 0


class _Choosy(Association):
    """A confirmation that it withholds is never sent, not even later."""

    withholding = False

    def _confirmation(self) -> bytes:
        if self.withholding:
            self._owed = b""
        return super()._confirmation()


class _Wire(Master):
    def __init__(
        self,
        peer: Peer,
        address: int,
        confirms: Callable[[Fragment, int], bool],
        on_garbled: Callable[[str], None],
        on_close: Callable[[], None],
    ) -> None:
        self._confirms = confirms
        self._largest_frames: Counter[int] = Counter()
        super().__init__(peer, address, self._decide, on_garbled, on_close)

    def begin(self, address: int, function: FunctionCode, body: bytes, just_before: Callable[[], None]) -> Answer:
        """No fragment is taken between `just_before` and the request."""
        with self._changed:
            just_before()
            return self._start(address, function, body)

    def association(self, address: int) -> _Choosy:
        with self._changed:
            own = self._associations.get(address)
            if not isinstance(own, _Choosy):
                own = self._associations[address] = _Choosy(self._address, address, self._on_fragment, self._on_garbled)
            return own

    def settled(self, answer: Answer) -> Answer:
        """Once the reader has finished adding to it."""
        with self._changed:
            return answer

    def _take(self, frame: link.LinkFrame) -> None:
        size = link.frame_size(len(frame.payload))
        self._largest_frames[frame.source] = max(size, self._largest_frames[frame.source])
        super()._take(frame)

    def _decide(self, fragment: Fragment) -> None:
        confirm = self._confirms(fragment, self._largest_frames.pop(fragment.address))
        self.association(fragment.address).withholding = not confirm


class AsyncMaster:
    """One connection. Each address takes one request at a time, and nothing is sent twice."""

    def __init__(self, peer: Peer, address: int, owner: Owner, on_close: Callable[[], None]) -> None:
        self._peer, self._address, self._owner, self._on_close = peer, address, owner, on_close
        self._loop = asyncio.get_running_loop()
        self._post = partial(post, self._loop)
        self._connected: _Wire | None = None
        self._pending: dict[int, _Pending] = {}  # oldest first
        self._last: dict[int, _Pending] = {}  # for the reader's thread
        self.closed = False

    async def open(self) -> None:
        await uninterrupted(asyncio.to_thread(self._connect))

    def close(self) -> None:
        if self._connected is not None:
            self._connected.close()

    def raise_if_ended(self) -> None:
        self._wire.raise_if_ended()

    async def request(self, address: int, request: Request, patience_s: float = 0) -> None:
        """Raises LinkError unless it is answered in full. The answer goes to the owner."""
        body = _BODIES.get(request.ask) or b"".join(map(class_header, request.classes))
        await self._exchange(address, request, _FUNCTIONS[request.ask], body, patience_s)

    async def operate(self, address: int, index: int, value: int, mode: Mode) -> None:
        """Sets a 16-bit AO. Raises RefusedError if the outstation says no, and LinkError if it says nothing clear."""
        body = controls.command((Table.AO, index), value, Form.INT16)
        if mode is Mode.NO_ACK:
            self._begin(address, Request(Ask.CONTROL), FunctionCode.DIRECT_OPERATE_NR, body, 0)
        for function in _ACKNOWLEDGED.get(mode, ()):
            answer = await self._exchange(address, Request(Ask.CONTROL), function, body, 0)
            controls.check_echo(self._wire, address, function, body, answer)

    @property
    def _wire(self) -> _Wire:
        if self._connected is None:
            raise self._peer.error("lost")
        return self._connected

    def _connect(self) -> None:
        def garbled(detail: str) -> None:
            self._post(partial(self._owner.on_garbled, detail))

        ended = partial(self._post, self._ended)
        self._connected = _Wire(self._peer, self._address, self._confirms, garbled, ended)

    def _begin(
        self, address: int, request: Request, function: FunctionCode, body: bytes, patience_s: float
    ) -> tuple[_Pending, Answer]:
        pending = _Pending(request, self._loop.time() + self._peer.timeout_s + patience_s)
        return pending, self._wire.begin(address, function, body, partial(self._last.update, {address: pending}))

    async def _exchange(
        self, address: int, request: Request, function: FunctionCode, body: bytes, patience_s: float
    ) -> Answer:
        pending, answer = self._begin(address, request, function, body, patience_s)
        self._pending[address] = pending
        try:
            while not pending.done.is_set() and (left_s := pending.deadline - self._loop.time()) > 0:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(left_s):
                        await pending.done.wait()
        finally:
            del self._pending[address]
        if not (pending.done.is_set() and self._wire.settled(answer).complete):
            self.raise_if_ended()
            raise self._wire.silence_of(address)
        return answer

    def _confirms(self, fragment: Fragment, frame_size: int) -> bool:
        pending = None if fragment.response.unsolicited else self._last[fragment.address]
        heard = _heard(fragment, pending.request if pending else None, frame_size)
        confirm, take = self._owner.on_heard(heard)
        self._post(take)
        if pending and not heard.repeated:
            self._post(partial(self._progress, pending, heard.final))
        return confirm

    def _progress(self, answered: _Pending, final: bool) -> None:
        """An endpoint may answer its addresses one by one, so those asked later get their time afresh."""
        answered.fragments += 1
        behind = False
        for pending in self._pending.values():
            behind = behind or pending is answered
            if behind:
                pending.deadline = max(pending.deadline, self._loop.time() + self._peer.timeout_s)
        if final or answered.fragments >= _MOST_FRAGMENTS:
            answered.done.set()

    def _ended(self) -> None:
        self.closed = True
        for pending in self._pending.values():
            pending.done.set()
        self._on_close()


def _heard(fragment: Fragment, request: Request | None, frame_size: int) -> Heard:
    response = fragment.response
    return Heard(
        fragment.address,
        request,
        fragment.items,
        fragment.problem,
        first=response.control.fir,
        final=response.control.fin,
        repeated=fragment.repeated,
        size=RESPONSE_HEADER_SIZE + len(response.body),
        frame_size=frame_size,
        restart=response.iin.is_set(IINBit.DEVICE_RESTART),
        waiting=tuple(number for number, bit in _CLASS_BITS.items() if response.iin.is_set(bit)),
        refusal=Answer(response.control.sequence, [fragment]).refusal,
    )
