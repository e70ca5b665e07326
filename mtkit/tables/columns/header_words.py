"""What a column's header says, in Chinese or in English."""

import re
from dataclasses import dataclass
from enum import StrEnum

from mtkit.tables.cells.rows import Cell, cleaned
from mtkit.tables.cells.units import Unit, find_unit, whole_word
from mtkit.tables.energy import Direction


class Quantity(StrEnum):
    POWER = "power"
    REACTIVE_POWER = "reactive_power"
    POWER_FACTOR = "power_factor"
    FREQUENCY = "frequency"
    VOLTAGE = "voltage"  # of no named phase
    VOLTAGE_A = "voltage_a"
    VOLTAGE_B = "voltage_b"
    VOLTAGE_C = "voltage_c"
    CURRENT = "current"
    CURRENT_A = "current_a"
    CURRENT_B = "current_b"
    CURRENT_C = "current_c"
    STATE_OF_CHARGE = "state_of_charge"
    BATTERY_STATUS = "battery_status"
    ENERGY = "energy"  # of no named direction
    IMPORT_ENERGY = "import_energy"
    EXPORT_ENERGY = "export_energy"
    REACTIVE_ENERGY = "reactive_energy"
    EXECUTION_RATE = "execution_rate"


ENERGIES = (Quantity.ENERGY, Quantity.IMPORT_ENERGY, Quantity.EXPORT_ENERGY)


class Words:
    """`anywhere` may be part of a longer word; `whole` may not."""

    def __init__(self, anywhere: str, whole: str = "") -> None:
        self._pattern = re.compile(f"{anywhere}|{whole_word(whole)}" if whole else anywhere)

    def __call__(self, cell: Cell) -> bool:
        return self._pattern.search(_folded(cell)) is not None


names_time = Words(
    "time|date|時間|日期|時刻|時段|時分|年月日|epoch|unix|measured on", "ts|t|day|period|start|end|interval"
)
names_start = Words("開始|起始|起點|起$|\\(起\\)|start|begin", "from")
names_end = Words("結束|終止|截止|終點|迄|endtime|timeend|intervalend", "end|ending|to|until")
names_total = Words(
    "合計|總計|小計|總和|加總|累計|平均|最[大小高低]|總用電",
    "(?:sub)?totals?|sum|average|avg|mean|max(?:imum)?|min(?:imum)?",
)
names_missing = Words("mi?ssing|缺值|缺漏|缺測")
names_quality = Words("quality|品質|validity|^(?:是否|資料)?有效$", "(?:is)?valid")
names_validity = Words("(?<!in)validity|^(?:是否|資料)?有效$", "(?:is)?valid")
names_status = Words("status|狀態|旗標", "flags?")
names_counter = Words("累計|累積|讀數|指數|表底|cumul|accum|counter|register|lifetime|supwh|dmdwh", "cum")
names_interval = Words("區間|interval|delta|增量|每 ?\\d+ ?分|\\d+ ?min")
names_tariff = Words("尖峰|離峰|peak|shoulder")
names_trade = Words("[購售買賣]電", "buy|sell|bought|sold")  # whose buying it is depends on who wrote the file
names_other = Words(
    "契約|容量|目標|指令|設定|基準|預測|排程|得標|[上下]限|電費|金額|單價|費率|[溫濕]度|倍數|倍率|視在|額定|命令|"
    "contract|capacity|target|set ?point|command|baseline|forecast|schedule|limit|price|cost|temperature|apparent",
    "temp|multiplier|rated|rating|nominal|cmd",
)
names_multiplier = Words("倍數|倍率|乘數|multipl|[cp]t ?(?:ratio|比)")
names_extreme = Words("最[大小高低]|峰值|peak ?(?:demand|power|load)", "max(?:imum)?|minimum|^min|highest|lowest")
names_identifier = Words("序號|項次|編號|電號|表號|代碼|#", "id|no|index|row|code")
names_source = Words(
    "電號|表號|電表(?:號碼|編號|序號)|報價代碼|點名|(?:資源|案場|設備|測點|點位)(?:代碼|編號|名稱| ?id)?$|"
    "^(?:bid|meter|resource|device|site|tag|point) ?(?:code|id|no\\.?|number|name)?$"
)
names_phase = Words("(?<![a-z])[abcrst] ?相|phase ?[abcrst123](?![a-z])", "p ?[abc123]|l[123]")
names_unit = Words("^(?:單位|units?|uom)$")
names_direction = Words("方向|direction")

_DIRECTIONS = {
    Direction.IMPORT: Words(
        "import|consum|purchas|dmdwh|forward|(?<!dis)charg|[用購買受充耗]電|輸入|[順正]向|流入", "buy|bought|imp|usage"
    ),
    Direction.EXPORT: Words(
        "export|generat|supwh|reverse|discharg|feed ?in|[售賣放發]電|輸出|[逆反]向|[逆回]送|躉售|流出", "sell|sold|exp"
    ),
}
# These are told by their words alone: a state of charge may well be in kWh.
_BY_WORDS_FIRST = (
    (
        Quantity.STATE_OF_CHARGE,
        Words("state ?of ?charge|inbatv|荷電|電量狀態|充電狀態|剩餘[電容]量|[儲蓄]電量|電池電量", "soc"),
    ),
    (Quantity.BATTERY_STATUS, Words("batt?(?:ery)? ?st(?:atus|ate)?(?![a-z])|(?:電池|儲能|儲能系統)狀態|b?ess status")),
    (Quantity.EXECUTION_RATE, Words("執行率|exec(?:ution)? ?rate|sbspm")),
    (Quantity.POWER_FACTOR, Words("power ?factor|功率因[數素]|功因|totpf", "pf")),
)
_BY_UNIT = {
    "kW": Quantity.POWER,
    "kWh": Quantity.ENERGY,
    "kvar": Quantity.REACTIVE_POWER,
    "kvarh": Quantity.REACTIVE_ENERGY,
    "Hz": Quantity.FREQUENCY,
    "kV": Quantity.VOLTAGE,
    "A": Quantity.CURRENT,
}
_BY_WORDS_LAST = (
    (Quantity.REACTIVE_ENERGY, Words("reactive ?energy|(?:虛功|無效|無功)電[量能度]")),
    (Quantity.REACTIVE_POWER, Words("reactive|虛功|無效[功電]|無功|totvar|^q$")),
    (Quantity.ENERGY, Words("energy|consumption|電量|電能|supwh|dmdwh", "usage")),
    (Quantity.POWER, Words("power|demand|功率|需量|實功|負載|totw|^p$", "load")),
    (Quantity.FREQUENCY, Words("freq|頻率|^f$")),
    (Quantity.VOLTAGE, Words("volt|電壓|phv|^[vu] ?(?:[abcrst123]n?|ab|bc|ca)$")),
    (Quantity.CURRENT, Words("current|電流|(?<![a-z])a[. ]phs|^i ?[abcrst123]$")),
)
_PHASE = re.compile(r"(?<![a-z\d])(?:phase|phs|ph|voltage|current|[vuil])?(ab|bc|ca|rs|st|tr|[abcrst123])n?(?![a-z\d])")
_PHASE_NAMES = dict(zip("abcrst123", "abc" * 3, strict=True))
_A_FOR_AMPERES = re.compile(r"[(\[][\d.]* ?a[)\]]$|a[. ](?=phs)")
_PLAIN_WORDS = re.compile(
    "total|active|real|net|measured|actual|power|demand|load|energy|import|export|usage|consumption|totw|[km]?wh?|"
    "實際|有效|[總淨]|實?功率|實功|需量|負載|[用發]?電[量能]?|輸[入出]|逆送|累計|度數?|瓩|[\\W\\d]"
)


@dataclass(frozen=True)
class Meaning:
    quantity: Quantity | None
    unit: Unit | None
    direction: Direction | None


def describe(header: str, unit: Unit | None = None) -> Meaning:
    """`unit` stands in for the header's own."""
    unit = unit or find_unit(header)
    directions = [direction for direction, words in _DIRECTIONS.items() if words(header)]
    direction = directions[0] if len(directions) == 1 else None
    quantity = _quantity(header, unit)
    phase = _PHASE.search(_A_FOR_AMPERES.sub("", _folded(header)))
    if quantity is Quantity.ENERGY and direction:
        quantity = Quantity(f"{direction}_energy")
    elif quantity in (Quantity.VOLTAGE, Quantity.CURRENT) and phase:
        quantity = Quantity(f"{quantity}_{_PHASE_NAMES[phase[1][0]]}")
    return Meaning(quantity, unit, direction)


def is_plain(header: str) -> bool:
    """It names the measurement and its unit, and has no other word that could make it a reference or a plan."""
    return not _PLAIN_WORDS.sub("", _folded(header))


def may_hold_numeric_times(header: str, place: int) -> bool:
    """A counter at 46,091 kWh looks just like an Excel date."""
    return describe(header).quantity is None and (place == 0 or names_time(header))


def _quantity(header: str, unit: Unit | None) -> Quantity | None:
    named = next((quantity for quantity, words in _BY_WORDS_FIRST if words(header)), None)
    if named or names_other(header) or (names_identifier(header) and unit is None):
        return named
    named = next((quantity for quantity, words in _BY_WORDS_LAST if words(header)), None)
    if unit is None or named in (Quantity.REACTIVE_POWER, Quantity.REACTIVE_ENERGY):
        return named
    return _BY_UNIT.get(unit.base)


def _folded(cell: Cell) -> str:
    return cleaned(cell).lower().replace("_", " ")
