"""Which values of a quality column mark a row as bad."""

import re

from mtkit.tables.cells.numbers import parse_flag, parse_number
from mtkit.tables.columns.header_words import names_missing, names_quality, names_validity
from mtkit.tables.columns.roles import Labels

# OPC's names carry a reason after the first word, as in BadNotConnected.
_GOOD = re.compile(r"good.*|ok|valid|normal|正常|良好|有效|好")
_BAD = re.compile(r"(?:bad|uncertain|invalid|questionable).*|missing|無效|不良|異常|不確定|可疑|缺值|缺漏|缺測|壞")
_OPC_GOOD = 192
# OPC DA: two bits of quality, four that give a reason, and two for limits.
_OPC_DA = {*range(36), *range(64, 72), *range(80, 92), *range(192, 196), *range(216, 220)}
_OPC_UA_NOT_GOOD = 0x4000_0000  # a status code's top two bits are its severity
_OPC_UA_LOW_BITS = 0xFFFF


def bad_values(header: str, labels: Labels) -> set[str] | None:
    """None where they are not understood: a bare 0 is good to one system and bad to the next."""
    values = labels.filled
    if names_missing(header):
        return {value for value in values if (number := parse_flag(value)) is None or abs(number) > 0}
    if values and all(_GOOD.fullmatch(value.lower()) or _BAD.fullmatch(value.lower()) for value in values):
        return {value for value in values if _BAD.fullmatch(value.lower())}
    flags = {value: parse_flag(value) for value in values}
    if set(flags.values()) <= {0, 1} and (names_validity(header) or (names_quality(header) and not labels.numeric)):
        return {value for value, flag in flags.items() if not flag}
    return _bad_opc_codes(values)


def _bad_opc_codes(values: list[str]) -> set[str] | None:
    codes = {value: _code(value) for value in values}
    if _OPC_GOOD in codes.values() and _OPC_DA.issuperset(codes.values()):
        return {value for value, code in codes.items() if code < _OPC_GOOD}
    bad = {value for value, code in codes.items() if code}
    if bad and all(codes[value] >= _OPC_UA_NOT_GOOD and not codes[value] & _OPC_UA_LOW_BITS for value in bad):
        return bad
    return None


def _code(value: str) -> int:
    if re.fullmatch(r"0x[\da-f]{1,8}", value.lower()):
        return int(value, 16)
    number = parse_number(value)
    return int(number) if number is not None and number.is_integer() else -1
