"""How the names in the traffic differ from the expected ones. A name is taken only where no other could be meant."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from open61850.mms import ObjectName

from mtkit.base.catalog import Wording
from mtkit.base.text import listing
from mtkit.links.captures.points import Learned
from mtkit.links.iec61850.browse import canonical
from mtkit.links.iec61850.overheard.controls import Habits, address_of
from mtkit.links.iec61850.overheard.model import Model, name_of
from mtkit.links.iec61850.overheard.subjects import Spellings, Subject, Subjects
from mtkit.links.iec61850.points import bind_input, bind_output
from mtkit.links.interface import Inventory, Point

say = Wording(__file__)

_NODE = re.compile(r".*?([A-Z]{4})(\d*)")  # a prefix, the class, the instance


def learn(subjects: Subjects, name: str, habits: Habits, settings: Mapping[str, float]) -> Learned:
    subjects.refresh()
    subject, model, learned = subjects.all[name], subjects.model, Learned()
    groups: dict[Spellings, list[Point]] = defaultdict(list)
    for point in subject.points:
        groups[point.place.devices].append(point)
    points: dict[str, dict[str, Any]] = {}
    for spellings, own in groups.items():
        domain = subject.domains.get(spellings) or _device(subjects, spellings, own)
        if domain is None:
            if model.domains:
                learned.undecided.append(say("device", device=spellings[0], served=listing(model.domains, most=12)))
            continue
        addresses = _addresses(model, domain, own)
        carriers = _carriers(model, domain)
        for point in own:
            if differences := _differences(point, domain, addresses.get(point.name), carriers):
                points[point.name] = differences
        _note_leftovers(learned, habits, domain, addresses, carriers, subject)
    if points:
        learned.tables["points"] = points
    for category, _ in habits.categories.most_common(1):
        if category != settings.get("originator_category"):
            learned.tables["settings"] = {"originator_category": category}
    return learned


def _differences(
    point: Point, domain: str, address: str | None, carriers: Mapping[str, tuple[str, str]]
) -> dict[str, Any]:
    data_set, block = carriers.get(address or "", ("", "")) if not point.is_output else ("", "")
    place = point.place
    seen = {
        "address": (_padded(address or ""), canonical(address or "") not in map(canonical, point.addresses)),
        "devices": ([domain], domain != place.devices[0]),
        "data_set": (data_set, data_set != place.data_set),
        "block": (block, not (place.block and re.fullmatch(re.escape(place.block) + r"(\d\d)?", block))),
    }
    return {key: value for key, (value, differs) in seen.items() if value and differs}


def _padded(address: str) -> str:
    """To the link `GGIO1` and `GGIO01` are one name, and a profile numbers its slots with two digits."""
    return re.sub(r"^(\w*[A-Z]{4})(\d)\.", r"\g<1>0\2.", address)


def _note_leftovers(
    learned: Learned,
    habits: Habits,
    domain: str,
    addresses: Mapping[str, str],
    carriers: Iterable[str],
    subject: Subject,
) -> None:
    placed = set(addresses.values())
    for name, value in habits.strays.items():
        if name.domain == domain and _local(name) not in placed:
            learned.undecided.append(say("written", address=address_of(name), value=value))
    spare = [address for address in carriers if address not in placed and not address.endswith((".q", ".t"))]
    if spare:
        learned.undecided.append(
            say("reported", device=domain, addresses=listing(spare, most=12), subject=subject.name)
        )


def _local(name: ObjectName) -> str:
    return address_of(name).partition("/")[2]


def _carriers(model: Model, domain: str) -> dict[str, tuple[str, str]]:
    """The data set and the block of each attribute that the client subscribed to."""
    carriers: dict[str, tuple[str, str]] = {}
    for data_set, block in model.used.items():
        known = model.data_sets.get(data_set)
        members = {each.item for each in known.members if each and each.domain == domain} if known else set()
        names = name_of(data_set).item.rpartition("$")[2] if data_set.count("$") == 1 else "", block
        for item, leaf in model.domain(domain).leaves.items() if members else ():
            parts = item.split("$")
            if any("$".join(parts[:depth]) in members for depth in range(1, len(parts) + 1)):
                carriers.setdefault(_local(leaf.name), names)
    return carriers


def _addresses(model: Model, domain: str, points: Sequence[Point]) -> dict[str, str]:
    """By the link's own rules, then with another prefix on the logical node, then with another instance too."""
    device, inventory = model.device(domain), Inventory()
    for point in points:
        if point.is_output:
            bind_output(lambda _: 1, device, point, inventory)
        else:
            bind_input(device, point, inventory)
    found = {name: reference.partition("/")[2] for name, reference in inventory.found.items()}
    leaves = model.domain(domain).leaves.values()
    served = {(_local(leaf.name).partition(".Oper.")[0], "$CO$" in leaf.name.item) for leaf in leaves}
    for with_instance in (True, False):
        taken = set(found.values())
        spare, wanted = defaultdict(list), defaultdict(list)
        for address, is_output in served:
            if address not in taken:
                spare[_shape(address, with_instance), is_output].append(address)
        for point in points:
            keys = ((_shape(address, with_instance), point.is_output) for address in point.addresses)
            if point.name not in found and (key := next((key for key in keys if key in spare), None)):
                wanted[key].append(point.name)
        # Without its instance a node is known only by being the one that is left, which takes the whole list.
        if with_instance or model.domain(domain).listed is not None:
            found |= {names[0]: spare[key][0] for key, names in wanted.items() if len(names) == len(spare[key]) == 1}
    return found


def _shape(address: str, with_instance: bool) -> str:
    node, _, rest = address.partition(".")
    match = _NODE.fullmatch(node)
    return canonical(f"{match[1]}{match[2] * with_instance}.{rest}" if match else address)


def _device(subjects: Subjects, spellings: Spellings, points: Sequence[Point]) -> str | None:
    """Of the devices that are nobody's, the one that has most of the inputs. Among several bids, its number decides."""
    model, claimed = subjects.model, {name for each in subjects.all.values() for name in each.domains.values()}
    free = [name for name in model.domains if name not in claimed]
    if len(subjects.all) > 1:
        numbers = set(re.findall(r"\d+", canonical(spellings[0])))
        free = [name for name in free if numbers & set(re.findall(r"\d+", canonical(name)))]
    inputs = [point for point in points if not point.is_output] or points
    scores = Counter({name: len(_addresses(model, name, inputs)) for name in free})
    (best, most), (_, second) = (*scores.most_common(2), ("", 0), ("", 0))[:2]
    return best if most > max(second, len(inputs) / 2) else None
