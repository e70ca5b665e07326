"""What a captured session shows, as the tables of a profile."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from statistics import median
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.findings import Basis
from mtkit.base.text import Text, listing
from mtkit.links.captures.points import Learned
from mtkit.site.profiles import HIGH, Profile, signal_of

from ..base import is_time, label
from ..commands.kinds import GAP, KINDS, LONGEST_GAP_S
from .bid import OverheardBid

say = Wording(__file__)

_AT_ONCE_S = 0.1  # a shorter gap is the round trip, which a rehearsal has of itself
_Proposal = tuple[str, str, str, Any]  # section, entry, field, value


def learned_from(bids: Sequence[tuple[OverheardBid, Learned]]) -> Learned:
    """One profile serves one product, so it is that of the first bid code that has anything to tell."""
    bids = [(bid, decoded) for bid, decoded in bids if bid.heard or decoded.tables or decoded.undecided]
    if not bids:
        return Learned()
    profile = bids[0][0].profile
    own = [(bid, decoded) for bid, decoded in bids if bid.profile.name == profile.name]
    undecided = [text for _, decoded in own for text in decoded.undecided]
    if others := [bid.subject.id for bid, _ in bids if bid.profile.name != profile.name]:
        undecided.append(say("other_profiles", profile=profile.name, bids=listing(others, most=5)))
    proposals = list(_manners([bid for bid, _ in own], profile, undecided))
    for bid, decoded in own:
        proposals += _points(bid, decoded.tables.get("points", {}), undecided)
        proposals += (("settings", name, "value", value) for name, value in decoded.tables.get("settings", {}).items())
    return Learned(_tables(proposals, profile, undecided), list(dict.fromkeys(undecided)))


def _tables(proposals: Sequence[_Proposal], profile: Profile, undecided: list[Text]) -> dict[str, Any]:
    choices: dict[tuple[str, str, str], list[Any]] = defaultdict(list)
    for section, name, field, value in proposals:
        if value not in choices[section, name, field]:
            choices[section, name, field].append(value)
    tables: dict[str, Any] = {}
    for (section, name, field), values in choices.items():
        if len(values) > 1:
            undecided.append(
                say("differs", entry=f"{section}.{name}.{field}", values=listing(map(str, values), most=5))
            )
        elif section != "settings" or (name in profile.settings and values[0] != profile.setting(name)):
            entry = tables.setdefault(section, {}).setdefault(name, {})
            entry |= {field: values[0], "basis": Basis.OBSERVED.value}
    return {"source": "endpoint", **tables} if tables else {}


def _points(bid: OverheardBid, points: Mapping[str, Mapping[str, Any]], undecided: list[Text]) -> Iterator[_Proposal]:
    profile, addresses = bid.profile, defaultdict[str, dict[int, str]](dict)
    for name, seen in points.items():
        signal, (point, _, slot) = profile.signals[signal_of(name)], name.partition("[")
        if "address" in seen:
            addresses[point][int(slot.rstrip("]") or 1)] = seen["address"]
        if "devices" in seen:
            yield "groups", signal.group, "device", [_numbered(device, bid) for device in seen["devices"]]
        yield from (("groups", signal.group, field, seen[field]) for field in ("data_set", "block") if field in seen)
    for point, by_slot in addresses.items():
        slotted = profile.slots > 1 and profile.signals[signal_of(point)].slotted
        if address := _for_every_slot(by_slot) if slotted else by_slot[1]:
            yield "signals", signal_of(point), "high" if point.endswith(HIGH) else "address", address
        else:
            undecided.append(say("no_pattern", name=label(point), addresses=listing(by_slot.values(), most=3)))


def _numbered(device: str, bid: OverheardBid) -> str:
    """With its number as a placeholder, so that the entry serves other bid codes too."""
    for name, number in bid.numbers.items():
        if device.endswith(number):
            return f"{device.removesuffix(number)}{{{name}}}"
    return device


def _for_every_slot(by_slot: Mapping[int, str]) -> str | None:
    """A link finds an instance number with or without its leading zero."""
    first = by_slot[min(by_slot)]
    patterns = (f"{first[: number.start()]}{{nn}}{first[number.end() :]}" for number in re.finditer(r"\d+", first))
    fitting = (
        pattern
        for pattern in patterns
        if all(at in (pattern.replace("{nn}", f"{n:{width}}") for width in ("", "02")) for n, at in by_slot.items())
    )
    return next(fitting, None) if len(by_slot) > 1 else None


def _manners(bids: Sequence[OverheardBid], profile: Profile, undecided: list[Text]) -> Iterator[_Proposal]:
    habits = [bid.orders.habits for bid in bids]
    if strange := [address for each in habits for address in each.strange]:
        undecided.append(say("strange", addresses=listing(strange, most=20)))
    timed = False
    for kind in KINDS:
        seen = sum((each.sequences[kind] for each in habits), Counter[tuple[str, ...]]())
        if not (seen and kind.values):
            continue
        # Of several, the one with the earliest output is the hardest on an EMS.
        sequence = min(seen, key=lambda each: (each.index(kind.output) - len(each), -seen[each]))
        timed |= any(map(is_time, sequence))
        if len(seen) > 1:
            undecided.append(say("several_orders", command=label(kind.output), count=len(seen)))
        if omitted := [name for name in kind.values if name not in sequence]:
            undecided.append(say("omitted", command=label(kind.output), names=listing(map(label, omitted))))
        yield "settings", kind.setting, "value", kind.digits([*omitted, *sequence])
    if timed:
        yield "settings", "send_high_halves", "value", int(any(each.high_halves for each in habits))
    if gaps := [gap for each in habits for gap in each.gaps_s]:
        if (gap := median(gaps)) > LONGEST_GAP_S:
            undecided.append(say("slow", gap=gap, longest=LONGEST_GAP_S))
        yield "settings", GAP, "value", 0 if gap < _AT_ONCE_S else round(min(gap, LONGEST_GAP_S), 1)
