"""Units, and how a header or a flag spells them."""

import re
from dataclasses import dataclass

from mtkit.tables.cells.rows import cleaned


@dataclass(frozen=True)
class Unit:
    name: str
    base: str  # what values are converted to
    factor: float


def whole_word(pattern: str) -> str:
    return rf"(?<![a-z])(?:{pattern})(?![a-z])"


def _alone(pattern: str) -> str:
    """A spelling too short to be trusted inside a header: it must be in brackets, or be all of it."""
    return rf"(?<![^(\[:\d])\s?(?:{pattern})\s?(?![^)\]])"


_HOURS = r"(?:atts?)?[ ·.*-]?h(?:r|ours?)?"
# The first that matches counts, so kWh comes before kW.
_SPELLINGS = (
    (Unit("kvarh", "kvarh", 1), rf"kvar{_HOURS}(?![a-z])|[千仟]乏時"),
    (Unit("Mvar", "kvar", 1e3), whole_word("mvar")),
    (Unit("kvar", "kvar", 1), "kvar|[千仟]乏"),
    (Unit("var", "kvar", 1e-3), _alone("var|乏")),
    (Unit("kW", "kW", 1), "kwh ?/ ?h"),
    (Unit("kVA", "kVA", 1), "kva"),
    (Unit("MWh", "kWh", 1e3), whole_word(f"mw{_HOURS}") + "|[千仟]度|(?:百萬瓦|[千仟]瓩)小?時"),
    (Unit("萬度", "kWh", 1e4), "萬度"),
    (Unit("kWh", "kWh", 1), rf"kwh|kw{_HOURS}(?![a-z])|(?:瓩|[千仟]瓦)小?時"),
    (Unit("Wh", "kWh", 1e-3), whole_word(f"w{_HOURS}") + "|瓦小?時"),
    (Unit("MW", "kW", 1e3), whole_word("mw(?:atts?)?") + "|百萬瓦|[千仟]瓩"),
    (Unit("kW", "kW", 1), r"kw(?:atts?)?(?![a-z])|瓩|[千仟]瓦"),
    (Unit("W", "kW", 1e-3), whole_word("watts?") + "|(?<![a-z])w$|" + _alone("w|瓦特?")),
    (Unit("度", "kWh", 1), "度數|電度(?!表)|(?<= )度$|" + _alone("度")),
    (Unit("Hz", "Hz", 1), "hz(?![a-z])|赫茲"),
    (Unit("kV", "kV", 1), "kv(?![a-z])|[千仟]伏"),
    (Unit("V", "kV", 1e-3), whole_word("volts") + "|(?<![a-z])v$|" + _alone("v|伏特?")),
    (Unit("kA", "A", 1e3), whole_word("ka")),
    (Unit("A", "A", 1), whole_word("amps?") + r"|安培|[(\[][\d.]* ?a[)\]]"),
    (Unit("%", "%", 1), "%"),
)
_PREFIX = re.compile(r"(?<![a-z])(k|kilo|m|mega)[ .-]?(?=w|v)")
_MULTIPLIED = re.compile(r"(?:(?<![a-z])x|[×*]) ?(0\.0*1|10+)(?![\d,.])")  # as in "kWh x1000"
_SCALED = re.compile(r"(?:^|[(\[:]) ?[x×*]? ?(0\.0*1|10+) ?([^\d()\[\]]+)")  # as in "power (0.01 kW)"
_WITH_MULTIPLIER = re.compile(r"([0-9]{1,6}(?:,[0-9]{3})?(?:\.[0-9]{1,6})?) *(\D+)")


def find_unit(text: str) -> Unit | None:
    folded = _folded(text)
    scaled = _SCALED.search(folded)
    if scaled and (unit := exact_unit(scaled[2])):
        return _scaled(unit, scaled[1])
    unit = next((unit for unit, pattern in _SPELLINGS if re.search(pattern, folded)), None)
    multiplied = _MULTIPLIED.search(folded)
    return _scaled(unit, multiplied[1]) if unit and multiplied else unit


def _scaled(unit: Unit, scale: str) -> Unit:
    return Unit(f"{scale} {unit.name}", unit.base, float(scale) * unit.factor)


def exact_unit(text: str) -> Unit | None:
    """The unit, where the text is nothing else."""
    bare = _folded(text).strip("()[] ")
    forms = (bare, f"({bare})")
    return next((unit for unit, pattern in _SPELLINGS if any(re.fullmatch(pattern, form) for form in forms)), None)


def typed_unit(text: str) -> Unit | None:
    """What a user gives for a whole column, perhaps with a meter's multiplier before it, as in "400 kWh"."""
    match = _WITH_MULTIPLIER.fullmatch(_folded(text).strip())
    if match and (unit := exact_unit(match[2])) and float(multiplier := match[1].replace(",", "")):
        return _scaled(unit, multiplier)
    return exact_unit(text)


def _folded(text: str) -> str:
    """A prefix that stands apart, as in "k Wh", is joined up: losing it would be an error of a thousand times."""
    spaced = cleaned(text).replace("MW", " MW").lower().replace("_", " ")
    return _PREFIX.sub(lambda match: match[1][0], spaced)
