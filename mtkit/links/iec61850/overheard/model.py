"""What is known of the server so far. A client asks only for what it needs, so most of it may be missing."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from open61850.data import IntData, StructureData, UIntData, VisibleStringData
from open61850.mms import DataAccessError, MmsType, ObjectName
from open61850.mms.rcb import is_rcb_name

from mtkit.links.iec61850.browse import UNTYPED, Device, Leaf, leaves_of
from mtkit.links.iec61850.overheard.shapes import BLOCK_ATTRIBUTES, type_of

_MOST_NAMES = 2_000_000
_OF_POINTS = ("MX", "ST", "CO")


def name_of(reference: str) -> ObjectName:
    domain, _, item = reference.rpartition("/")
    return ObjectName(item.replace(".", "$"), domain or None)


@dataclass
class Block:
    name: ObjectName
    report_id: str = ""
    data_set: str | None = None
    shown: dict[str, object] = field(default_factory=dict)  # attributes, as the endpoint gave them in this capture
    set_by_client: bool = False  # its triggers, which are then not the endpoint's doing

    @property
    def id(self) -> str:
        return self.report_id or str(self.name)


@dataclass
class MemberList:
    members: list[ObjectName | None]
    heard: bool  # else it is from a file, and may be out of date
    unseen: set[int] = field(init=False)  # the members of which no value has come yet

    def __post_init__(self) -> None:
        self.unseen = set(range(len(self.members)))


@dataclass
class Domain:
    leaves: dict[str, Leaf] = field(default_factory=dict)
    typed: set[str] = field(default_factory=set)  # variables that were described, or of which a value was seen
    blocks: dict[str, Block] = field(default_factory=dict)
    listed: set[str] | None = None  # every name, once the endpoint has given them all


class Model:
    def __init__(self) -> None:
        self.domains: dict[str, Domain] = {}
        self.served: list[str] | None = None  # every domain, once the endpoint has given them all
        self.data_sets: dict[str, MemberList] = {}
        self.used: dict[str, str] = {}  # the data sets that a client took, and the block's own name if it is known
        self.control_models: dict[ObjectName, int] = {}
        self.changed: set[str] = set()  # domains, until the subjects have taken note
        self._room = _MOST_NAMES

    def has_room(self, names: int = 1) -> bool:
        self._room -= names
        return self._room > 0

    def domain(self, name: str | None) -> Domain:
        if name not in self.domains:
            if not name or not self.has_room(100):
                return Domain()
            self.domains[name] = Domain()
            self.changed.add(name)
        return self.domains[name or ""]

    def device(self, name: str) -> Device:
        return Device(name, self.domain(name).leaves.values())

    def block(self, name: ObjectName) -> Block:
        blocks = self.domain(name.domain).blocks
        if name.item not in blocks and self.has_room(10):
            blocks[name.item] = Block(name)
        return blocks.get(name.item) or Block(name)

    def blocks(self) -> Iterable[Block]:
        return (block for domain in self.domains.values() for block in domain.blocks.values())

    def list_domains(self, names: list[str]) -> None:
        self.served = names
        for name in names:
            self.domain(name)
        self.changed.update(names)

    def list_variables(self, name: str, items: Sequence[str]) -> None:
        domain, parents = self.domain(name), {item.rpartition("$")[0] for item in items}
        domain.listed = set(items)
        domain.leaves = {item: leaf for item, leaf in domain.leaves.items() if _is_listed(item, domain.listed)}
        for item in items:
            if is_rcb_name(item):
                self.block(ObjectName(item, name))
            elif item not in parents and item not in domain.leaves and item.count("$") > 2:
                self.add(Leaf(ObjectName(item, name), UNTYPED, ()))
        self.changed.add(name)

    def list_members(self, data_set: str, members: Sequence[ObjectName | None], *, heard: bool) -> MemberList:
        known = self.data_sets.get(data_set)
        if known is None or known.members != members:
            known = MemberList(list(members), heard)
            if self.has_room(len(members) + 10):
                self.data_sets[data_set] = known
            self.changed.update(member.domain or "" for member in members if member)
            for member in filter(None, members):
                self.domain(member.domain)
        known.heard = heard
        return known

    def describe(self, name: ObjectName, mms_type: MmsType) -> None:
        self.domain(name.domain).typed.add(name.item)
        for leaf in leaves_of(name, mms_type):
            self.add(leaf)

    def add(self, leaf: Leaf) -> None:
        parts, leaves = leaf.name.item.split("$"), self.domain(leaf.name.domain).leaves
        if len(parts) < 4 or parts[1] not in _OF_POINTS or "" in parts:
            return
        known = leaves.get(leaf.name.item)
        if known and known.type == leaf.type and known.path[len(known.path) - len(leaf.path) :] == leaf.path:
            return
        if known or self.has_room():
            leaves[leaf.name.item] = leaf
            self.changed.add(leaf.name.domain or "")

    def see(self, name: ObjectName, data: object, *, from_client: bool = False) -> None:
        """A value that the endpoint gave, or accepted."""
        parts = name.item.split("$")
        if isinstance(data, DataAccessError) or len(parts) < 3:
            return
        if parts[1] in BLOCK_ATTRIBUTES:
            whole = (
                zip(BLOCK_ATTRIBUTES[parts[1]], data.members, strict=False) if isinstance(data, StructureData) else ()
            )
            for attribute, value in [(parts[3], data)] if parts[3:] else whole:
                self._set(self.block(ObjectName("$".join(parts[:3]), name.domain)), attribute, value, from_client)
        elif parts[-1] == "ctlModel" and isinstance(data, IntData | UIntData):
            self.set_control_model(ObjectName("$".join([parts[0], "CO", *parts[2:-1]]), name.domain), data.value)
        elif parts[1] in _OF_POINTS:
            self._guess_type(name, parts, data)

    def set_control_model(self, control: ObjectName, number: int) -> None:
        if self.control_models.get(control) != number and self.has_room():
            self.control_models[control] = number
            self.changed.add(control.domain or "")

    def _set(self, block: Block, attribute: str, value: object, from_client: bool) -> None:
        if attribute == "RptID" and isinstance(value, VisibleStringData):
            block.report_id = value.value
        elif attribute == "DatSet" and isinstance(value, VisibleStringData):
            block.data_set = str(name_of(value.value))
        elif attribute not in ("TrgOps", "IntgPd"):
            return
        elif from_client and block.shown.get(attribute) != value:
            block.set_by_client = True
        block.shown[attribute] = value
        self.changed.add(block.name.domain or "")

    def _guess_type(self, name: ObjectName, parts: list[str], data: object) -> None:
        domain = self.domain(name.domain)
        if any("$".join(parts[:depth]) in domain.typed for depth in range(1, len(parts) + 1)) or not self.has_room():
            return
        domain.typed.add(name.item)
        for leaf in leaves_of(name, type_of(name.item, data)):
            known = domain.leaves.get(leaf.name.item)
            better = known is None or known.type is UNTYPED or len(known.path) < len(leaf.path)
            if better and (domain.listed is None or _is_listed(leaf.name.item, domain.listed)):
                self.add(leaf)


def _is_listed(item: str, listed: set[str]) -> bool:
    """Some servers list only their logical nodes."""
    node, constraint, *_ = item.split("$")
    return item in listed or (node in listed and f"{node}${constraint}" not in listed)
