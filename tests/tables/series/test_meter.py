import datetime

import openpyxl
import pytest

from mtkit.tables.series.meter import as_they_stand, read_energy
from tests.tables.helpers import at, energy_file, quarters, refusal, series, told

THREE = {at("00:15"): 10, at("00:30"): 30, at("00:45"): 20}
OVER_MIDNIGHT = {at("23:30"): 10, at("23:45"): 30, at("24:00"): 20}


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("2026-03-10 00:15,10\n2026-03-10 00:30,30\n2026-03-10 00:45,20\n", {"unit": "kWh"}),
        (series("開始時間,kWh", [10, 30, 20], first_s=0), {}),
        (series("time,kWh", [10, 30, 20], first_s=0), {"label": "start"}),
        (series("time (UTC),kWh", [10, 30, 20], first_s=900 - 8 * 3600), {}),
        (series("time,kWh", [10, 30, 20], first_s=4500), {"time_zone": "Asia/Tokyo"}),
        (series("time,kWh", [10, 30, 20], first_s=902), {}),
        (series("time,kWh", [10, 30, 20], first_s=899), {}),
        (series("time,Meter No. 1 kWh/h", [40, 120, 80]), {}),
        (series("time,EnergyMWh", [0.01, 0.03, 0.02]), {}),
        (series("time,Wh x1000", [10, 30, 20]), {}),
        (series("id,time,kWh", [10, 30, 20]).replace("\n2", "\n1234567890,2"), {}),
        (series("time,k Wh", [10, 30, 20]), {}),
        (series("time,kWh", ["10 kWh", "30kWh", "20 kWh"]), {}),
        (series("time,power (0.01 kW)", [4000, 12000, 8000]), {}),
        (series("time,kW", [10, 30, 20]), {"unit": "kWh"}),
        (series("time,kWh", [2, 3, 5, 10, 10, 10, 9, 9, 2], step_s=300, first_s=300), {}),
        (series("time,A(kWh),B(kWh)", ["1,10", "1,30", "1,20"]), {"column": "b"}),
        (series("time,A(kWh),B(kWh)", ["1,10", "1,30", "1,20"]), {"column": "3"}),
        (series("time,用電(kWh),逆送(kWh)", ["10,", "30,", "20,"]), {}),
        (series("time,kWh,kvarh,PF,溫度(度)", ["10,1,0.9,20", "30,1,0.9,20", "20,1,0.9,20"]), {}),
        (series("time,尖峰(kWh),離峰(kWh),總用電(kWh)", ["0,10,10", "30,0,30", "20,0,20"]), {}),
        (series("單位:度\ntime,尖峰,半尖峰,離峰", ["0,0,10", "0,30,0", "20,0,0"]), {}),
        (series("時間,用電量\n,kWh", [10, 30, 20]), {}),
        (series("時間,用電,,逆送\n,kWh,kvarh,kWh", ["10,1,0", "30,1,0", "20,1,0"]), {}),
        (series(",kWh", [10, 30, 20]), {}),
        (series("time,kWh", [10, 30, 20]) + series("time,kWh", [10, 30]) + "電號,12345678\n", {}),
        ("日期,時間,kWh\n115/03/10,00:15,10\n,00:30,30\n,00:45,20\n", {}),
        ("日期,時間,kWh\n1150310,15,10\n1150310,30,30\n1150310,45,20\n1150310,100,\n", {}),
        ("序號,時間,kWh\n1,202603100015,10\n2,202603100030,30\n3,202603100045,20\n", {}),
        ("日期,時段,kWh\n115/03/10,00:00-00:15,10\n115/03/10,00:15-00:30,30\n115/03/10,00:30~00:45,20\n", {}),
        ("time,kWh\n00:15,10\n00:30,30\n00:45,20\n", {"date": datetime.date(2026, 3, 10)}),
        ("time,kWh\n10/03/26 00:15,10\n10/03/26 00:30,30\n10/03/26 00:45,20\n", {"date_order": "dmy"}),
        (series("time,kWh", ["10.000", "30.000", "20.000"]).replace(",", ";"), {"decimal": "point"}),
    ],
)
def test_forms_of_three_quarter_hours(tmp_path, content, options):
    assert quarters(tmp_path, content, **options) == THREE


@pytest.mark.parametrize(
    "content",
    [
        "time,kWh\n23:30,10\n23:45,30\n00:00,20\n",
        "time,kWh\n00:00,20\n23:45,30\n23:30,10\n",
        "date,time,kWh\n2026/3/10,23:30,10\n2026/3/10,23:45,30\n2026/3/10,00:00,20\n",
        "date,start,end,kWh\n2026/3/10,23:45,00:00,20\n2026/3/10,23:15,23:30,10\n2026/3/10,23:30,23:45,30\n",
        "time,kWh\n2026/3/10 23:30,10\n2026/3/10 23:45,30\n2026/3/11,20\n",
        "kWh\n日期,23:30,23:45,00:00,合計\n2026/3/10,10,30,20,60\n",
    ],
)
def test_ways_to_write_the_last_quarter_hour_of_a_day(tmp_path, content):
    assert quarters(tmp_path, content, date="2026-03-10") == OVER_MIDNIGHT


@pytest.mark.parametrize(("midnight", "style"), [(1, "h:mm"), (1, "[h]:mm"), (1, "General"), ("24:00", "@")])
def test_excel_times_of_day(tmp_path, midnight, style):
    workbook = openpyxl.Workbook()
    workbook.active.append(["日期", "時間", "kWh"])
    for clock, kwh in ((datetime.time(23, 30), 10), (datetime.time(23, 45), 30), (midnight, 20)):
        workbook.active.append([datetime.date(2026, 3, 10), clock, kwh])
    workbook.active["B4"].number_format = style
    workbook.save(tmp_path / "a.xlsx")
    assert read_energy(tmp_path / "a.xlsx").energy.quarters["import"] == OVER_MIDNIGHT


def test_a_day_from_0000_to_2345_is_labelled_by_starts(tmp_path):
    clocks = ",".join(f"{number // 4:02}:{number % 4 * 15:02}" for number in range(96))
    file = energy_file(tmp_path, f"日期(kWh),{clocks}\n115/03/10,{','.join(['5', '7'] * 48)}\n")
    assert file.energy.quarters["import"] == {at("00:15") + 900 * number: (5, 7)[number % 2] for number in range(96)}
    assert "taken as the start" in told(file.assumptions)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (series("time,kWh,direction", ["10,export", "30,import"]), "--ami-direction"),
        (series("time,用電量", [10, 30, 20]), "--ami-unit"),
        (series("契約容量 2500 kW\ntime,value", [10, 30, 20]), "--ami-unit"),
        (series("time,kW,kWh", ["40,10", "120,30"]), "--ami-column"),
        (series("time,尖峰(kW),離峰(kW)", ["40,10", "120,30"]), "--ami-column"),
        (series("time,尖峰(kWh),離峰(kWh),kWh", ["40,0,90", "0,30,90"]), "--ami-column"),
        (series("time,kWh", range(1000, 4000, 200)), "--ami-kind"),
        (series("time,累計(kWh)", [5, 3] * 6), "--ami-kind"),
        ("time,kWh\n00:15,1\n00:30,2\n", "--ami-date, like 2026-03-10"),
        ("time,kWh\n03/10/2026 00:15,1\n", "--ami-date-order dmy|mdy"),
        ("time;kWh\n2026-03-10 00:15;1.234\n", "--ami-decimal"),
        ("time\tkWh\n2026-03-10 00:15\t1,234\n", "--ami-decimal"),
        ("sent,read,kWh\n2026-03-10 00:15,2026-03-10 00:30,1\n", "--ami-time-column"),
        (series("time,kWh", [10, "3O", 20]), 'line 3: "3O" in column "kWh"'),
        (series("time,kWh", [10, "TRUE", 20]), "line 3"),
        (series("time,kWh", [10, "3.4e38", 20]), "line 3"),
        (series("time,kWh", [10, "1,529.3", 20]), "line 3: This row has more cells"),
        (series("time,kWh", [10, 30, 20]).replace("03-10 00:30", "02-30 00:30"), 'line 3: "2026-02-30 00:30:00"'),
        (series("time,kWh", [10, 30]) + "2026-03-10 00:15,11\n", "line 4: 2026-03-10 00:15:00 also stands in row 2"),
        (series("time,kWh", [10]) + series("time,kW", [40], first_s=1800), "line 3: A second table"),
        (series("time,kWh", [10, 30, 20], step_s=7200), "apart"),
        (series("time,kWh", [10, 30, 20, 10, 30, 20], step_s=600, first_s=600), "no whole quarter-hour"),
        (series("time,kWh", ["", "", ""]), "no reading at all"),
        (series("time,import kWh,export kWh", ["5,1", "5,-1"]), "line 3"),
    ],
)
def test_doubt_stops_the_reading_and_names_the_remedy(tmp_path, content, words):
    assert words in refusal(tmp_path, content)


@pytest.mark.parametrize(
    "options",
    [{"unit": "joule"}, {"unit": "Hz"}, {"column": "9"}, {"column": "time"}, {"time_zone": "Mars"}, {"kind": "power"}],
)
def test_a_wrong_option_is_named(tmp_path, options):
    (name,) = options
    assert f"--ami-{name.replace('_', '-')}" in refusal(tmp_path, series("time,kWh", [10, 30, 20]), **options)


def test_a_lost_minute_of_power_costs_its_quarter_hour(tmp_path):
    content = series("time,kW", [120] * 45, step_s=60, first_s=60).replace("2026-03-10 00:20:00,120\n", "")
    assert quarters(tmp_path, content) == {at("00:15"): 30, at("00:45"): 30}


def test_a_counter_bridges_a_gap_inside_a_quarter_hour_but_not_across_its_end(tmp_path):
    values = ["" if 3 <= minute <= 9 or 28 <= minute <= 32 else 500 + 2 * minute for minute in range(61)]
    content = series("time,累計(kWh)", values, step_s=60, first_s=0)
    assert quarters(tmp_path, content) == {at("00:15"): 30, at("01:00"): 30}


def test_counter_readings_between_the_minutes_are_shared_out(tmp_path):
    content = series("time,累計(kWh)", range(500, 534, 2), step_s=60, first_s=-30)
    assert quarters(tmp_path, content) == {at("00:15"): 30}


@pytest.mark.parametrize(
    ("readings", "kept"),
    [
        ([900, 910, 920, 3, 13, 23], ["00:15", "00:30", "01:00", "01:15"]),
        ([900, 910, 0, 0, 940, 950], ["00:15", "01:15"]),
        ([900, 910, 920, 0, 0, 0], ["00:15", "00:30"]),
        ([900, 910, 99999, 930, 940], ["00:15", "01:00"]),
    ],
    ids=["reset", "dip", "dead", "spike"],
)
def test_a_counter_that_jumps_invents_no_energy(tmp_path, readings, kept):
    file = energy_file(tmp_path, series("time,累計(kWh)", readings, first_s=0))
    assert file.energy.quarters["import"] == {at(clock): 10 for clock in kept}
    assert "Counter resets" in told(file.notes)


def test_an_unnamed_counter_is_told_by_its_size(tmp_path):
    file = energy_file(tmp_path, series("time,kWh", [8412000, 8412010, 8412040, 8412060], first_s=0))
    assert (file.energy.quarters["import"], file.energy.resolution_kwh, file.energy.from_counters) == (THREE, 1, True)
    assert "taken as a counter" in told(file.assumptions)


def test_an_empty_tariff_cell_among_zeros_is_a_gap(tmp_path):
    content = series("time,peak kWh,off-peak kWh", ["0,10", "0,", "20,0"])
    assert quarters(tmp_path, content) == {at("00:15"): 10, at("00:45"): 20}


def test_signed_power_is_split_before_it_is_summed(tmp_path):
    content = series("time,kW", [120, -60, -60], step_s=300, first_s=300)
    assert energy_file(tmp_path, content).energy.quarters == {"import": {at("00:15"): 10}, "export": {at("00:15"): 10}}


def test_flags_overrule_the_directions_of_the_headers(tmp_path):
    content = series("time,售電(kWh),購電(kWh)", ["10,0", "30,0", "20,0"])
    assert quarters(tmp_path, content, "export") == THREE
    assert "Taipower's side" in told(energy_file(tmp_path, content).assumptions)
    assert quarters(tmp_path, content, import_column="售電", export_column="購電") == THREE


def test_a_file_with_no_direction_takes_the_other_files(tmp_path):
    plain, export, both = (
        energy_file(tmp_path, series(header, rows))
        for header, rows in (
            ("time,kWh", [10, 30, 20]),
            ("time,逆送(kWh)", [10, 30, 20]),
            ("time,逆送(kWh),用電(kWh)", ["10,0", "30,0", "20,0"]),
        )
    )
    assert (plain.direction_known, export.direction_known) == (False, True)
    assert [energy.quarters for energy in as_they_stand(plain, export)] == [{"export": THREE}] * 2
    assert as_they_stand(both, plain)[1].quarters == {"import": THREE}


def test_the_notes_say_how_the_file_was_read(tmp_path):
    content = series("time,需量(kW),契約(kW)", ["40.5,99", ",99", "80,99"]) + "合計,120.5,\n"
    file = energy_file(tmp_path, content.encode("cp950"))
    for words in ("Big5", "power in kW, every 15 min", "Taipei", "Totals rows dropped: 1 (row 5)", "gaps: 1 (row 3)"):
        assert words in told(file.notes)
    assert 'not used: "契約(kW)"' in told(file.notes)
    assert file.energy.resolution_kwh == pytest.approx(0.025)
