"""junit.xml and the CSV of a figure's readings."""

import csv
import io
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtkit.base.text import Language, Text
from mtkit.report.readings import readings_csv
from mtkit.suite.figures import TIME, Axis, Chart, Event, Gaps, Series, Table, Timeline
from tests.report.toy import toy_run
from tests.support import START

plain = Text.plain


def rows_of(figure, language=Language.EN):
    content = readings_csv(figure, language)
    assert content.startswith(b"\xef\xbb\xbf")
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))


def test_junit_has_a_case_for_each_result_and_keeps_text_as_text(tmp_path, monkeypatch):
    outcomes = {"a<b>.csv": "pass", "b.csv": "fail", "c.csv": "inconclusive", "d.csv": "error"}
    folder = toy_run(tmp_path, monkeypatch, outcomes, words='</failure> & "堃" \x00\x1b', only=("T-1",), simulated=True)

    root = ElementTree.parse(folder.junit).getroot()
    assert [root.get(count) for count in ("tests", "failures", "errors", "skipped")] == ["4", "1", "1", "1"]
    assert {case.get("classname"): case[0].tag for case in root.iter("testcase")} == {
        "toy.a<b>.csv": "system-out",
        "toy.b.csv": "failure",
        "toy.c.csv": "skipped",
        "toy.d.csv": "error",
    }
    failure = root.find(".//failure")
    assert failure.get("message") == 'Saw </failure> & "堃" [U+0000][U+001B]'
    assert "Clause: Clause 7\nFix: Turn it down." in failure.text
    assert root.find(".//property[@name='simulated']").get("value") == "true"


def test_a_chart_exports_its_readings_and_its_gaps():
    series = Series(Text("Power", "功率"), [(START, -0.1 - 0.2), (START + 60, None), (START + 120, 1234567.25)])
    gaps = Gaps(Text("Missing", "缺值"), [(START + 30, START + 90)])

    assert rows_of(Chart(plain(""), TIME, Axis(Text("Power", "功率"), "kW"), [series], gaps=[gaps]), Language.ZH) == [
        ["資料別", "臺北時間", "功率（kW）", "迄"],
        ["功率", "2026-03-10 10:07:17", "-0.3", ""],
        ["功率", "2026-03-10 10:09:17", "1234567.25", ""],
        ["缺值", "2026-03-10 10:07:47", "", "2026-03-10 10:08:47"],
    ]


def test_a_timeline_exports_the_seconds_since_its_first_event():
    events = [Event(START, plain("a"), plain("ask")), Event(START + 0.25, plain("b"), plain("answer"))]

    assert rows_of(Timeline(plain(""), events))[2] == ["2026-03-10 10:07:17", "0.25", "b", "answer"]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-A1", "@SUM(A1)", "\t=1", "\r=1", "  =1", "＝1+1", "\ufeff=1"])
def test_no_cell_is_read_as_a_formula(text):
    assert rows_of(Table(plain(""), [plain(text)], [[text]])) == [[f"'{text}"]] * 2


@given(st.lists(st.text(st.characters(codec="utf-8")), min_size=2, max_size=4))
def test_any_text_stays_in_its_cell(texts):
    [_, row] = rows_of(Table(plain(""), [plain("h")], [texts]))

    assert all(cell in (text, f"'{text}") for cell, text in zip(row, texts, strict=True))
    assert not any(cell.lstrip().startswith(("=", "+", "-", "@")) for cell in row)
