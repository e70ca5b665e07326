import io
import random
import zipfile

import openpyxl
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from mtkit.base.errors import InputError
from mtkit.tables.formats.any_file import read_table
from mtkit.tables.options import OPTION_NAMES, ReadOptions, option_help
from mtkit.tables.series.log import read_log
from mtkit.tables.series.meter import read_energy
from tests.tables.helpers import at, quarters, refusal, saved, series

WHOLE = series("時間,kWh", ["382.30", "396.37", "408.81"])


def xlsx(**sheets):
    workbook, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, cells in sheets.items():
        sheet = workbook.create_sheet(name)
        for place, value in cells.items():
            sheet[place] = value
    workbook.save(buffer)
    return buffer.getvalue()


def xls():
    workbook, buffer = xlwt.Workbook(), io.BytesIO()
    workbook.add_sheet("data").write(0, 0, "time")
    workbook.save(buffer)
    return buffer.getvalue()


def zipped(name, content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


def sheet(kwh):
    return {"A1": "time", "B1": "kWh", "A2": "2026-03-10 00:15", "B2": kwh}


BAD_FILES = {
    "empty": ("", "is empty"),
    "only a mark and blanks": ("\ufeff\r\n,,\r\n", "is empty"),
    "empty workbook": (xlsx(), "is empty"),
    "header": ("時間,kWh\n", "no readings"),
    "header of a day": ("日期,00:15,00:30,00:45\n", "no readings"),
    "no times": ("a,b\n1,2\n", "No row has a time"),
    "random bytes": (random.Random(1).randbytes(3000), "neither an Excel workbook nor text"),
    "pdf": ("%PDF-1.7\n1 0 obj\n", "neither an Excel workbook nor text"),
    "cut web page": ("<html><table><tr><td>1", "truncated"),
    "login page": ("<html><body><p>請先登入</p></body></html>", "without a table"),
    "xml": ('<?xml version="1.0"?><Workbook><Table><Row><Cell>1</Cell></Row></Table></Workbook>', "XML"),
    "odd declaration": ("<html><![what[ ]]><table></table>", "without a table"),
    "endless merged cells": ("<table>" + "<td colspan=1000>" * 100 + "</table>", "too many cells"),
    "cut in a time": (WHOLE[:-12], "line 4: The file is truncated"),
    "cut in a number": (WHOLE[:-4], "line 4: The file is truncated"),
    "cut in a quote": (WHOLE + '2026-03-10 01:00,"1,5\n', "line 5: A quotation mark"),
    "cut in a character": (WHOLE.encode("utf-16")[:-1], "truncated"),
    "cut json": ('{"list": [{"time": "00:15", "pow', "truncated"),
    "json without data": ('{"msgCode": "AMI0001", "listAMIBase15MinData": []}', "no list of records"),
    "deep json": ("[" * 100_000, "nested too deeply"),
    "cut xlsx": (xlsx(data=sheet(1))[:-200], "truncated"),
    "cut xls": (xls()[:-600], "truncated"),
    "zip": (zipped("a.csv", WHOLE), "unpack it"),
    "stray cell": (xlsx(data={**sheet(1), "XFD1048576": 1}), "stray cell"),
    "two sheets": (xlsx(one=sheet(1), two=sheet(2)), "--ami-sheet"),
}


@pytest.mark.parametrize("name", BAD_FILES)
def test_a_bad_file_gets_one_clear_sentence(tmp_path, capfd, name):
    content, words = BAD_FILES[name]
    message = refusal(tmp_path, content)
    assert words in message
    assert ". " not in message and "\n" not in message
    assert capfd.readouterr().err == ""


def test_a_workbook_that_expands_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("mtkit.tables.formats.workbooks.EXPANDED_LIMIT_MB", 1)
    assert "limit of 1 MB" in refusal(tmp_path, zipped("xl/workbook.xml", " " * 2**21))


def test_a_whole_file_needs_no_final_line_break(tmp_path):
    assert quarters(tmp_path, WHOLE.rstrip())[at("00:45")] == 408.81


def test_a_sheet_is_chosen_by_name_and_a_cover_sheet_is_passed_over(tmp_path):
    assert quarters(tmp_path, xlsx(one=sheet(1), two=sheet(2)), sheet="TWO") == {at("00:15"): 2}
    assert quarters(tmp_path, xlsx(cover={"A1": "說明"}, two=sheet(2))) == {at("00:15"): 2}


def test_cells_come_as_written_with_the_line_that_they_start_on(tmp_path):
    content = '"2021-02-26 10:46","code=007, 測試\r\nsecond line"\r\n\r\n"2021-02-26 10:47",007\r\n'
    table = read_table(saved(tmp_path, content.encode("cp950")))
    assert [(row.line, row.texts) for row in table.rows] == [
        (1, ["2021-02-26 10:46", "code=007, 測試\r\nsecond line"]),
        (4, ["2021-02-26 10:47", "007"]),
    ]
    assert (table.header, table.source.format, table.source.encoding) == (None, "csv", "cp950")


def test_the_caller_says_what_a_header_looks_like(tmp_path):
    content = xlsx(points={"B2": "Annex", "B3": "ｓｉｇｎａｌ", "C3": "index", "B4": "power", "C4": 12})
    table = read_table(saved(tmp_path, content), is_header=lambda cells: "signal" in cells)
    assert (len(table.titles), table.header.line, table.source.sheet) == (1, 3, "points")
    assert [(row.line, row.texts) for row in table.rows] == [(4, ["", "power", "12"])]


def test_each_option_has_a_flag_and_help():
    assert ReadOptions(flag_prefix="--meter-").flag("date_order") == "--meter-date-order"
    assert all(option_help(name).en != option_help(name).zh for name in OPTION_NAMES)


CELLS = [
    "time",
    "日期",
    "kWh",
    "kW",
    "累計 kWh",
    "尖峰",
    "export kW",
    "start",
    "end",
    "合計",
    "",
    "",
    "-",
    '"',
    "x",
    "0",
    "1",
    "-5.5",
    "1e999",
    "1,234",
    "46091.5",
    "1773072900",
    "00:00",
    "00:15",
    "00:30",
    "24:00",
    "00:00~00:15",
    "115/03/10",
    "2026-03-10 00:15",
    "2026-03-10 00:30",
    "1/2/03",
    "quality",
]


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(
    rows=st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=5), head=st.sampled_from(["", "time,kWh\n"])
)
@pytest.mark.filterwarnings("error")
def test_any_jumble_is_read_or_refused(tmp_path_factory, rows, head):
    path = saved(tmp_path_factory.getbasetemp(), head + "".join(",".join(row) + "\n" for row in rows))
    for read in (read_energy, read_log):
        try:
            assert read(path, ReadOptions(date="2026-03-10")).notes
        except InputError as error:
            assert str(error).startswith(str(path))
