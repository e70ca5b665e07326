"""Writes one series in the many forms in which people save it. Nothing here uses the code under test."""

import csv
import datetime
import io
import json
import random
from dataclasses import dataclass
from decimal import Decimal

import openpyxl
import xlwt
from hypothesis import strategies as st

TAIPEI = datetime.timezone(datetime.timedelta(hours=8))
START = datetime.datetime(2026, 3, 13, tzinfo=TAIPEI)  # a day that cannot be a month
QUARTER = datetime.timedelta(minutes=15)
EXCEL_ZERO = datetime.datetime(1899, 12, 30, tzinfo=TAIPEI)
_random = random.Random(5)
KWH = [Decimal(_random.randrange(20_000, 150_000)) / 100 for _ in range(192)]
EXPECTED = {int((START + QUARTER * number).timestamp()): float(kwh) for number, kwh in enumerate(KWH, 1)}

DATES = {
    "iso": lambda day: f"{day:%Y-%m-%d}",
    "slashes": lambda day: f"{day.year}/{day.month}/{day.day}",
    "roc": lambda day: f"{day.year - 1911}/{day:%m/%d}",
    "roc words": lambda day: f"民國{day.year - 1911}年{day.month}月{day.day}日",
    "compact": lambda day: f"{day:%Y%m%d}",
    "roc compact": lambda day: f"{day.year - 1911}{day:%m%d}",
    "day first": lambda day: f"{day:%d.%m.%Y}",
    "month first": lambda day: f"{day.month}/{day.day}/{day.year}",
}
CLOCKS = {
    "minutes": lambda time: f"{time:%H:%M}",
    "seconds": lambda time: f"{time.hour}:{time:%M:%S}",
    "chinese": lambda time: f"{'上午' if time.hour < 12 else '下午'} {time:%I:%M:%S}",
    "english": lambda time: f"{time:%I:%M} {'AM' if time.hour < 12 else 'PM'}",
}
WHOLE_TIMES = {
    "serial": lambda time: Decimal(f"{(time - EXCEL_ZERO) / datetime.timedelta(days=1):.6f}"),
    "unix": lambda time: str(int(time.timestamp())),
    "unix ms": lambda time: str(int(time.timestamp()) * 1000),
    "utc": lambda time: f"{time.astimezone(datetime.UTC):%Y-%m-%dT%H:%M:%SZ}",
    "offset": lambda time: time.astimezone(datetime.timezone(datetime.timedelta(hours=-7))).isoformat(" "),
    "typed": lambda time: time.replace(tzinfo=None),
}
# Each unit's reading for one kWh in a quarter-hour.
UNITS = {"W": 4000, "kW": 4, "MW": Decimal("0.004"), "Wh": 1000, "kWh": 1, "度": 1}
FULL_WIDTH = {code: code + 0xFEE0 for code in range(0x21, 0x7F) if chr(code).isalnum() or chr(code) in "():"}


@dataclass(frozen=True)
class Form:
    container: str
    encoding: str
    newline: str
    layout: str
    date: str
    clock: str
    whole_time: str
    midnight_24: bool
    unit: str
    values: str
    chinese: bool
    case: str
    full_width: bool
    thousands: bool
    decimal_comma: bool
    titles: bool
    blanks: bool
    totals: bool
    order: str


FORMS = st.builds(
    Form,
    container=st.sampled_from([",", "\t", ";", "xlsx", "xls", "json"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp950"]),
    newline=st.sampled_from(["\n", "\r\n"]),
    layout=st.sampled_from(["one column", "two columns", "whole time", "by day"]),
    date=st.sampled_from(list(DATES)),
    clock=st.sampled_from(list(CLOCKS)),
    whole_time=st.sampled_from(list(WHOLE_TIMES)),
    unit=st.sampled_from(list(UNITS)),
    values=st.sampled_from(["plain", "counter", "tariffs", "both directions", "beside a contract"]),
    case=st.sampled_from(["strip", "upper", "lower"]),
    order=st.sampled_from(["ascending", "descending", "shuffled"]),
)


def write(form, path):
    by_day = form.layout == "by day" and form.container != "json"
    titles, header, rows = _by_day(form) if by_day else _long(form)
    header = [getattr(name, form.case)() for name in header]
    if form.order == "descending":
        rows.reverse()
    elif form.order == "shuffled":
        random.Random(1).shuffle(rows)
    if form.container == "json":
        records = [dict(zip(header, (_json(cell) for cell in row), strict=True)) for row in rows]
        return path.write_bytes(json.dumps({"data": records}, ensure_ascii=False).encode(form.encoding))
    if form.titles:
        titles = [["用電資料查詢"], ["電號", "00-00-0000-00-0"], ["查詢日期", "115/03/20"], *titles]
    if form.totals:
        rows.append(["合計" if form.chinese else "Total", *[""] * (len(header) - 2), Decimal("123456.5")])
    if form.blanks:
        titles, rows = [*titles, []], [*rows[:1], [""] * len(header), *rows[1:], []]
    writer = {"xlsx": _write_xlsx, "xls": _write_xls}.get(form.container, _write_text)
    return writer(form, [*titles, header, *rows], path)


def _long(form):
    energy = UNITS[form.unit] in (1, 1000)
    counter = form.values == "counter" and energy
    readings = [kwh * UNITS[form.unit] for kwh in KWH]
    if counter:
        readings = [5000 + sum(readings[:count], Decimal(0)) for count in range(len(readings) + 1)]
    times = [START + QUARTER * number for number in range(0 if counter else 1, len(KWH) + 1)]
    if counter:
        names, cells = [("累計電量", "Cumulative energy")], [[value] for value in readings]
    elif form.values == "tariffs":
        names = [("尖峰", "Peak"), ("離峰", "Off-peak")]
        cells = [
            [value, ""] if 9 <= time.hour < 22 else ["", value] for time, value in zip(times, readings, strict=True)
        ]
    elif form.values == "both directions":
        names, cells = [("逆送", "Export"), ("用電", "Import")], [[Decimal(0), value] for value in readings]
    elif form.values == "beside a contract":
        names, cells = [("經常契約", "Contract"), ("讀值", "Value")], [[Decimal(2500), value] for value in readings]
    else:
        names, cells = [("電量", "Energy") if energy else ("需量", "Power")], [[value] for value in readings]
    time_names = [("日期", "Date"), ("時間", "Time")][0 if form.layout == "two columns" else 1 :]
    header = [name[not form.chinese] for name in time_names] + [f"{n[not form.chinese]}({form.unit})" for n in names]
    return [], header, [[*_time(form, time), *row] for time, row in zip(times, cells, strict=True)]


def _by_day(form):
    clocks = [_date_and_clock(form, START + QUARTER * number)[1] for number in range(1, 97)]
    rows = [
        [DATES[form.date](START + QUARTER * first), *(kwh * UNITS[form.unit] for kwh in KWH[first : first + 96])]
        for first in (0, 96)
    ]
    return [[f"單位:{form.unit}" if form.chinese else f"Unit: {form.unit}"]], ["日期", *clocks], rows


def _time(form, time):
    if form.layout == "whole time":
        return [WHOLE_TIMES[form.whole_time](time)]
    parts = _date_and_clock(form, time)
    return parts if form.layout == "two columns" else [" ".join(parts)]


def _date_and_clock(form, time):
    if form.midnight_24 and (time.hour, time.minute) == (0, 0):
        return [DATES[form.date](time - QUARTER), "24:00"]
    return [DATES[form.date](time), CLOCKS[form.clock](time)]


def _json(cell):
    return float(cell) if isinstance(cell, Decimal) else str(cell)


def _text(form, cell):
    text = str(cell)
    if isinstance(cell, Decimal):
        is_serial = cell.as_tuple().exponent == -6
        text = f"{cell:,f}" if form.thousands and not is_serial else f"{cell:f}"
        if form.decimal_comma:
            text = text.translate(str.maketrans(".,", ",."))
    return text.translate(FULL_WIDTH) if form.full_width else text


def _write_text(form, rows, path):
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=form.container, lineterminator=form.newline)
    writer.writerows([_text(form, cell) for cell in row] for row in rows)
    path.write_bytes(buffer.getvalue().encode(form.encoding))


def _write_xlsx(form, rows, path):
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(row)
    workbook.save(path)


def _write_xls(form, rows, path):
    workbook = xlwt.Workbook()
    sheet = workbook.add_sheet("data")
    dated = xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    for number, row in enumerate(rows):
        for place, cell in enumerate(row):
            sheet.write(number, place, cell, *([dated] if isinstance(cell, datetime.datetime) else []))
    workbook.save(str(path))
