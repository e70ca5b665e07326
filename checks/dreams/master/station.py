"""One plant as DREAMS keeps it (appendix 2, part 2): started up, listened to, asked once more, and kept alive."""

import asyncio
import contextlib
from collections import deque
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from mtkit.links.dnp3.app.messages import Ask, Heard, Mode, Request
from mtkit.links.dnp3.app.objects import Form, Table
from mtkit.links.interface import Cause, LinkError
from mtkit.links.pcap import Capture
from mtkit.links.tcp import Peer
from mtkit.record.entries import Attached, Dropped
from mtkit.record.journal import Journal

from ..entries import PERIODIC_FLAG, STATIC_CLASS, Detached, Frame, Unanswered
from ..traffic.frames import Poll, polls_in
from ..traffic.point_table import POWER, TIME, PointTable, Role
from .waiting import Changes

if TYPE_CHECKING:
    from mtkit.links.dnp3.master.master import Master

CONFIRM_TIMEOUTS = 3  # the time-out is configurable, so a few times the default is waited
_EVENT_CLASSES = (1, 2)
_STRAY_CLASS = 3  # DREAMS has none; it is drained only if the plant says that it holds something
_TRIES = 2
_RETRY_S = 10  # for a plant that is offline
_WATCH_S = 10  # between polls, beside the real master
_MOST_DRAINING_POLLS = 2000
_POWERS_KEPT = 600


class Station:
    def __init__(
        self,
        address: int,
        table: PointTable,
        peer: Peer,
        journal: Journal,
        capture: Capture,
        on_state: Callable[[], None],
    ) -> None:
        self.address, self.subject, self.table = address, str(address), table
        self._peer, self._journal, self._capture, self._on_state = peer, journal, capture, on_state
        self._master: Master | None = None
        self._turn = asyncio.Lock()
        self._collectors: dict[object, list[Frame]] = {}
        self._last: Frame | None = None
        self._restart_bit = self._restarted = self._holding = self._probed = False
        self._record_only = {point.index for point in table.with_role(Role.RECORD)}
        self.asked_at = 0.0  # on the journal's monotonic clock
        self.changes = Changes()
        self.up_since: float | None = None
        self.restarted_at = 0.0  # when it last began to say so
        self._powers: deque[tuple[float, float]] = deque(maxlen=_POWERS_KEPT)  # as polled, each with its time
        self.trouble: Cause | None = None  # why it is offline
        self.withholds: Callable[[Heard], bool] | None = None  # called on the reader's thread

    @property
    def up(self) -> bool:
        return self.up_since is not None

    def is_of_record(self, heard: Heard) -> bool:
        """A guess from one fragment. Some plants send the time stamp with every event."""
        own, stamp = (item for item in heard.items if item.is_event), self.table.inputs[TIME].index
        return any(e.index in self._record_only and (e.index != stamp or (e.flags or 0) & PERIODIC_FLAG) for e in own)

    async def keep(self, master: "Master") -> None:
        """For as long as the connection lasts."""
        self._master, self._restart_bit = master, False
        while True:
            try:
                await (self._watch() if self.up and not self._restarted else self._start_up())
            except LinkError as error:
                self.go_offline(error.cause)
                await self._hears_within(_RETRY_S)

    def go_offline(self, cause: Cause | None) -> None:
        """Without a cause, it is the master that leaves."""
        if self.up:
            self._journal.append((Dropped if cause else Detached)(subject=self.subject))
        self.up_since, self.trouble, self._restart_bit = None, cause, False
        self._announce()

    def take(self, frame: Frame) -> None:
        self._last = frame
        if frame.restart and not self._restart_bit and not self._peer.only_reads:
            self._restarted, self.restarted_at = True, frame.time
        self._restart_bit = frame.restart
        self._holding |= frame.withheld and self.withholds is not None
        for frames in self._collectors.values():
            frames.append(frame)
        self.changes.notify()

    @contextlib.contextmanager
    def collecting(self) -> Iterator[list[Frame]]:
        key = object()
        frames = self._collectors[key] = []
        try:
            yield frames
        finally:
            del self._collectors[key]

    @contextlib.contextmanager
    def withholding(self, picks: Callable[[Heard], bool]) -> Iterator[None]:
        """Leaves the unsolicited responses that it picks unconfirmed."""
        self.withholds = picks
        try:
            yield
        finally:
            self.withholds, self._holding = None, False

    @property
    def confirm_wait_s(self) -> float:
        """The longest that a plant is taken to wait for a confirmation."""
        return CONFIRM_TIMEOUTS * self.table.profile.setting("confirm_s")

    async def ask(self, request: Request, *, tries: int = _TRIES) -> list[Frame]:
        """Raises LinkError once the last try goes unanswered."""
        async with self._turn:
            while True:
                tries -= 1
                try:
                    return await self._ask_once(request)
                except LinkError:
                    if not tries:
                        raise

    async def poll(self) -> Poll | None:
        """Static data only, which takes no event from what the plant has yet to send unasked."""
        if self.up:
            try:
                poll = next(polls_in(await self.ask(Request(Ask.POLL, (STATIC_CLASS,))), self.table))
            except LinkError as error:
                self.go_offline(error.cause)
            else:
                if POWER in poll.values:
                    self._powers.append((poll.frame.time, poll.values[POWER]))
                return poll
        return None

    def powers_since(self, time: float) -> list[float]:
        return [power for polled_at, power in self._powers if polled_at >= time]

    async def operate(self, name: str, value: int, mode: Mode) -> None:
        async with self._turn:
            self.asked_at = self._journal.moment().mono
            await self._connected.operate(self.address, (Table.AO, self.table.outputs[name]), value, Form.INT16, mode)

    async def drain(self) -> None:
        """Each class by itself, which shows the class of every event, and each time with the static data."""
        stray = False
        for number in _EVENT_CLASSES:
            stray = _STRAY_CLASS in await self._drain_class(number)
        if stray:
            await self._drain_class(_STRAY_CLASS)

    async def switch_unsolicited(self, ask: Ask) -> None:
        """The device profile does not demand these two functions, so a plant may refuse or ignore them."""
        with contextlib.suppress(LinkError):
            await self.ask(Request(ask, _EVENT_CLASSES), tries=1)

    @property
    def _connected(self) -> "Master":
        if self._master is None:
            raise self._peer.error("lost")
        return self._master

    async def _ask_once(self, request: Request) -> list[Frame]:
        patience_s = self.confirm_wait_s if self._holding else 0  # a plant puts off reads while it waits for us
        self.asked_at = self._journal.moment().mono
        with self.collecting() as frames:
            try:
                await self._connected.request(self.address, request, patience_s)
            except LinkError:
                if self.up or request.ask is Ask.INTEGRITY:
                    self._journal.append(Unanswered(request.ask, self._capture.last_sent, subject=self.subject))
                raise
        return [frame for frame in frames if not frame.unasked]

    async def _start_up(self) -> None:
        if self._peer.only_reads:
            await self.ask(Request(Ask.POLL, (STATIC_CLASS,)))
        else:
            await self.switch_unsolicited(Ask.DISABLE)
            await self._clear_restart()
            await self.drain()
            await self._clear_restart()  # of a plant that had said nothing before
            await self._probe_all_classes()
            await self.switch_unsolicited(Ask.ENABLE)
        self.up_since, self.trouble = self._journal.append(Attached(subject=self.subject)).time, None
        self._announce()

    async def _probe_all_classes(self) -> None:
        """Once, as Taipower's tester polls. Now it takes no event that was due to come unasked."""
        if not self._probed:
            self._probed = True
            with contextlib.suppress(LinkError):
                await self.ask(Request(Ask.INTEGRITY, (*_EVENT_CLASSES, _STRAY_CLASS, STATIC_CLASS)), tries=1)

    async def _clear_restart(self) -> None:
        if self._restarted:
            self._restarted = False
            with contextlib.suppress(LinkError):  # the polls decide whether it is there
                await self.ask(Request(Ask.CLEAR_RESTART))

    async def _drain_class(self, number: int) -> tuple[int, ...]:
        """Returns the classes that still hold events."""
        for _ in range(_MOST_DRAINING_POLLS):
            frames = await self.ask(Request(Ask.POLL, (number, STATIC_CLASS)))
            waiting = frames[-1].waiting
            if number not in waiting or not any(frame.events for frame in frames):
                break
        return waiting

    async def _watch(self) -> None:
        only_reads = self._peer.only_reads
        quiet = not await self._hears_within(_WATCH_S if only_reads else self.table.profile.setting("keep_alive_s"))
        if quiet and self.up:
            await self.ask(Request(Ask.POLL, (STATIC_CLASS,)) if only_reads else Request(Ask.KEEP_ALIVE))

    async def _hears_within(self, seconds: float) -> bool:
        """Going offline ends the wait too."""
        last, was_up = self._last, self.up
        return await self.changes.until(lambda: self._last is not last or self.up != was_up, seconds)

    def _announce(self) -> None:
        self.changes.notify()
        self._on_state()
