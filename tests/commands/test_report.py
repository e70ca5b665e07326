import csv
import re

import pytest

from mtkit.base.text import Language
from mtkit.judge.verification import verify
from tests.report.runs import contents, copy_of, finished_run
from tests.report.toy import assert_says, pages
from tests.support import mtkit


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return finished_run(tmp_path_factory.mktemp("original"), Language.ZH, only=("vpn", "1.2", "2.1"))


@pytest.fixture
def run(original, tmp_path):
    return copy_of(original, tmp_path)


def test_another_language_still_verifies_and_the_first_comes_back_byte_for_byte(run, tmp_path):
    before = contents(run)

    assert mtkit("report", "run", "--lang", "en", cwd=tmp_path).returncode == 0
    english = "".join(pages(run.report))
    assert_says(english, "Missing records", "Power of the resource")
    assert set(re.findall(r"[\u4e00-\u9fff]+", english)) == {"範例能源股份有限公司"}
    assert verify(run.path).breaches == []

    run.report.unlink()
    assert mtkit("report", "run", cwd=tmp_path, env={"TZ": "America/Lima", "SOURCE_DATE_EPOCH": "1"}).returncode == 0
    assert contents(run) == before


def test_a_copy_and_the_readings_leave_the_run_alone(run, tmp_path):
    before = contents(run)

    done = mtkit("report", "run", "--out", "給台電.pdf", "--csv", "readings", "--lang", "en", cwd=tmp_path)

    assert done.returncode == 0
    assert contents(run) == before
    assert verify(tmp_path / "給台電.pdf").breaches == []
    files = sorted(path.name for path in (tmp_path / "readings").iterdir())
    assert files == ["127.0.0.1_vpn_1.csv", "90001_1.2_1.csv", "90001_2.1_1.csv"]
    with (tmp_path / "readings" / "90001_1.2_1.csv").open(encoding="utf-8-sig", newline="") as file:
        assert len([float(row["Power (kW)"]) for row in csv.DictReader(file)]) == 60


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "run/copy.pdf"], "inside the run"),
        (["--csv", "run"], "inside the run"),
        (["--out", "mine"], "already exists"),
        (["--csv", "mine"], "Give --csv a folder"),
    ],
)
def test_nothing_is_overwritten_or_put_into_the_run(arguments, message, run, tmp_path):
    (tmp_path / "mine").write_bytes(b"mine")

    done = mtkit("report", "run", *arguments, cwd=tmp_path)

    assert (done.returncode, message in done.stderr) == (2, True)
    assert (tmp_path / "mine").read_bytes() == b"mine"


@pytest.mark.parametrize(("name", "remedy"), [("results.json", "write the results anew"), ("iec61850.pcap", "Restore")])
def test_an_altered_run_gets_no_fresh_report(name, remedy, run, tmp_path):
    (run.path / name).write_bytes((run.path / name).read_bytes() + b" ")
    before = contents(run)

    done = mtkit("report", "run", cwd=tmp_path)

    assert (done.returncode, name in done.stderr, remedy in done.stderr) == (2, True, True)
    assert contents(run) == before


def test_an_added_file_is_not_taken_into_the_manifest(run, tmp_path):
    (run.path / "extra.txt").write_bytes(b"")

    assert mtkit("report", "run", cwd=tmp_path).returncode == 0
    assert [text.en for text in verify(run.path).breaches] == ["Added: extra.txt"]


def test_without_typst_the_verdicts_stand_and_the_message_says_what_is_left(run, tmp_path):
    (tmp_path / "typst.py").write_text("raise ImportError('broken')", encoding="utf-8")

    done = mtkit("judge", "run", cwd=tmp_path, env={"PYTHONPATH": str(tmp_path)})

    assert (done.returncode, "PASS: 3 passed" in done.stdout) == (3, True)
    assert "could not be drawn" in done.stderr
    assert "results.json and junit.xml are safe" in done.stderr
    assert not run.report.exists()
    assert verify(run.path).breaches == []


def test_a_command_that_judges_files_leaves_a_report_too(tmp_path):
    for name, kwh in (("meter.csv", 100.5), ("ami.csv", 100)):
        rows = [f"2026-03-10 {hour:02}:{minute:02},{kwh + hour:.2f}" for hour in range(6) for minute in (0, 15, 30, 45)]
        (tmp_path / name).write_text("\n".join(["interval end,import (kWh)", *rows]), encoding="utf-8")

    assert mtkit("meter", "meter.csv", "ami.csv", "--out", "run", cwd=tmp_path).returncode == 0
    assert_says(pages(tmp_path / "run" / "report.pdf")[0], "meter.csv", "PASS 1 passed", "Trading meter against AMI")
    assert verify(tmp_path / "run").breaches == []
