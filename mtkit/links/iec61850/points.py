"""Binding points to a device's attributes, and moving their values in and out of MMS data."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

from open61850.data import BoolData, FloatData, IECData, IntData, StructureData, UIntData
from open61850.mms import ControlError, MmsClient, MmsTimeout, ObjectName, Origin, operate
from open61850.mms.control import CTL_MODEL_STATUS_ONLY, read_ctl_model
from open61850.mms.types import describe

from mtkit.links.iec61850.browse import UNTYPED, Device, Leaf
from mtkit.links.iec61850.refusals import says_absent
from mtkit.links.interface import DataType, Flaw, Inventory, Point, RefusedError, Value

_VALUE_CONSTRAINTS = ("MX", "ST")
_AT_ONCE = datetime.fromtimestamp(0, UTC)
_KINDS = {
    DataType.INT32: ("integer", "unsigned"),
    DataType.INT64: ("integer",),
    DataType.FLOAT: ("float",),
    DataType.BOOL: ("boolean",),
    DataType.ANY: ("integer", "unsigned", "float", "boolean"),
}


class Input(NamedTuple):
    point: Point
    value: Leaf
    quality: Leaf | None


@dataclass(frozen=True)
class Output:
    point: Point
    control: ObjectName
    control_model: int
    analogue_parts: tuple[Leaf, ...]  # the `i` and `f` of an AnalogueValue; none where ctlVal is a plain value
    timed: bool
    read_back: Leaf | None

    def operate(self, client: MmsClient, value: Value, origin: Origin) -> None:
        raw = self.point.to_wire(value)
        parts: list[IECData] = [
            FloatData(raw) if part.type.kind == "float" else IntData(round(raw)) for part in self.analogue_parts
        ]
        try:
            operate(
                client,
                self.control,
                StructureData(parts) if parts else raw,
                origin=origin,
                ctl_model=self.control_model,
                oper_tm=_AT_ONCE if self.timed else None,
                termination_timeout=client.request_timeout,
            )
        except ControlError as error:
            if error.stage == "termination" and error.last_appl_error is None:  # none came, so it may yet be done
                raise MmsTimeout(str(error)) from None
            raise RefusedError(str(error)) from None


def bind_input(device: Device, point: Point, inventory: Inventory) -> Input | None:
    other_form = [address[:-1] + {"i": "f", "f": "i"}[address[-1]] for address in point.addresses if _analogue(address)]
    leaf = _checked(device.find([*point.addresses, *other_form], _VALUE_CONSTRAINTS), device, point, inventory)
    return Input(point, leaf, device.quality_of(leaf)) if leaf else None


def control_model_of(client: MmsClient, control: ObjectName) -> int:
    try:
        return read_ctl_model(client, control)
    except ControlError as error:
        if not says_absent(error.__cause__):
            raise
        return CTL_MODEL_STATUS_ONLY


def read_back_of(device: Device, point: Point) -> Leaf | None:
    forms = (("mxVal.i", "MX"), ("mxVal.f", "MX"), ("stVal", "ST"))
    found = (device.find([f"{address}.{name}" for address in point.addresses], [fc]) for name, fc in forms)
    return next(filter(None, found), None)


def bind_output(
    model_of: Callable[[ObjectName], int], device: Device, point: Point, inventory: Inventory
) -> Output | None:
    def find(attribute: str, *constraints: str) -> Leaf | None:
        return device.find([f"{address}.{attribute}" for address in point.addresses], constraints)

    parts = sorted(filter(None, (find(f"Oper.ctlVal.{form}", "CO") for form in "if")), key=lambda leaf: leaf.path)
    preferred = next((part for part in parts if _fits(part, point)), parts[0] if parts else None)
    leaf = _checked(preferred or find("Oper.ctlVal", "CO"), device, point, inventory)
    if leaf is None:
        return None
    control = ObjectName(leaf.name.item.partition("$Oper$")[0], device.domain)
    address = inventory.found[point.name] = leaf.reference.partition(".Oper.")[0]
    control_model = model_of(control)
    if control_model == CTL_MODEL_STATUS_ONLY:
        inventory.reject(point, Flaw.NOT_CONTROLLABLE, address)
        return None
    read_back = read_back_of(device, point)
    return Output(point, control, control_model, tuple(parts), bool(find("Oper.operTm", "CO")), read_back)


def value_of(data: object, point: Point) -> Value | None:
    if isinstance(data, BoolData | IntData | UIntData | FloatData) and math.isfinite(data.value):
        return point.from_wire(data.value)
    return None


def _analogue(address: str) -> bool:
    return address.endswith((".i", ".f"))


def _fits(leaf: Leaf, point: Point) -> bool:
    if leaf.type is UNTYPED:
        return True
    return leaf.type.kind in _KINDS[point.type] and (point.type is not DataType.INT64 or (leaf.type.size or 64) >= 64)


def _checked(leaf: Leaf | None, device: Device, point: Point, inventory: Inventory) -> Leaf | None:
    if leaf is None:
        inventory.reject(point, Flaw.ABSENT, f"{device.domain}/{point.addresses[0]}")
    elif not _fits(leaf, point):
        inventory.reject(point, Flaw.WRONG_TYPE, leaf.reference, describe(leaf.type))
    else:
        inventory.found[point.name] = leaf.reference
        return leaf
    return None
