"""Files that need no question, and those that do."""

import datetime
import io
import json
import zipfile

import numpy as np
import openpyxl
import pytest

from mtkit.base.errors import InputError
from mtkit.tables.columns.header_words import Quantity
from mtkit.tables.options import ReadOptions
from mtkit.tables.series.log import read_log
from tests.tables.helpers import at, energy_file, quarters, refusal, saved, series, told

THREE = {at("00:15"): 10, at("00:30"): 30, at("00:45"): 20}
ROWS = [("00:15", 10), ("00:30", 30), ("00:45", 20)]
GAP = [5.5, np.nan, 7.5, 6.5]


def lines(header, pattern):
    return header + "\n" + "".join(pattern.format(*row) + "\n" for row in ROWS)


@pytest.mark.parametrize(
    "content",
    [
        series("time,kW,zz", ["5.5,192", "6,8", "7.5,216", "6.5,192"]),
        series("time,kW,Q", ["5.5,192", "6,0", "7.5,192", "6.5,192"]),
        series("time,kW,zz", ["5.5,Good", "6,UncertainLastUsableValue", "7.5,Good", "6.5,Good"]),
        series("time,kW,valid", ["5.5,1", "6,0", "7.5,1", "6.5,1"]),
        series("time,kW,q1,Hz,q2", ["5.5,Good,60,Bad", "6,Bad,60,Good", "7.5,Good,60,Good", "6.5,Good,60,Good"]),
        series("time,zz,yy,xx", ["1,5.5,900", "2,,900", "3,7.5,900", "4,6.5,900"]),
        series("time,額定功率(kW),功率(kW)", ["9,5.5", "9,", "9,7.5", "9,6.5"]),
        series("time,zz,yy", ["a.power,5.5", "a.freq,60", "a.power,7.5", "a.power,6.5"]),
    ],
)
def test_the_cells_show_what_a_column_is(tmp_path, content):
    np.testing.assert_array_equal(read_log(saved(tmp_path, content)).power().values, GAP)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (series("time,kW,quality", ["5,0", "6,1", "7,0"]), '"0", "1".*--good'),
        (series("time,kW,狀態", ["5,3"] * 3), "--good"),
        (series("time,east (kW),west (kW)", ["5,1", "6,2"]), '"east .kW.", "west .kW.".*--column'),
        (series("time,size (kW),zz", ["9,1.5", "9,", "9,2.5"]), "--column"),
        ("time,kW\n10 past 3,5\n", '"10 past 3"'),
    ],
)
def test_a_question_names_the_choices_and_the_flag(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read_log(saved(tmp_path, content)).power()


@pytest.mark.parametrize("measured", [[4.5, 6.1, 7.2], [0, 0, 0]])
@pytest.mark.parametrize("reference", ["P_ref (kW)", "power zz (kW)"])
def test_a_unit_does_not_make_a_reference_the_power(tmp_path, reference, measured):
    content = series(f"time,{reference},P_meas", [f"{5 + n},{kw}" for n, kw in enumerate(measured)])
    path = saved(tmp_path, content)

    with pytest.raises(InputError, match=r'"P_meas".*--column'):
        read_log(path).power()
    assert "--ami-column" in refusal(tmp_path, content)
    assert read_log(path, ReadOptions(column="P_meas", unit="kW")).power().values.tolist() == measured


@pytest.mark.parametrize("name", ["temp_fault", "over limit", "溫度異常", "voltage alarm"])
def test_a_flag_is_asked_about_whatever_its_header_names(tmp_path, name):
    path = saved(tmp_path, series(f"time,kW,{name}", ["5.5,0", "6,1", "7.5,0", "6.5,0"]))

    with pytest.raises(InputError, match="--good"):
        read_log(path)
    np.testing.assert_array_equal(read_log(path, ReadOptions(good=f"{name}=0")).power().values, GAP)


def test_a_temperature_needs_no_answer(tmp_path):
    assert quarters(tmp_path, series("time,kWh,temp", ["10,25", "30,26", "20,25"])) == THREE


def test_a_peak_is_no_mean(tmp_path):
    peaks = series("time,最高需量(kW)", [40, 120, 80])

    assert "highest or lowest" in refusal(tmp_path, peaks)
    assert quarters(tmp_path, peaks, column="最高需量") == THREE
    assert quarters(tmp_path, series("time,最高需量(kW),kWh", ["99,10", "150,30", "90,20"])) == THREE


@pytest.mark.parametrize(
    "content",
    [
        series("time,kWh,倍數", ["1,10", "3,10", "2,10"]),
        "日期,倍數,00:15,00:30,00:45\n2026-03-10,10,1 kWh,3 kWh,2 kWh\n",
    ],
)
def test_a_multiplier_is_asked_about(tmp_path, content):
    assert '--ami-unit "10 kWh"' in refusal(tmp_path, content, unit="kWh")
    assert quarters(tmp_path, content, unit="10 kWh") == THREE
    assert quarters(tmp_path, content, ignore="倍數") == {end: kwh / 10 for end, kwh in THREE.items()}


def test_a_multiplier_of_one_needs_no_answer_and_one_that_changes_has_none(tmp_path):
    assert quarters(tmp_path, series("time,kWh,倍數", ["10,1", "30,1", "20,1"])) == THREE
    assert "several multipliers" in refusal(tmp_path, series("time,kWh,倍數", ["1,10", "3,10", "1,20"]), unit="10 kWh")


def test_columns_that_the_caller_wants_are_neither_rivals_nor_lost(tmp_path):
    path = saved(tmp_path, series("time,plan (kW),east (kW),west (kW),Hz", ["1,2,3,60", "1,4,5,59.9"]))

    def read(**options):
        return read_log(path, ReadOptions(**options), beside=lambda header: "plan" in header)

    assert read(ignore="west").power().header == "east (kW)"
    assert (read(column="west").column(Quantity.POWER).header, len(read(column="west").columns)) == ("west (kW)", 4)


def test_every_column_that_is_not_used_is_named(tmp_path):
    path = saved(tmp_path, series("time,kW,Hz,site,", ["5,60,north,x"] * 3))
    assert '"Hz", "site", "#5"' in told(read_log(path, ReadOptions(column="kW")).notes)


def ods(rows):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
        archive.writestr("content.xml", f'<office:spreadsheet><table:table table:name="a">{table}</table:table>')
    return buffer.getvalue()


def ods_cell(kind, attribute, value, more=""):
    return f'<table:table-cell office:value-type="{kind}" office:{attribute}="{value}" {more}></table:table-cell>'


def libreoffice_xlsx():
    """LibreOffice 7.4 saves 115/03/10 as the serial -651889 in xlsx, and as 0115-03-09 in ods."""
    workbook, buffer = openpyxl.Workbook(), io.BytesIO()
    workbook.active.append(["date", "time", "kWh"])
    for row, (clock, kwh) in enumerate(ROWS, 2):
        workbook.active.append([-651889, datetime.time.fromisoformat(clock), kwh])
        workbook.active.cell(row, 1).number_format = "m/d/yy"
    workbook.save(buffer)
    return buffer.getvalue()


XML_CELL = '<Cell{}><Data ss:Type="{}">{}</Data></Cell>'
XML = (
    '<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"><Worksheet ss:Name="a"><Table>'
    + lines(
        "<Row>" + XML_CELL.format(' ss:MergeAcross="1"', "String", "time") + XML_CELL.format("", "String", "kWh"),
        "</Row><Row>"
        + XML_CELL.format("", "DateTime", "2026-03-10T{}:00.000")
        + XML_CELL.format(' ss:Index="3"', "Number", "{}"),
    )
    + "</Row></Table></Worksheet></Workbook>"
)
READINGS = [{"at": f"2026-03-10 {clock}", "read": {"kWh": kwh}} for clock, kwh in ROWS]
FORMS = {
    "logger": lines("LOG1,yard,7\nTIMESTAMP,E_Tot\nTS,kWh\n,Tot", "2026-03-10 {}:00,{}"),
    "colon": lines("time,kWh", "2026-03-10 {}:00:000,{}"),
    "split": "Day,Month,Year,Hour,Minute,kWh\n10,3,2026,0,15,10\n10,3,2026,0,30,30\n10,3,2026,0,45,20\n",
    "nested": json.dumps({"a": [{"band": "離峰", "b": READINGS[:2]}, {"band": "尖峰", "b": READINGS[2:]}]}),
    "directions": lines("time,zz,kWh", "2026-03-10 {0},export,0\n2026-03-10 {0},import,{1}"),
    "xml": XML,
    "libreoffice xlsx": libreoffice_xlsx(),
    "libreoffice ods": ods(
        [ods_cell("string", "string-value", "time") + ods_cell("string", "string-value", "kWh")]
        + [ods_cell("date", "date-value", f"0115-03-09T{at}:00") + ods_cell("float", "value", n) for at, n in ROWS]
    ),
}


@pytest.mark.parametrize("name", FORMS)
def test_more_forms_of_three_quarter_hours(tmp_path, name):
    assert quarters(tmp_path, FORMS[name]) == THREE


def test_a_column_for_each_day(tmp_path):
    file = energy_file(tmp_path, lines("單位:kWh\n時間,115/03/10,115/03/11,平均", "{0},{1},{1}1,9"))
    next_day = {end + 86400: 10 * kwh + 1 for end, kwh in THREE.items()}
    assert file.energy.quarters["import"] == THREE | next_day
    assert '"平均"' in told(file.notes)


def test_hourly_data_keeps_its_interval(tmp_path):
    energy = energy_file(tmp_path, series("time,kW", [10, 30, 20], step_s=3600, first_s=3600)).energy
    assert (energy.interval_s, energy.quarters["import"]) == (3600, {at("01:00"): 10, at("02:00"): 30, at("03:00"): 20})


def test_spreadsheets_that_would_fill_the_memory_are_refused(tmp_path):
    assert "spans more" in refusal(
        tmp_path, ods([ods_cell("float", "value", 1, 'table:number-columns-repeated="99999999"')])
    )
    assert "damaged" in refusal(tmp_path, XML.replace('Index="3"', 'Index="999999999"'))
    assert "damaged" in refusal(tmp_path, XML.replace("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>'))
