import hashlib
import json
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pypdf import PdfWriter

from mtkit.base.errors import InputError
from mtkit.base.findings import Verdict
from mtkit.base.text import Language, Text
from mtkit.judge.verdicts import judge_folder
from mtkit.judge.verification import verify
from mtkit.record.seal import seal_holds
from mtkit.report.outputs import write_outputs
from tests.report.runs import contents, copy_of, finished_run
from tests.support import mtkit


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return finished_run(tmp_path_factory.mktemp("original"), only=("4.1", "4.2"), faults=["silent-service-end"])


@pytest.fixture
def run(original, tmp_path):
    return copy_of(original, tmp_path)


def breaches(path):
    return [text.en for text in verify(path).breaches]


def refit_manifest(run, name):
    manifest = json.loads(run.manifest.read_bytes())
    manifest["sha256"][name] = hashlib.sha256((run.path / name).read_bytes()).hexdigest()
    run.manifest.write_text(json.dumps(manifest), encoding="utf-8")


def rewrite_results(run, version=None, **changes):
    """Outputs that agree with each other, but say something else about the last check."""
    results = judge_folder(run)
    *others, last = results.results
    changed = (*others, replace(last, finding=replace(last.finding, **changes)))
    write_outputs(run, replace(results, results=changed, mtkit=version or results.mtkit), Language.EN)


@pytest.mark.parametrize("target", ["run", "run/report.pdf"])
def test_a_failed_run_that_is_untouched_is_intact(target, run, tmp_path):
    (run.path / ".DS_Store").write_bytes(b"left by the Finder")
    before = contents(run)

    done = mtkit("verify", target, "--lang", "zh-TW", cwd=tmp_path, env={"PYTHONIOENCODING": "cp950"})

    assert (done.returncode, "完整無誤" in done.stdout) == (0, True)
    assert contents(run) == before


def test_status_1_names_what_was_changed_lost_and_added(run, tmp_path):
    (run.path / "inputs" / "site.toml").write_bytes(b"")
    (run.path / "iec61850.pcap").unlink()
    (run.path / "inputs" / "extra.csv").write_bytes(b"")

    done = mtkit("verify", "run", cwd=tmp_path)

    assert done.returncode == 1
    assert done.stdout.splitlines()[-4:] == [
        "Missing: iec61850.pcap",
        "Added: inputs/extra.csv",
        "Changed: inputs/site.toml",
        "NOT INTACT: run",
    ]


@pytest.mark.parametrize("name", ["journal.jsonl", "results.json", "junit.xml", "report.pdf", "manifest.json"])
def test_each_file_is_missed_and_its_damage_noticed(name, run):
    path = run.path / name

    path.write_bytes(path.read_bytes()[:200])
    assert breaches(run.path)[0] == f"Changed: {name}"
    path.unlink()
    assert breaches(run.path) == [f"Missing: {name}"]


def test_a_manifest_that_was_made_to_fit_disagrees_with_the_pdf(run):
    (run.path / "inputs" / "site.toml").write_bytes(b"")
    refit_manifest(run, "inputs/site.toml")

    assert breaches(run.path) == ["manifest.json and the copy in report.pdf disagree about: inputs/site.toml"]


def test_results_that_do_not_follow_from_the_journal_are_noticed_though_all_hashes_fit(run):
    rewrite_results(run, verdict=Verdict.PASS)

    first, second = breaches(run.path)
    assert "results.json does not follow from journal.jsonl" in first
    assert "4.2 (90001): PASS in results.json, FAIL from the journal" in second


def test_another_version_may_word_the_results_otherwise(run):
    rewrite_results(run, "0.0.1", summary=Text.plain("older words"))

    found = verify(run.path)
    assert (found.breaches, found.doubts) == ([], [])
    assert "judged by mtkit 0.0.1" in found.remarks[-1].en


def test_another_version_s_other_verdict_is_neither_intact_nor_tampering(run, tmp_path):
    rewrite_results(run, "0.0.1", verdict=Verdict.PASS)

    done = mtkit("verify", "run", cwd=tmp_path)

    assert done.returncode == 3
    assert "Verify it with 0.0.1" in done.stdout
    assert "4.2 (90001): PASS in results.json, FAIL from the journal" in done.stdout


def test_a_pdf_with_a_page_taken_out_is_not_intact(run, tmp_path):
    writer = PdfWriter(clone_from=run.report)
    writer.remove_page(1)
    writer.write(tmp_path / "shorter.pdf")

    [breach] = breaches(tmp_path / "shorter.pdf")
    assert breach.startswith("Changed: shorter.pdf")


def test_a_pdf_with_other_results_attached_names_them(run, tmp_path):
    writer = PdfWriter(clone_from=run.report)
    next(each for each in writer.attachment_list if each.name == "results.json").delete()
    writer.add_attachment("results.json", b'{"verdict": "pass"}')
    writer.write(tmp_path / "other.pdf")

    assert "Changed or missing: the attached results.json" in breaches(tmp_path / "other.pdf")


@given(share=st.floats(0, 1, exclude_max=True), bit=st.integers(0, 7))
def test_any_changed_bit_breaks_the_seal(original, share, bit):
    pdf = bytearray(original.report.read_bytes())
    pdf[int(share * len(pdf))] ^= 1 << bit

    assert not seal_holds(bytes(pdf))


def test_what_is_no_run_is_bad_input(run, tmp_path):
    PdfWriter().write(tmp_path / "blank.pdf")
    run.manifest.unlink()
    run.results.unlink()

    for path, message in [
        (tmp_path / "blank.pdf", "neither a run folder nor a PDF"),
        (run.journal, "neither a run folder nor a PDF"),
        (tmp_path / "absent", "absent"),
        (tmp_path, "not a run folder"),
        (run.path, "never judged"),
    ]:
        with pytest.raises(InputError, match=message):
            verify(path)
