"""What a run needs of its connection to the endpoint, and the usual one, over a `Link`."""

import asyncio
import contextlib
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from mtkit.base.clock import post, until
from mtkit.links.interface import (
    Cause,
    Inventory,
    Kind,
    Link,
    LinkError,
    Listener,
    Point,
    UnreportedError,
    Update,
    Value,
)
from mtkit.record.entries import Attached, Blocked, Dropped, Garbled, Report
from mtkit.record.journal import Journal, Moment

T = TypeVar("T")

_RETRY_S = 1
_SET_UP_RETRIES = 2
_MAY_PASS = ("lost", "hung_up", "turned_away", "silent")  # the causes that a hiccup of the tunnel can give
_PROBE_AFTER_S = 10  # of silence: a dead tunnel closes no socket
_UNANSWERED_POLLS = 2  # in a row, before the link counts as dropped
_WORKERS = 4  # below the five requests that MMS servers commonly take at once
_BROWSED_AT_ONCE = 2  # so that each side works while the other does
_READ_REPLIES_S = 0.5  # well within a pulse


class Connection(ABC):
    """It stays up for the length of a run, and writes all that comes over it into the journal."""

    def __init__(self) -> None:
        self.blocked: dict[str, Cause] = {}  # the subjects that could not be reached at the start
        self._keeper: asyncio.Task[None] | None = None  # reconnects

    @abstractmethod
    async def open(self, *, keep_trying: bool = False) -> None:
        """With `keep_trying`, a subject that is out of reach now is attached once it can be."""

    async def close(self) -> None:
        if self._keeper is not None:
            self._keeper.cancel()
            await asyncio.wait([self._keeper])

    @abstractmethod
    def is_up(self, subject: str) -> bool: ...

    def takes_commands(self, subject: str) -> bool:
        """It may while it is not up, which is enough for undoing."""
        return self.is_up(subject)

    @abstractmethod
    async def wait_up(self, subject: str, timeout_s: float) -> bool: ...

    @abstractmethod
    def serves(self, subject: str, name: str) -> bool: ...

    @abstractmethod
    async def write(self, subject: str, name: str, value: Value) -> None:
        """For `Commander` alone, which has seen that the link is up."""


class LinkConnection(Connection):
    """The link's blocking calls run in worker threads."""

    def __init__(
        self, journal: Journal, new_link: Callable[[Listener], Link], points: Mapping[str, Sequence[Point]]
    ) -> None:
        super().__init__()
        self._journal, self._new_link, self._points = journal, new_link, points
        self._loop = asyncio.get_running_loop()
        self._post = partial(post, self._loop)
        self._workers = ThreadPoolExecutor(_WORKERS, "mtkit-link")
        self._link: Link | None = None
        self._dropped = asyncio.Event()
        self._heard_at = 0.0
        self.drops = 0
        self._poller: asyncio.Task[None] | None = None
        self._attached: set[str] = set()
        self._unreported: set[str] = set()  # their outputs can be operated, but their reports cannot be had
        self._reply_reader: asyncio.Task[None] | None = None
        self.inventories: dict[str, Inventory] = {}
        self.latest: dict[str, dict[str, Value]] = defaultdict(dict)
        self.rises: dict[str, Counter[str]] = defaultdict(Counter)  # how often each point was seen to go true
        self.raised: dict[str, Counter[str]] = defaultdict(Counter)  # how often each output was sent true
        self.attached_at: dict[str, float] = {}  # on the loop's clock, as is the next
        self.fell_at: dict[str, dict[str, float]] = defaultdict(dict)  # when each point last went false

    async def open(self, *, keep_trying: bool = False) -> None:
        await self._set_up()
        if self.blocked and self._attached:  # now that some have answered, the others' silence says more
            self.blocked = await self._connect(list(self.blocked))
        for subject, cause in self.blocked.items():
            self._journal.append(Blocked(cause, subject=subject))
        if wanted := [subject for subject in self._points if keep_trying or subject not in self.blocked]:
            self._keeper = asyncio.create_task(self._keep_up(wanted))

    async def close(self) -> None:
        await super().close()
        await self._disconnect()
        self._workers.shutdown(wait=False, cancel_futures=True)

    def is_up(self, subject: str) -> bool:
        return subject in self._attached and not self._dropped.is_set()

    def takes_commands(self, subject: str) -> bool:
        return (subject in self._attached or subject in self._unreported) and not self._dropped.is_set()

    async def wait_up(self, subject: str, timeout_s: float) -> bool:
        return await until(lambda: self.is_up(subject), timeout_s)

    async def verify(self) -> None:
        """Find out now whether the link is alive. If it is not, that is in the journal on return."""
        dropped = self._dropped
        await self._probe()
        await until(lambda: not (dropped.is_set() and dropped is self._dropped and self._link), _PROBE_AFTER_S)

    def serves(self, subject: str, name: str) -> bool:
        return subject in self.inventories and name in self.inventories[subject].found

    async def read_back(self, subject: str, names: Sequence[str]) -> dict[str, Value]:
        """Empty while the link is down."""
        if self._link is not None and self.takes_commands(subject):
            with contextlib.suppress(LinkError):
                return await self._call(self._link.read_back, subject, names)
        return {}

    async def write(self, subject: str, name: str, value: Value) -> None:
        assert self._link is not None
        self.raised[subject][name] += value is True
        await self._call(self._link.write, subject, name, value)

    async def _set_up(self) -> None:
        self.blocked = await self._connect(list(self._points), browse_first=len(self._points) > 1)
        for _ in range(_SET_UP_RETRIES):
            if not any(cause.code in _MAY_PASS for cause in self.blocked.values()):
                return
            await asyncio.sleep(_RETRY_S)
            earlier = dict(self.blocked)
            self.blocked = await self._connect([subject for subject in self._points if subject not in self._attached])
            for subject, cause in self.blocked.items():
                if self._link is None or cause.code in _MAY_PASS:  # the first failure says more than its sequels
                    self.blocked[subject] = earlier.get(subject, cause)

    async def _connect(self, subjects: Sequence[str], *, browse_first: bool = False) -> dict[str, Cause]:
        """Attach the subjects, over a new link if there is none. Returns why each of those left out was."""
        causes: dict[str, Cause] = {}
        try:
            link = self._link or await self._open_link()
            if browse_first:
                await self._browse(link, subjects)
            began = self._loop.time()
            for subject in subjects:
                if cause := await self._attach(link, subject, self._loop.time() - began):
                    causes[subject] = cause
        except LinkError as error:
            await self._disconnect()
            return dict.fromkeys(subjects, error.cause)
        return causes

    async def _open_link(self) -> Link:
        dropped = self._dropped = asyncio.Event()
        self._link = self._new_link(Listener(self._updated, partial(self._post, dropped.set), self._garbled))
        await self._call(self._link.open)
        if self._link.poll_s:
            self._poller = asyncio.create_task(self._keep_polling(self._link, dropped))
        return self._link

    async def _browse(self, link: Link, subjects: Sequence[str]) -> None:
        """Else each is browsed amid the reports of all before it. Not after a drop, when an undoing may be waiting."""
        waiting = iter(subjects)

        async def browse_on() -> None:
            with contextlib.suppress(LinkError):  # the link's own trouble, which attaching will meet and name
                for subject in waiting:
                    try:
                        await self._call(link.browse, subject, self._points[subject])
                    except LinkError:
                        await self._call(link.probe)

        await asyncio.gather(*(browse_on() for _ in range(_BROWSED_AT_ONCE)))

    async def _attach(self, link: Link, subject: str, queued_s: float) -> Cause | None:
        try:
            inventory = await self._call(link.attach, subject, self._points[subject])
        except LinkError as error:
            await self._call(link.probe)  # raises if the trouble is the link's and not this subject's
            if isinstance(error, UnreportedError) and subject not in self._unreported:
                self.inventories[subject] = error.inventory
                inputs = [point.name for point in self._points[subject] if not point.is_output]
                self._see(subject, await self._call(link.read_back, subject, inputs))
                self._unreported.add(subject)
                self._reply_reader = self._reply_reader or asyncio.create_task(self._keep_reading_replies())
            return error.cause
        self._unreported.discard(subject)
        self.inventories[subject] = inventory
        self._attached.add(subject)
        self.attached_at[subject] = self._loop.time()
        self.blocked.pop(subject, None)
        self._journal.append(Attached(round(queued_s, 3), **vars(inventory), subject=subject))
        return None

    async def _disconnect(self) -> None:
        for subject in sorted(self._attached) if self._dropped.is_set() else ():
            self._journal.append(Dropped(subject=subject))
        self.drops += 1
        self._attached.clear()
        self._unreported.clear()
        for task in filter(None, (self._poller, self._reply_reader)):
            task.cancel()
        self._reply_reader = None
        link, self._link = self._link, None
        if link is not None:
            await self._call(link.close)

    async def _keep_up(self, wanted: Sequence[str]) -> None:
        while True:
            detached = [subject for subject in wanted if subject not in self._attached]
            if self._link is not None and self._dropped.is_set():
                await self._disconnect()
            elif not detached:
                await self._watch()
            elif await self._connect(detached):
                await asyncio.sleep(_RETRY_S)

    async def _keep_polling(self, link: Link, dropped: asyncio.Event) -> None:
        unanswered = 0
        while unanswered < _UNANSWERED_POLLS:
            await asyncio.sleep(link.poll_s)
            try:
                await self._call(link.poll)
            except LinkError:
                unanswered += 1
            else:
                unanswered = 0
        dropped.set()

    async def _keep_reading_replies(self) -> None:
        """In place of their reports, so that an undoing can still be confirmed."""
        while True:
            await asyncio.sleep(_READ_REPLIES_S)
            for subject in list(self._unreported):
                replies = [point.name for point in self._points[subject] if point.kind is Kind.DI]
                values = await self.read_back(subject, replies)
                changed = {name: value for name, value in values.items() if self.latest[subject].get(name) != value}
                if changed and subject in self._unreported:
                    self._record(Update(subject, changed, asked=True), self._journal.moment())

    async def _watch(self) -> None:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._dropped.wait(), _PROBE_AFTER_S)
        if self._loop.time() - self._heard_at >= _PROBE_AFTER_S:
            await self._probe()

    async def _probe(self) -> None:
        link, dropped = self._link, self._dropped
        try:
            if link is not None:
                await self._call(link.probe)
        except LinkError:
            dropped.set()

    async def _call(self, function: Callable[..., T], *args: Any) -> T:
        return await self._loop.run_in_executor(self._workers, function, *args)

    def _updated(self, update: Update) -> None:
        self._post(partial(self._record, update, self._journal.moment()))

    def _garbled(self, detail: str) -> None:
        self._post(lambda: self._journal.append(Garbled(detail)))

    def _see(self, subject: str, values: Mapping[str, Value], invalid: Sequence[str] = ()) -> None:
        latest = self.latest[subject]
        risen = (name for name, value in values.items() if value is True and latest.get(name) is False)
        self.rises[subject].update(name for name in risen if name not in invalid)
        fallen = (name for name, value in values.items() if value is False and latest.get(name) is True)
        self.fell_at[subject].update(dict.fromkeys(fallen, self._loop.time()))
        latest.update(values)

    def _record(self, update: Update, at: Moment) -> None:
        self._heard_at = self._loop.time()
        if not update.replayed:  # the present values are read after a replay
            self._see(update.subject, update.values, update.invalid)
        report = Report(
            values=update.values,
            invalid=update.invalid,
            asked=update.asked,
            replayed=update.replayed,
            subject=update.subject,
        )
        self._journal.append(report, at)
