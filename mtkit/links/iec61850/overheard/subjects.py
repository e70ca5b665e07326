"""Binding each subject's points to what is known of the server, and telling the sink."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from open61850.mms import ObjectName
from open61850.mms.control import CTL_MODEL_DIRECT_NORMAL

from mtkit.base.catalog import Wording
from mtkit.base.text import listing
from mtkit.links.captures.points import Sink
from mtkit.links.iec61850.browse import UNTYPED, Device, Leaf, matching_devices
from mtkit.links.iec61850.data_sets import Holders, Latest, Members
from mtkit.links.iec61850.overheard.model import Block, Model
from mtkit.links.iec61850.points import Input, bind_input, bind_output, read_back_of
from mtkit.links.iec61850.reports import source_of, triggers_of
from mtkit.links.interface import Cause, Flaw, Inventory, Kind, Point

say = Wording(__file__)

Spellings = tuple[str, ...]
Values = Sequence[tuple[int, object]]  # by the position of their variables


@dataclass(eq=False)
class Feed:
    """A report block that a client has enabled."""

    data_set: str
    report_id: str
    block: Block | None


@dataclass
class _Binding:
    inventory: Inventory = field(default_factory=Inventory)
    inputs: list[Input] = field(default_factory=list)
    holders: Holders = field(default_factory=Holders)  # of the inputs
    read_backs: Holders = field(default_factory=Holders)
    controls: dict[ObjectName, Point] = field(default_factory=dict)


class Subject:
    def __init__(self, name: str, points: Sequence[Point], model: Model, sink: Sink) -> None:
        self.name, self.points, self._model, self._sink = name, points, model, sink
        self.domains: dict[Spellings, str] = {}
        self.feeds: dict[Feed, tuple[Members, Members]] = {}  # its inputs, and its read-backs
        self.binding = _Binding()
        self.stale = self._untold = True
        self._told: Inventory | None = None
        self._causes: set[str] = set()
        self._latest = Latest(name)

    def block(self, cause: Cause) -> None:
        if cause.code not in self._causes:
            self._causes.add(cause.code)
            self._sink.blocked(self.name, cause)

    def lacks_inputs(self) -> bool:
        told = self._told or Inventory()
        return any(not (each.is_output or each.name in told.found or each.name in told.flawed) for each in self.points)

    def take(self, feed: Feed) -> None:
        self.feeds[feed] = self._layouts(feed)
        self._untold = True
        self.attach()

    def release(self, feeds: Iterable[Feed], *, by_client: bool) -> None:
        gone = [self.feeds.pop(feed)[0] for feed in feeds if feed in self.feeds]
        kept = {inputs.name for inputs, _ in self.feeds.values()}  # by a standby client
        if self._told and any(each.positions and each.name not in kept for each in gone):
            self._told, self._untold = None, True
            self._sink.dropped(self.name, by_client)

    def attach(self) -> None:
        """Tells the sink whatever is new."""
        self._rebind()
        if self._untold:
            self._untold = False
            inventory = self._inventory()
            if inventory != self._told and (inventory.found or inventory.flawed):
                self._told = inventory
                self._sink.attached(self.name, inventory)

    def reported(self, feed: Feed, values: Values, *, asked: bool, replayed: bool) -> None:
        self.attach()
        inputs, read_backs = self.feeds[feed]
        # Records carry their own time. A reply does not, so only there does it matter that a report is old.
        old = replayed and any(each.point.kind is Kind.DI for each in inputs.inputs())
        if update := self._latest.update(inputs, values, asked=asked, replayed=old):
            self._sink.updated(update)
        if not replayed:
            self._read_back(read_backs, values)

    def read(self, names: Sequence[ObjectName | None], values: Values) -> None:
        self._rebind()
        read_backs = Members("", names, self.binding.read_backs)
        if not self.feeds and not read_backs.positions:
            return
        self.attach()
        inputs, taken = Members("", names, self.binding.holders), self._told.found if self._told else {}
        inputs.positions = {
            index: [at for at in held if at.input.point.name in taken] for index, held in inputs.positions.items()
        }
        inputs.with_quality.update(*(layout.with_quality for layout, _ in self.feeds.values()))
        if update := self._latest.update(inputs, values, asked=True):
            self._sink.updated(update)
        self._read_back(read_backs, values)

    def output_at(self, control: ObjectName) -> Point | None:
        self.attach()
        if control in self.binding.controls:
            return self.binding.controls[control]
        alone = Device(
            control.domain or "", [Leaf(ObjectName(f"{control.item}$Oper$ctlVal", control.domain), UNTYPED, ())]
        )
        unbound = (each for each in self.points if each.is_output and each.name not in self.binding.inventory.found)
        here = (each for each in unbound if self.domains.get(each.place.devices) == control.domain)
        return next((each for each in here if bind_output(self._control_model, alone, each, Inventory())), None)

    def _rebind(self) -> None:
        if self.stale:
            self.stale, self._untold, self.binding = False, True, self._bound()
            self.feeds = {feed: self._layouts(feed) for feed in self.feeds}

    def _read_back(self, layout: Members, values: Values) -> None:
        if layout.positions and (update := Latest(self.name).update(layout, values, asked=True)):
            self._sink.read_back(self.name, update.values)

    def _control_model(self, control: ObjectName) -> int:
        return self._model.control_models.get(control, CTL_MODEL_DIRECT_NORMAL)

    def _members(self, data_set: str) -> Sequence[ObjectName | None]:
        known = self._model.data_sets.get(data_set)
        return known.members if known else ()

    def _layouts(self, feed: Feed) -> tuple[Members, Members]:
        members, binding = self._members(feed.data_set), self.binding
        return Members(feed.data_set, members, binding.holders), Members("", members, binding.read_backs)

    def _bound(self) -> _Binding:
        binding, devices = _Binding(), {domain: self._model.device(domain) for domain in self.domains.values()}
        inventory, whole = binding.inventory, {domain for domain in devices if self._is_whole(domain)}
        read_backs = []
        for point in self.points:
            if (device := devices.get(self.domains.get(point.place.devices, ""))) is None:
                continue
            if not point.is_output:
                binding.inputs += filter(None, [bind_input(device, point, inventory)])
            elif output := bind_output(self._control_model, device, point, inventory):
                binding.controls[output.control] = point
            if point.is_output and (leaf := read_back_of(device, point)):
                read_backs.append(Input(point, leaf, None))
            if device.domain not in whole and inventory.flawed.get(point.name, {}).get("flaw") == Flaw.ABSENT:
                del inventory.flawed[point.name]
        binding.holders, binding.read_backs = Holders(binding.inputs), Holders(read_backs)
        return binding

    def _is_whole(self, name: str) -> bool:
        """Whether the endpoint has named every attribute of the device, so that one can be called absent."""
        domain = self._model.domain(name)
        if domain.listed is None:
            return False
        opened = {item.partition("$")[0] for item in domain.listed if item.count("$") > 2}
        return all(item in opened or item in domain.typed for item in domain.listed if "$" not in item)

    def _offered(self) -> set[str] | None:
        """The inputs in any data set that has a block, or None unless the endpoint has shown them all."""
        domains = [self._model.domain(name) for name in self.domains.values()]
        blocks = [block for domain in domains for block in domain.blocks.values()]
        if not blocks or any(each.listed is None for each in domains) or any("DatSet" not in b.shown for b in blocks):
            return None
        offered: set[str] = set()
        for name in {block.data_set for block in blocks if block.data_set}:
            known = self._model.data_sets.get(name)
            layout = Members(name, self._members(name), self.binding.holders)
            if known is None or not known.heard or None in known.members or layout.undescribed:
                return None
            offered.update(each.point.name for each in layout.inputs())
        return offered

    def _inventory(self) -> Inventory:
        """An input that the client did not subscribe to is left unknown."""
        inventory = Inventory(dict(self.binding.inventory.found), dict(self.binding.inventory.flawed))
        for feed, (inputs, _) in self.feeds.items():
            if inputs.positions:
                block = feed.block
                source = source_of(
                    str(block.name if block else ""), feed.report_id, inputs, self._members(feed.data_set)
                )
                if block and not block.set_by_client and {"TrgOps", "IntgPd"} <= block.shown.keys():
                    source |= triggers_of(block.shown["TrgOps"], block.shown["IntgPd"])
                inventory.sources.append(source)
        taken = {name for source in inventory.sources for name in source["points"]}
        left = [each for each in self.binding.inputs if each.point.name not in taken]
        offered = self._offered() if left else None
        for each in left:
            del inventory.found[each.point.name]
            if offered is not None and each.point.name not in offered:
                inventory.reject(each.point, Flaw.UNREPORTED, each.value.reference)
        return inventory


class Subjects:
    def __init__(self, model: Model, points: Mapping[str, Sequence[Point]], sink: Sink) -> None:
        self.model, self.sink = model, sink
        self.all = {name: Subject(name, own, model, sink) for name, own in points.items()}
        self._wanted = {name: list(dict.fromkeys(p.place.devices for p in own)) for name, own in points.items()}
        self._matches: dict[Spellings, list[str]] = {each: [] for own in self._wanted.values() for each in own}
        self._by_domain: dict[str, list[Subject]] = {}
        self._known: set[str] = set()
        self._served: list[str] | None = None

    def at(self, domains: Iterable[str | None]) -> list[Subject]:
        self.refresh()
        return list(dict.fromkeys(each for domain in domains for each in self._by_domain.get(domain or "", ())))

    def refresh(self) -> None:
        model = self.model
        if model.served != self._served or (model.served is None and len(model.domains) > len(self._known)):
            self._find_devices()
        while model.changed:
            for subject in self._by_domain.get(model.changed.pop(), ()):
                subject.stale = True

    def _find_devices(self) -> None:
        served = self._served = self.model.served
        new = [name for name in self.model.domains if name not in self._known]
        self._known.update(new)
        for spellings, matches in self._matches.items():
            self._matches[spellings] = matching_devices(matches + new if served is None else served, spellings)
        self._by_domain = defaultdict(list)
        for name, subject in self.all.items():
            found = {each: self._matches[each] for each in self._wanted[name]}
            domains = {each: matches[0] for each, matches in found.items() if len(matches) == 1}
            subject.stale |= domains != subject.domains
            subject.domains = domains
            for domain in set(domains.values()):
                self._by_domain[domain].append(subject)
            if served is not None and (lost := [each for each in found if each not in domains]):
                # No failure: the client in the capture may well know the device by another name.
                finding = say.inconclusive("other_names", device=lost[0][0], served=listing(served or ["-"], most=12))
                subject.block(Cause.of("other_names", finding))
