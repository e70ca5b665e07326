"""Habits of portals, SCADA historians and power analysers."""

import pytest

from mtkit.base.errors import InputError
from mtkit.checks.platform.telemetry.exported_log import read_telemetry
from mtkit.tables.formats.delimited import find_delimiter
from mtkit.tables.options import NO_OPTIONS
from mtkit.tables.series.log import read_log
from tests.tables.helpers import at, energy_file, quarters, refusal, saved, series, told

THREE = {at("00:15"): 10, at("00:30"): 30, at("00:45"): 20}
UNDATED = "時間,kWh\n00:15,10\n00:30,30\n00:45,20\n"


@pytest.mark.parametrize(
    ("row", "delimiter"),
    [
        ('2026-03-10 00:15,10,"ok;checked|A"', ","),
        ("2026-03-10 00:15,10,ok;checked|A", ","),
        ('"2026-03-10 00:15","a;b\nc;d\ne;f\ng;h\ni;j"', ","),
        ('1773072900,10,"ok;checked"', ","),
        ("\t2026-03-10 00:15,10", ","),
        ("2026-03-10 00:15;10,5", ";"),
        ("2026-03-10, 00:15;10,5", ";"),
        ("10,5\t2026-03-10 00:15", "\t"),
    ],
)
def test_a_remark_does_not_decide_the_delimiter(row, delimiter):
    assert find_delimiter(f"{row}\n" * 30) == delimiter


@pytest.mark.parametrize(
    "content",
    [
        series("時間,數值,單位", ["40,kW", "0.12,MW", "80,kW"]),
        series("時間,用電量", ["10 kWh", "0.03 MWh", "20 kWh"]),
        series("時間,用電量", ["10 度", "30 度", "20 度"]),
        series("時間,數值,單位", ["40,kW", "120,kW", "80,kW"]),
        series("time,Pa(kW),Pb(kW),Pc(kW),Ptotal(kW)", ["13,13,14,40", "40,40,40,120", "26,27,27,80"]),
        series("時間,總實功率(kW),R相功率(kW),S相功率(kW),T相功率(kW)", ["40,13,13,14", "120,40,40,40", "80,26,27,27"]),
        f"資料日期：115/03/10\n列印日期：115/03/12\n{UNDATED}",
        f"日期,2026-03-10\n{UNDATED}",
    ],
)
def test_a_file_that_leaves_no_doubt_needs_no_flag(tmp_path, content):
    assert quarters(tmp_path, content) == THREE


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (series("時間,數值,單位", ["40,kW", "30,kWh", "80,kW"]), "--ami-unit"),
        (series("時間,用電量", ["10 kWh", "0.03 MWh", "20"]), "--ami-unit"),
        (series("time,Pa(kW),Pb(kW),Pc(kW)", ["1,2,3"] * 3), "--ami-column"),
        (series("time,P1(kW),P2(kW),P3(kW),P4(kW)", ["1,2,3,4"] * 3), "--ami-column"),
        (f"列印日期：115/03/12\n{UNDATED}", "--ami-date"),
        (f"日期：03/10/2026\n{UNDATED}", "--ami-date"),
        (f"日期：115/03/10\n日期：115/03/11\n{UNDATED}", "--ami-date"),
    ],
)
def test_one_that_leaves_doubt_names_the_flag(tmp_path, content, problem):
    assert problem in refusal(tmp_path, content)


def test_a_titles_day_is_an_assumption_that_a_flag_overrules(tmp_path):
    content = f"日期：115/03/09\n{UNDATED}"

    assert "115/03/09 comes from the title" in told(energy_file(tmp_path, content).assumptions)
    assert quarters(tmp_path, content, date="2026-03-10") == THREE


@pytest.mark.parametrize("name", ["報價代碼", "電號", "資源編號", "bid_code", "TagName"])
def test_the_rows_of_two_sources_do_not_make_one_whole_log(tmp_path, name):
    header = f"時間,{name},kW"

    assert len(read_log(saved(tmp_path, series(header, ["90001,5"] * 4))).times) == 4
    with pytest.raises(InputError, match=r'"90001", "90002".*--series'):
        read_log(saved(tmp_path, series(header, ["90001,5", "90002,5"] * 2)))


def test_the_hour_of_a_log_faster_than_its_product_starts_at_its_first_row(tmp_path):
    path = saved(tmp_path, series("time,kW", [5] * 360, step_s=10, first_s=0))

    assert read_telemetry(path, NO_OPTIONS, 60)["coverage"]["start"] == at("00:00")


PORTAL_PAGE = """<html><head><title>匯出</title><style>td { mso-number-format: "0.00" }</style></head><body>
<h2>負載曲線</h2><div>單位：kWh</div>
<table><tr><th rowspan="2">日期<th rowspan=2>時間<th colspan="2">電量</tr>
<tr><th>用電</th><th>逆送</th></tr>
<tr><td rowspan="3">115/03/10</td><td>00:15</td><td><span>1</span>0</td><td>0</td></tr>
<tr><td>00:30<td>&nbsp;30<td>0
<tr><td>00:45</td><td>20<br></td><td>0</td></tr>
<tr><td colspan=2>合計</td><td>60</td><td>0</td></tr></table></body></html>"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp950", "utf-16"])
def test_a_web_page_that_a_portal_calls_a_workbook(tmp_path, encoding):
    assert quarters(tmp_path, PORTAL_PAGE.encode(encoding)) == THREE


def test_a_table_inside_a_page_layout(tmp_path):
    rows = "".join(
        f"<tr><td>2026-03-10 00:{time}</td><td>{kwh}</td></tr>" for time, kwh in ((15, 10), (30, 30), (45, 20))
    )
    page = f"<table><tr><td>報表<table><tr><td>time</td><td>kWh</td></tr>{rows}</table></td></tr></table>"
    assert quarters(tmp_path, page) == THREE


def test_dates_as_javascript_writes_them(tmp_path):
    rows = (
        f"Tue Mar 10 2026 01:{time}:00 GMT+0900 (日本標準時間),{kwh}\n" for time, kwh in ((15, 10), (30, 30), (45, 20))
    )
    assert quarters(tmp_path, "time,kWh\n" + "".join(rows)) == THREE


def test_quarter_hours_that_are_numbered_from_1_to_96(tmp_path):
    rows = (f"2026-03-{day},{slot},{slot % 7}\n" for day in (10, 11) for slot in range(1, 97))
    read = quarters(tmp_path, "日期,時段,kWh\n" + "".join(rows))
    assert (len(read), read[at("00:15")], read[at("24:00")], read[at("01:00", day=1)]) == (192, 1, 5, 4)


def test_a_multiplier_in_a_title_is_named_and_applied_only_on_request(tmp_path):
    content = series("倍數：400\ntime,kWh", [10, 30, 20])
    file = energy_file(tmp_path, content)
    assert file.energy.quarters["import"] == THREE
    assert '--unit "400 kWh"' in told(file.assumptions)
    assert quarters(tmp_path, content, unit="400 kWh")[at("00:15")] == 4000
