"""A user's DNP3 point list becomes a profile, or a message that names the row."""

import csv
import io

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtkit.base.errors import InputError
from mtkit.base.text import Language
from mtkit.checks.platform.setup import point_cells
from mtkit.checks.platform.setup.point_profile import convert
from mtkit.checks.products import Product
from mtkit.links.dnp3.points import addresses_of
from mtkit.suite.installed import load_site
from mtkit.suite.starter import Interview
from tests.commands.in_process import mtkit

ENGLISH = """\
Signal,Type,Index,Scale,Unit
bid.code,AI,9,,
resource.power,AI,1000,10,W
export counter,Counter,0,0.1,MWh
dispatch.capacity,AO,4,,kW
dispatch.start,BO,0,,
"""
CHINESE = """\
附件二 點位表;;;
點位名稱 (Name);點號 (Index);倍率;單位
報價代碼;ＡＩ９;-;
實功率;AI-1000;0,01;瓩
;;;
累計發電量;CI 0;100;度
指令執行容量;AO4;1/1000;MW
調度執行啟動指令;DO0;;
"""
MEANT = {
    "bid.code": ("AI 9", 1),
    "resource.power": ("AI 1000", 0.01),
    "resource.export_energy": ("CI 0", 100),
    "dispatch.capacity": ("AO 4", 0.001),
    "dispatch.start": ("DO 0", 1),
}


def converted(folder, text, product=Product.SPINNING, encoding="utf-8"):
    (folder / "list.csv").write_text(text, encoding)
    return convert(Interview({}, Language.EN, point_list=folder / "list.csv"), [product])


def listed(profile):
    return {name: (s.address[0], s.scale) for name, s in profile.signals.items() if "?" not in s.address[0]}


@pytest.mark.parametrize(("text", "encoding"), [(ENGLISH, "utf-8-sig"), (CHINESE, "cp950"), (CHINESE, "utf-16")])
def test_a_list_in_either_language(text, encoding, tmp_path):
    assert listed(converted(tmp_path, text, encoding=encoding).profiles[Product.SPINNING]) == MEANT


def test_init_takes_a_workbook_and_gives_no_index_to_what_it_lacks(tmp_path):
    workbook = openpyxl.Workbook()
    for sheet in (workbook.active, workbook.create_sheet("點位")):
        for row in csv.reader(io.StringIO(ENGLISH + "Inverter temperature,AI,77,,\n")):
            sheet.append([float(cell) if cell[:1].isdigit() else cell for cell in row])
    workbook.save(tmp_path / "list.xlsx")
    (tmp_path / "in").mkdir()
    flags = ["init", "in/a.toml", "--points", "list.xlsx", "--product", "spinning"]

    assert "--sheet" in mtkit(*flags, cwd=tmp_path).stderr
    done = mtkit(*flags, "--sheet", "點位", cwd=tmp_path)

    profile = load_site(tmp_path / "in" / "a.toml").subjects[-1].profile
    assert listed(profile) == MEANT
    official = {name for name, signal in profile.signals.items() if signal.basis == "official"}
    assert official == MEANT.keys() - {"dispatch.capacity"}  # whose scale is blank
    assert "resource.soc (state of charge)" in done.stdout and "Inverter temperature" in done.stdout


@pytest.mark.parametrize("language", ["en", "zh-TW"])
def test_the_sheet_needs_only_its_indexes_and_does_not_pass_off_assumed_scales(language, tmp_path):
    mtkit("profile", "points.csv", "--product", "dreg", "--lang", language, cwd=tmp_path)
    head, *rows = csv.reader(io.StringIO((tmp_path / "points.csv").read_text("utf-8-sig")))
    text = io.StringIO()
    csv.writer(text).writerows([head, *([*row[:3], 100 * n, *row[4:]] for n, row in enumerate(rows))])

    result = converted(tmp_path, text.getvalue(), Product.DREG)

    profile = result.profiles[Product.DREG]
    addresses = addresses_of(profile.points(address="10"))
    assert None not in {address.index for address in addresses.values()}
    assert addresses["resource.power[10]"].index == 100 * [row[0] for row in rows].index("resource.power") + 9
    assert (profile.signals["resource.power"].basis, profile.signals["resource.time"].basis) == ("assumed", "official")
    assert ["assumed scale stays" in note.en for note in result.notes] == [True]
    assert profile.setting("confirm_identity") == 1


def test_slots_by_step_or_row_by_row_and_a_times_upper_half(tmp_path):
    rows = ["resource.power,,5,3", "bid.time,,100,", "bid.time.high,,110,"]
    rows += [f"resource.time,{slot},{300 - slot}," for slot in range(1, 11)]

    profile = converted(tmp_path, "\n".join(["signal,slot,index,step", *rows, ""]), Product.SREG).profiles[Product.SREG]

    addresses = addresses_of(profile.points(address="10"))
    assert [addresses[f"{name}[3]"].index for name in ("resource.power", "resource.time", "bid.time.high")] == [
        11,
        297,
        112,
    ]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("resource.soc,AI,12,,", "AI 12 is given to resource.soc here, and to resource.power on line 2"),
        ("resource.power,AI,50,,", "resource.power has 10 slots"),
        ("bid.code,AI,1.5,,", '"1.5" is no index'),
        ("bid.code,AI,70000,,", "is no index"),
        ("bid.code,AI,DI 1,,", "contradicts"),
        ("baseline.apply,AI,1,,", "Make it DO"),
        ('baseline.frequency,AO,1,"1,000",', "no clear scale"),
        ("baseline.frequency,AO,1,-1,", "above zero"),
        ("resource.soc,AI,50,1,%", "cannot be converted"),
        ("resource.time,AI,50,0.001,", "whole Unix seconds"),
        ("resource.soc,AI,65530,,", "run past"),
    ],
)
def test_a_row_that_cannot_be_right_is_named(row, words, tmp_path):
    with pytest.raises(InputError, match="line 3") as raised:
        converted(tmp_path, f"signal,type,index,scale,unit\nresource.power,AI,10,1,kW\n{row}\n", Product.SREG)

    assert words in raised.value.text.en


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,b\n1,2\n", "No row has the headings"),
        ("signal,index\nbid.code,\n", "No row has an index"),
        ("name,index\ntemperature,1\n", "No row names a signal"),
        ("name,index,address\nbid code,1,10\n", "More than one column"),
    ],
)
def test_a_file_that_is_no_point_list(text, words, tmp_path):
    with pytest.raises(InputError, match=words):
        converted(tmp_path, text)


@given(st.text("0123456789.,-+/eExAI kW", max_size=12))
def test_no_cell_breaks_a_parser_or_gives_an_impossible_value(text):
    _, index = point_cells.index_in(text) or (None, 0)

    assert 0 <= index <= 65535
    assert point_cells.scale_in(text) != 0 and point_cells.unit_factor(text, "kW") != 0


def test_a_column_of_numbers_is_understood_or_stops_the_conversion(tmp_path):
    text = "Name,Index,{},Unit,Remark\nresource.power,AI 7,0.5,kW,new\n"
    known = converted(tmp_path, text.format("Scaling factor"))
    assert listed(known.profiles[Product.SPINNING]) == {"resource.power": ("AI 7", 0.5)}
    assert '"Remark"' in known.notes[-1].en

    with pytest.raises(InputError, match='--ignore "Gain"'):
        converted(tmp_path, text.format("Gain"))
    done = mtkit("profile", "p.toml", "--points", "list.csv", "--product", "spinning", "--ignore", "gain", cwd=tmp_path)
    assert done.returncode == 0
    written = (tmp_path / "p.toml").read_text("utf-8").splitlines()
    assert '"assumed"' in next(line for line in written if "resource.power" in line and "AI 7" in line)


def test_units_under_an_unknown_heading_stop_the_conversion(tmp_path):
    with pytest.raises(InputError, match='"EU" holds units, such as MW'):
        converted(tmp_path, "Signal,Type,Index,Scale,EU\nresource.power,AI,3,0.1,MW\n")


@pytest.mark.parametrize(("unit", "basis"), [("", "assumed"), ("kW", "official")])
def test_a_scale_is_official_only_with_its_unit(tmp_path, unit, basis):
    result = converted(tmp_path, f"Signal,Index,Scale,{unit and 'Unit'}\nresource.power,AI 3,0.1,{unit}\n")

    assert result.profiles[Product.SPINNING].signals["resource.power"].basis == basis
    assert any("but no unit" in note.en for note in result.notes) == (not unit)
