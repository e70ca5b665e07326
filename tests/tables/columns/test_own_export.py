"""mtkit's own export is no outside evidence."""

import csv
import io

import pytest

from mtkit.tables.columns.own_export import is_own_export
from tests.commands.in_process import mtkit
from tests.support import by_id, made_once, simulated_run


def export(folder):
    assert simulated_run(folder, only=("1.2", "1.4", "1.5")).verdict == "pass"
    mtkit("judge", "run", cwd=folder)
    for language in ("en", "zh-TW"):
        assert mtkit("report", "run", "--csv", language, "--lang", language, cwd=folder).returncode == 0


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return made_once("exported", tmp_path_factory.mktemp("exported"), export)


def as_excel_saves_it(content):
    text = io.StringIO()
    csv.writer(text).writerows(
        [row[0], row[1].replace("-", "/").removesuffix(":00"), *row[2:]]
        for row in csv.reader(content.decode("utf-8-sig").splitlines())
    )
    return text.getvalue().encode("cp950")


@pytest.mark.parametrize(("language", "saved"), [("en", bytes), ("zh-TW", bytes), ("zh-TW", as_excel_saves_it)])
@pytest.mark.parametrize(("flag", "figure", "check"), [("--reference", "1.2", "1.4"), ("--ami", "1.5", "1.5")])
def test_it_confirms_nothing(language, saved, flag, figure, check, folder, tmp_path):
    (tmp_path / "given.csv").write_bytes(saved((folder / language / f"90001_{figure}_1.csv").read_bytes()))

    done = mtkit("judge", folder / "run", flag, "given.csv", "--out", "again", "--json", cwd=tmp_path)

    assert (done.returncode, by_id(done)[check]["verdict"]) == (3, "inconclusive")
    assert "given.csv is mtkit's own export" in by_id(done)[check]["summary"]
    assert by_id(done)[check]["measured"].get("parameters", {}).get("resource.power") != "reference"


def test_nor_in_a_comparison_of_files(folder, tmp_path):
    done = mtkit("meter", *(folder / each / "90001_1.5_1.csv" for each in ("en", "zh-TW")), "--json", cwd=tmp_path)

    assert (done.returncode, "own export" in by_id(done)["1.5"]["summary"]) == (3, True)


@pytest.mark.parametrize("header", [["Taipei time", "Power (kW)"], ["資料別", "時間", "kW"], ["起", "迄", "度數"]])
def test_a_users_file_may_share_a_word_with_it(header):
    assert not is_own_export(header)
