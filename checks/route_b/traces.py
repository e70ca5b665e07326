"""Reading what the instruments recorded: packets, power, and the chamber's temperature and humidity."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from mtkit.base.catalog import Wording
from mtkit.tables.cells.rows import cleaned, quoted, quoted_list
from mtkit.tables.columns.header_words import Quantity, Words, describe, names_identifier
from mtkit.tables.columns.meanings import named_column
from mtkit.tables.columns.readings import Readings
from mtkit.tables.options import ReadOptions

from .logs import account_of

say = Wording(__file__)

# The table reader's units are a power plant's, where "mW" can only be a careless MW.
_WATTS = {
    "mW": (re.compile(r"(?<![a-z])(?:mw|milliwatts?)(?![a-z])|毫瓦"), 1e-3),
    "kW": (re.compile(r"(?<![a-z])kw(?![a-z])|瓩|[千仟]瓦"), 1e3),
    "W": (re.compile(r"(?<![a-zμ])(?:w|watts?)(?![a-z])|(?<!微)瓦"), 1),
}
_DECIMALS = 9
_WITH_SECONDS = re.compile(r"\d:\d\d:\d\d|^\d{10}(?:\d{3})?(?:\.\d+)?$")  # or a Unix time
_names_temperature = Words("temp|溫度|°c", "c|degc")
_names_humidity = Words("humi|[濕溼]度", "rh")
_names_target = Words("設定|目標|set ?point|target", "sv|sp|set")


def read_packets(path: Path, options: ReadOptions) -> dict[str, Any]:
    readings = Readings(path, options, known=lambda _: True)  # every row is a packet, whatever else it says
    # A workbook shows seconds even where they were lost on the way into it.
    first_clock = cleaned(readings.cells(readings.timeline.used[-1])[0])
    seconds_written = readings.frame.source.delimiter is not None and bool(_WITH_SECONDS.search(first_clock))
    return _content(readings, [(time,) for time in readings.times.tolist()]) | {"seconds_written": seconds_written}


def read_power(path: Path, options: ReadOptions) -> dict[str, Any]:
    readings = Readings(path, options)
    header, numeric = readings.header, _numeric_columns(readings)
    named = [place for place in numeric if describe(header[place]).quantity is Quantity.POWER]
    unnamed = [place for place in numeric if describe(header[place]).quantity is None]
    place = _the_column(readings, named or unnamed, "power")
    factor = _watts_per_unit(readings, readings.names[place])
    numbers = readings.numbers(place)
    samples = zip(readings.times.tolist(), numbers.values.tolist(), strict=True)
    rows = [(time, round(value * factor, _DECIMALS)) for time, value in samples if not math.isnan(value)]
    return _content(readings, rows) | {"unreadable": readings.times[numbers.unreadable].tolist()}


def read_chamber(path: Path, options: ReadOptions) -> dict[str, Any]:
    readings = Readings(path, options, known=_is_of_the_chamber)
    header, names = readings.header, readings.names
    numeric = [place for place in _numeric_columns(readings) if not _names_target(header[place])]
    humidities = [place for place in numeric if _names_humidity(header[place])]
    temperatures = [place for place in numeric if _names_temperature(header[place]) and place not in humidities]
    if not any(header) and len(numeric) <= 2:
        temperatures, humidities = numeric[:1], numeric[1:]
        readings.account.note(say("by_position"), assumed=True)
    place = _the_column(readings, temperatures, "temperature")
    if len(humidities) > 1:
        raise readings.error(say("humidities", names=quoted_list(names[each] for each in humidities)))
    readings.account.note(say("chamber", names=quoted_list(names[each] for each in (place, *humidities))))
    humidity = readings.numbers(humidities[0]).values.tolist() if humidities else [math.nan] * len(readings.times)
    samples = zip(readings.times.tolist(), readings.numbers(place).values.tolist(), humidity, strict=True)
    rows = [(time, celsius, None if math.isnan(rh) else rh) for time, celsius, rh in samples if not math.isnan(celsius)]
    return _content(readings, rows)


def _is_of_the_chamber(header: str) -> bool:
    return not header or _names_temperature(header) or _names_humidity(header) or _names_target(header)


def _content(readings: Readings, rows: list[Any]) -> dict[str, Any]:
    if not rows:
        raise readings.error(say("no_values"))
    return {"rows": rows} | account_of(readings.account, readings.timeline.times.zone)


def _numeric_columns(readings: Readings) -> list[int]:
    places = (place for place in readings.value_columns if not names_identifier(readings.header[place]))
    numeric = [place for place in places if not np.isnan(readings.numbers(place).values).all()]
    if not numeric:
        raise readings.error(say("no_values"))
    return numeric


def _the_column(readings: Readings, candidates: list[int], what: str) -> int:
    if (named := named_column(readings, "column")) is not None:
        return named
    if len(candidates) != 1:
        names = quoted_list(readings.names[place] for place in candidates or readings.value_columns)
        flag = readings.options.flag("column")
        raise readings.error(say("which_column", what=say(what), names=names, flag=flag))
    return candidates[0]


def _watts_per_unit(readings: Readings, name: str) -> float:
    given, flag = readings.options.unit, readings.options.flag("unit")
    for text in [given] if given else [name, readings.frame.caption]:
        for unit, (pattern, factor) in _WATTS.items():
            if pattern.search(cleaned(text).lower()):
                readings.account.note(say("unit", name=quoted(name), unit=unit))
                return factor
    if given or re.search(r"[(\[]", cleaned(name)):
        raise readings.error(say("bad_unit", text=quoted(given or name), flag=flag))
    readings.account.note(say("taken_as_watts", name=quoted(name), flag=flag), assumed=True)
    return 1
