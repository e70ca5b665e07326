"""Choosing the data sets that carry a subject's inputs, and decoding their members."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

from open61850.data import BitStringData, StructureData
from open61850.mms import DataAccessError, MmsClient, MmsReject, ObjectName, ServiceError, rcb
from open61850.quality import Quality

from mtkit.base.catalog import Wording
from mtkit.links.iec61850.browse import Device, canonical
from mtkit.links.iec61850.points import Input, value_of
from mtkit.links.iec61850.refusals import says_absent, says_too_large
from mtkit.links.iec61850.session import BAD_ANSWERS, MOST_IN_ONE_READ, Client
from mtkit.links.interface import Cause, LinkError, Update, Value

say = Wording(__file__)


class _Position(NamedTuple):
    """Where in a data set's member an input's value, or its quality, lies."""

    input: Input
    path: tuple[int, ...]
    is_quality: bool


class Holders:
    """For each variable, the inputs whose value or quality is in it. None stands for one whose place is not known."""

    def __init__(self, inputs: Iterable[Input] = ()) -> None:
        self._inputs = list(inputs)
        self._by_depth: dict[int, dict[tuple[str | None, str], list[_Position | None]]] = {}

    def within(self, name: ObjectName | None) -> Sequence[_Position | None]:
        if name is None:
            return ()
        if (depth := name.item.count("$") + 1) not in self._by_depth:
            self._by_depth[depth] = self._held_at(depth)
        return self._by_depth[depth].get((name.domain, name.item), ())

    def _held_at(self, depth: int) -> dict[tuple[str | None, str], list[_Position | None]]:
        held = defaultdict(list)
        for bound in self._inputs:
            for leaf in filter(None, (bound.value, bound.quality)):
                if enclosing := _enclosing(leaf.name.item, leaf.path, depth):
                    item, path = enclosing
                    at = None if path is None else _Position(bound, path, leaf is bound.quality)
                    held[leaf.name.domain, item].append(at)
        return held


class Members:
    """Variables that come together, and where the inputs are in them."""

    def __init__(self, name: str, members: Sequence[ObjectName | None], holders: Holders) -> None:
        self.name = name
        held = {index: within for index, member in enumerate(members) if (within := holders.within(member))}
        self.undescribed = not all(map(all, held.values()))  # an input is in there, and nothing says where
        self.positions = {index: known for index, within in held.items() if (known := list(filter(None, within)))}
        self.with_quality = {at.input.point.name for each in self.positions.values() for at in each if at.is_quality}

    def inputs(self) -> list[Input]:
        return [at.input for positions in self.positions.values() for at in positions if not at.is_quality]

    def inner_leaves(self) -> dict[str, list[Any]]:
        """The type, size and path of each value or quality that lies inside a member."""
        inner = (at for positions in self.positions.values() for at in positions if at.path)
        leaves = ((at.input.quality if at.is_quality else at.input.value, at.path) for at in inner)
        return {str(leaf.name): [leaf.type.kind, leaf.type.size, *path] for leaf, path in leaves if leaf}

    def has_usual_name(self) -> bool:
        return any(canonical(self.name).endswith("$" + canonical(i.point.place.data_set)) for i in self.inputs())


class DataSet(Members):
    def __init__(self, client: MmsClient, name: str, blocks: list[rcb.RcbStatus], holders: Holders) -> None:
        self.blocks = blocks
        self.members: list[ObjectName] = []
        self.unknown: Cause | None = None  # why nothing can be said of what it lacks
        try:
            self.members = client.get_data_set_members(name)
        except ValueError:  # no data set can have that name
            pass
        except (ServiceError, MmsReject) as error:
            self.unknown = None if says_absent(error) else _unlisted(client, name, error)
        super().__init__(name, self.members, holders)
        if self.undescribed:
            self.unknown = _unlisted(client, name, None)


def choose_data_sets(client: MmsClient, devices: Iterable[Device], inputs: Sequence[Input]) -> list[DataSet]:
    """The data sets that have a report block and between them carry as many of the inputs as can be had."""
    blocks: dict[str, list[rcb.RcbStatus]] = defaultdict(list)
    unknown: list[Cause] = []
    for device in devices:
        for block in device.blocks:
            status = rcb.read_status(client, block)
            if status.dat_set:
                blocks[status.dat_set].append(status)
            elif status.dat_set is None:
                unknown.append(Cause.of("unread_block", say.inconclusive("unread_block", block=block)))
    holders = Holders(inputs)
    offered = [DataSet(client, name, statuses, holders) for name, statuses in blocks.items()]
    chosen: list[DataSet] = []
    covered: set[str] = set()
    for data_set in sorted(offered, key=lambda each: (not each.has_usual_name(), -len(each.inputs()))):
        names = {bound.point.name for bound in data_set.inputs()}
        if names - covered:
            chosen.append(data_set)
            covered |= names
    unknown += filter(None, (data_set.unknown for data_set in offered))
    if unknown and any(bound.point.name not in covered for bound in inputs):  # they may well be in there
        raise LinkError(unknown[0])
    return chosen


def _unlisted(client: MmsClient, name: str, error: Exception | None) -> Cause:
    size = client.association and client.association.max_pdu_size
    if size and (error is None or says_too_large(error)):
        return Cause.of("small_pdu", say.inconclusive("small_pdu", data_set=name, size=size))
    return Cause.of("unlisted", say.inconclusive("unlisted", data_set=name, reason=error or "-"))


class Reader:
    """Turns a data set's members into updates. By itself it only reads, and takes no report block."""

    def __init__(self, client: Client, subject: str, data_set: DataSet, updated: Callable[[Update], None]) -> None:
        self._client, self._updated = client, updated
        self.subject, self.data_set = subject, data_set
        self._lock = threading.Lock()
        self._latest = Latest(subject)
        self._reported: set[int] = set()

    def read(self) -> None:
        present = self._present()
        with self._lock:  # a member that a report has brought meanwhile may be newer than what was read
            self._deliver([(index, data) for index, data in present if index not in self._reported], asked=True)

    def _present(self) -> Iterable[tuple[int, object]]:
        wanted = sorted(self.data_set.positions)
        if self._client.reads_whole and len(wanted) > MOST_IN_ONE_READ:
            with suppress(*BAD_ANSWERS):
                results = self._client.read_data_set(self.data_set.name)
                complete = len(results) == len(self.data_set.members)
                if complete and not any(isinstance(results[i], DataAccessError) for i in wanted):
                    return enumerate(results)
            self._client.reads_whole = False  # else each data set might cost a time-out
        return zip(wanted, self._client.read_many([self.data_set.members[i] for i in wanted]), strict=True)

    def _deliver(self, members: Iterable[tuple[int, object]], *, asked: bool, replayed: bool = False) -> None:
        if update := self._latest.update(self.data_set, members, asked=asked, replayed=replayed):
            self._updated(update)


class Latest:
    """A value and its quality may come apart, so the last of each is kept."""

    def __init__(self, subject: str) -> None:
        self._subject = subject
        self._values: dict[str, Value] = {}
        self._invalid: set[str] = set()

    def update(
        self, layout: Members, members: Iterable[tuple[int, object]], *, asked: bool, replayed: bool = False
    ) -> Update | None:
        touched = []
        for index, member in members:
            for at in layout.positions.get(index, ()):
                self._note(layout, at, _at(member, at.path) if at.path else member)
                touched.append(at.input.point.name)
        values = {name: self._values[name] for name in touched if name in self._values}
        invalid = [name for name in values if name in self._invalid] if self._invalid else []
        return Update(self._subject, values, invalid, asked, replayed) if values else None

    def _note(self, layout: Members, at: _Position, data: object) -> None:
        name = at.input.point.name
        if at.is_quality:
            good = isinstance(data, BitStringData) and _is_good(data.value)
        elif (value := value_of(data, at.input.point)) is None:
            good = False
        else:
            self._values[name] = value
            if name in layout.with_quality:
                return
            good = True
        (self._invalid.discard if good else self._invalid.add)(name)


@lru_cache(256)
def _is_good(bits: bytes) -> bool:
    return Quality.from_bitstring(BitStringData(bits)).validity == "good"


@lru_cache(2**12)
def _enclosing(item: str, path: tuple[int, ...], depth: int) -> tuple[str, tuple[int, ...] | None] | None:
    """The variable that holds a leaf at that depth, with the way down from it unless it was too large to describe."""
    parts = item.split("$")
    above = len(path) - (len(parts) - depth)
    return ("$".join(parts[:depth]), path[above:] if above >= 0 else None) if depth <= len(parts) else None


def _at(data: object, path: tuple[int, ...]) -> object:
    for index in path:
        if not isinstance(data, StructureData) or index >= len(data.members):
            return None
        data = data.members[index]
    return data
