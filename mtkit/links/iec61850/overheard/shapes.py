"""The type of a variable that nobody described, from a value of it and the common data classes of IEC 61850-7-3."""

from collections.abc import Sequence

from open61850.data import BitStringData, BoolData, FloatData, IntData, StructureData, TimestampData, UIntData
from open61850.mms import MmsType
from open61850.mms.types import PrimitiveType, StructureType

_KINDS = {
    BoolData: "boolean",
    IntData: "integer",
    UIntData: "unsigned",
    FloatData: "float",
    BitStringData: "bit-string",
    TimestampData: "utc-time",
}
_ANALOGUE = ("mag", "instMag", "mxVal", "ctlVal", "setMag")
_PHASES = ["phsA", "phsB", "phsC", "neut"]
_QUALITY_BITS = range(13, 17)
_URCB = ["RptID", "RptEna", "Resv", "DatSet", "ConfRev", "OptFlds", "BufTm", "SqNum", "TrgOps", "IntgPd"]
BLOCK_ATTRIBUTES = {"RP": _URCB, "BR": [name for name in _URCB if name != "Resv"]}  # IEC 61850-8-1 fixes the order


def type_of(item: str, data: object) -> MmsType:
    """A part that could be one of several attributes is left without a name, so no point is bound to it."""
    if not isinstance(data, StructureData):
        return PrimitiveType(_KINDS.get(type(data), "other"))
    names = _names(item.split("$"), data.members)
    return StructureType(
        [(name, type_of(f"{item}${name}", part)) for name, part in zip(names, data.members, strict=True)]
    )


def _names(path: list[str], parts: Sequence[object]) -> list[str]:
    unnamed, own = [""] * len(parts), path[-1]
    if len(path) < 3 or not own or not parts:
        return unnamed
    if own in _ANALOGUE:
        return ["f" if isinstance(part, FloatData) else "i" for part in parts]
    if own in ("Oper", "cVal"):
        return ["ctlVal" if own == "Oper" else "mag", *unnamed[1:]]
    if own in ("PhV", "A") and len(parts) in (3, 4):
        return _PHASES[: len(parts)]
    names = ["q" if _is_quality(part) else "t" if isinstance(part, TimestampData) else "" for part in parts]
    if names.count("q") != 1 or path[1] not in ("MX", "ST"):
        return unnamed
    if names.count("") == 1:
        names[names.index("")] = _value_name(own, parts[names.index("")])
    return names


def _is_quality(data: object) -> bool:
    return isinstance(data, BitStringData) and 8 * len(data.value) - data.unused_bits in _QUALITY_BITS


def _value_name(data_object: str, data: object) -> str:
    if not isinstance(data, StructureData):
        return "actVal" if data_object.endswith(("Wh", "VArh", "VAh")) else "stVal"
    if any(isinstance(part, StructureData) for part in data.members):
        return "cVal"
    return "mxVal" if data_object.startswith("AnOut") else "mag"
