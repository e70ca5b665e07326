"""The cells of a DNP3 point list, as people write them. Each parser gives None for what it does not understand."""

import re

from mtkit.links.dnp3.app.objects import Table
from mtkit.links.dnp3.points import MAX_INDEX
from mtkit.links.interface import DataType

_TABLES = {
    Table.AI: "ai analoginput 類比輸入",
    Table.DI: "di bi binaryinput digitalinput 數位輸入",
    Table.AO: "ao analogoutput 類比輸出",
    Table.DO: "do bo crob binaryoutput digitaloutput 數位輸出",
    Table.COUNTER: "ci counter 計數器",
}
_DATA_TYPES = {
    DataType.INT32: "int int16 int32 uint16 uint32 integer 整數",
    DataType.INT64: "int64 uint64 double float64 雙精度浮點數",
    DataType.FLOAT: "float float32 real 浮點數",
    DataType.BOOL: "bool boolean bit 布林",
    DataType.ANY: "any",
}
_NOTHING = ("", "-", "--", "?", "n/a", "#n/a", "na", "null", "none", "無")
_PREFIXES = {"": 1, "k": 1e3, "m": 1e6}  # nobody meters milliwatts
_OTHER_NAMES = {"瓩": "kw", "度": "kwh", "伏特": "v", "安培": "a", "赫茲": "hz"}
_NUMBER = r"\+?(-?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?)"


def folded(text: str) -> str:
    """Without case, spaces, quotes and punctuation."""
    return re.sub(r"[\W_]+", "", text.casefold())


def is_blank(text: str) -> bool:
    return text.casefold() in _NOTHING


def table_in(text: str) -> Table | None:
    return next((table for table, words in _TABLES.items() if folded(text) in words.split()), None)


def data_type_in(text: str) -> DataType | None:
    return next((data_type for data_type, words in _DATA_TYPES.items() if folded(text) in words.split()), None)


def whole_number_in(text: str) -> int | None:
    # No index has three decimals, so 1,000 and 1.000 are both a thousand.
    match = re.fullmatch(r"\+?(\d{1,9}|[1-9]\d?[,. ]\d{3})(?:[.,]0{1,2})?", text, re.ASCII)
    number = int(re.sub(r"\D", "", match[1])) if match else None
    return number if number is not None and number <= MAX_INDEX else None


def index_in(text: str) -> tuple[Table | None, int] | None:
    """`12`, or `AI 12` with its table."""
    match = re.fullmatch(r"(?:([A-Za-z]+)[ _:-]*)?(.+)", text)
    table, index = (table_in(match[1] or ""), whole_number_in(match[2])) if match else (None, None)
    return None if match is None or index is None or (match[1] and table is None) else (table, index)


def scale_in(text: str) -> float | None:
    """`0.01`, `0,01`, `x0.01` or `1/100`. Not `1,000`, which is one or a thousand."""
    text = text.casefold().replace(" ", "")
    if re.search(r"(?<![\d.])[1-9]\d{0,2},\d{3}$", text):
        return None
    match = re.fullmatch(rf"[x×*]?{_NUMBER}(?:/{_NUMBER})?", text.replace(",", "."), re.ASCII)
    if match is None or not float(match[1]) or not float(match[2] or 1):
        return None
    return float(match[1]) / float(match[2] or 1)


def unit_factor(text: str, wanted: str) -> float | None:
    """How many of the wanted unit one of these is: `W` is 0.001 kW, and `0.01 MW` is 10."""
    match = re.fullmatch(r"([\d.,]*) ?(\D+)", text)
    if match is None:
        return None
    multiple, given, base = scale_in(match[1] or "1"), _unit(match[2]), _unit(wanted)
    if multiple is None or given is None or base is None or given[1] != base[1] or match[2] in ("mA", "mV", "mHz"):
        return None
    return multiple * given[0] / base[0]


def _unit(text: str) -> tuple[float, str] | None:
    name = _OTHER_NAMES.get(text, text.casefold())
    match = re.fullmatch(r"([km]?)(wh|w|var|v|a|hz)", name)
    return (_PREFIXES[match[1]], match[2]) if match else None
