"""Finding a profile's addresses in what a server says of itself, whichever way it spells them."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import NamedTuple

from open61850.mms import OBJECT_CLASS_NAMED_VARIABLE, MmsClient, MmsType, ObjectName, ServiceError
from open61850.mms.rcb import is_rcb_name
from open61850.mms.types import PrimitiveType, StructureType

from mtkit.links.iec61850.refusals import says_too_large
from mtkit.links.iec61850.session import Client

UNTYPED = PrimitiveType("unknown")  # of an attribute that was only heard of by name


class Leaf(NamedTuple):
    name: ObjectName
    type: PrimitiveType
    path: tuple[int, ...]  # its position at each level below the variable that was described

    @property
    def reference(self) -> str:
        node, _constraint, *rest = self.name.item.split("$")
        return f"{self.name.domain}/" + ".".join([node, *rest])


@lru_cache(2**14)
def canonical(name: str) -> str:
    """`GGIO01.AnIn1` and `ggio1.AnIn01` are one name."""
    return re.sub(r"(?<!\d)0+(?=\d)", "", name).casefold()


def matching_devices(domains: Sequence[str], spellings: Sequence[str]) -> list[str]:
    """As spelt, else with the number padded otherwise. Then `R1` goes before `*R1`, which `INVERTER1` fits too."""
    bare = [spelling.lstrip("*") for spelling in spellings]
    for form, patterns in ((str.casefold, spellings), (canonical, [*bare, *spellings])):
        for pattern in map(form, patterns):
            ending = re.split(r"[*?\]]", pattern)[-1]
            alike = _by_ending(form, tuple(domains), len(ending)).get(ending, ())
            if matches := [domain for domain in alike if fnmatchcase(form(domain), pattern)]:
                return matches
    return []


@lru_cache(32)
def _by_ending(form: Callable[[str], str], domains: tuple[str, ...], length: int) -> dict[str, list[str]]:
    """So that each of a thousand bid codes need not try its patterns on the devices of all the others."""
    alike = defaultdict(list)
    for domain in domains:
        alike[form(domain)[-length:] if length else ""].append(domain)
    return alike


class Device:
    """One logical device: its attributes and its report blocks."""

    def __init__(self, domain: str, leaves: Iterable[Leaf], blocks: Sequence[ObjectName] = ()) -> None:
        self.domain, self.blocks = domain, blocks
        self._leaves = {canonical(leaf.name.item): leaf for leaf in leaves}
        self._nodes = {item.partition("$")[0] for item in self._leaves}

    @classmethod
    def browsed(cls, client: Client, domain: str, *, hurried: bool = False) -> "Device":
        names = client.get_name_list(OBJECT_CLASS_NAMED_VARIABLE, domain)
        nodes = [ObjectName(name, domain) for name in names if "$" not in name]
        types = client.get_types(nodes) if hurried else [None] * len(nodes)
        leaves: list[Leaf] = []
        for node, known in zip(nodes, types, strict=True):
            leaves += leaves_of(node, known) if known else _described(client, node, names)
        return cls(domain, leaves, [ObjectName(name, domain) for name in names if is_rcb_name(name)])

    def find(self, addresses: Sequence[str], constraints: Sequence[str]) -> Leaf | None:
        """The first of the `LN.DO.DA` addresses that exists. A logical node may be a pattern that fits just one."""
        for address in addresses:
            pattern, *rest = canonical(address).split(".")
            nodes = [node for node in self._nodes if fnmatchcase(node, pattern)] if "*" in pattern else [pattern]
            items = ("$".join([node, constraint.casefold(), *rest]) for node in nodes for constraint in constraints)
            found = [self._leaves[item] for item in items if item in self._leaves]
            if len(found) == 1:
                return found[0]
        return None

    def quality_of(self, leaf: Leaf) -> Leaf | None:
        parts = canonical(leaf.name.item).split("$")
        items = ("$".join([*parts[:depth], "q"]) for depth in range(len(parts) - 1, 2, -1))
        return next((self._leaves[item] for item in items if item in self._leaves), None)


def _described(client: MmsClient, name: ObjectName, names: Sequence[str]) -> list[Leaf]:
    """A variable whose description does not fit the server's PDU is asked for part by part."""
    try:
        return list(leaves_of(name, client.get_type(name)))
    except ServiceError as error:
        below = [each for each in names if each.startswith(f"{name.item}$")]
        parts = [each for each in below if each.rpartition("$")[0] == name.item]
        if not parts or not says_too_large(error):
            raise
    return [leaf for part in parts for leaf in _described(client, ObjectName(part, name.domain), below)]


def leaves_of(name: ObjectName, mms_type: MmsType, path: tuple[int, ...] = ()) -> Iterator[Leaf]:
    if isinstance(mms_type, PrimitiveType):
        yield Leaf(name, mms_type, path)
    elif isinstance(mms_type, StructureType):
        for index, (part, part_type) in enumerate(mms_type.components):
            yield from leaves_of(ObjectName(f"{name.item}${part}", name.domain), part_type, (*path, index))
