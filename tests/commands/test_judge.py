import json
import shutil

import pytest

from mtkit.base.text import Language
from mtkit.judge.verdicts import judge_folder
from mtkit.judge.verification import verify
from mtkit.record.folder import RunFolder
from mtkit.report.outputs import write_outputs
from tests.commands.in_process import mtkit
from tests.report.runs import contents, copy_of
from tests.report.toy import assert_says, pages
from tests.support import by_id, simulated_run


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A run as it is on the day: the AMI file does not exist yet. It lies beside the folder."""
    parent = tmp_path_factory.mktemp("original")
    simulated_run(parent, only=("1.5",))
    folder = RunFolder(parent / "run")
    lines = folder.journal.read_bytes().splitlines(keepends=True)
    folder.journal.write_bytes(b"".join(line for line in lines if json.loads(line)["kind"] != "input"))
    shutil.move(folder.path / "inputs" / "ami-90001.csv", parent / "ami.csv")
    write_outputs(folder, judge_folder(folder), Language.EN)
    return folder


@pytest.fixture
def run(original, tmp_path):
    shutil.copy(original.path.parent / "ami.csv", tmp_path)
    return copy_of(original, tmp_path)


def test_a_late_ami_file_adds_to_the_run_and_keeps_the_earlier_results(run, tmp_path):
    journal, results, report = (path.read_bytes() for path in (run.journal, run.results, run.report))
    assert json.loads(results)["verdict"] == "inconclusive"

    done = mtkit("judge", "run", "--ami", "ami.csv", "--json", cwd=tmp_path)

    assert (done.returncode, by_id(done)["1.5"]["verdict"]) == (0, "pass")
    assert run.journal.read_bytes().startswith(journal)
    earlier = run.path / "earlier" / "1"
    assert ((earlier / "results.json").read_bytes(), (earlier / "report.pdf").read_bytes()) == (results, report)
    assert_says("".join(pages(run.report)), "inputs/ami.csv", "This run was judged before", "Tolerance ±2.19%")
    assert verify(run.path).breaches == verify(earlier / "report.pdf").breaches == []


def test_judging_again_changes_nothing_and_brings_back_lost_outputs(run, tmp_path):
    before = contents(run)
    run.junit.unlink()

    assert mtkit("judge", "run", "--lang", "zh-TW", cwd=tmp_path).returncode == 3
    assert mtkit("judge", "run", cwd=tmp_path).returncode == 3
    assert contents(run) == before


def test_a_copy_leaves_the_run_as_it_is(run, tmp_path):
    before = contents(run)

    assert mtkit("judge", "run", "--ami", "ami.csv", "--out", "copy", cwd=tmp_path).returncode == 0
    assert contents(run) == before
    assert verify(tmp_path / "copy").breaches == []


def test_an_edited_journal_gets_no_fresh_manifest(run, tmp_path):
    run.journal.write_bytes(run.journal.read_bytes().replace(b'"simulated":true', b'"simulated":false'))
    before = contents(run)

    done = mtkit("judge", "run", cwd=tmp_path)

    assert (done.returncode, "since the run was judged: journal.jsonl" in done.stderr) == (2, True)
    assert contents(run) == before
