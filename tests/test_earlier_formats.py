"""What a release wrote opens in every later one. The files under fixtures/ are never rewritten."""

import shutil
from pathlib import Path

import mtkit
from mtkit.conclude import judge_folder
from mtkit.folder import RunFolder
from mtkit.suites import load_site

FORMAT_1 = Path(__file__).parent / "fixtures" / "format-1"


def test_a_site_file_and_its_profile_open():
    loaded = load_site(FORMAT_1 / "site.toml")

    bid = next(subject for subject in loaded.suite.subjects(loaded.site, FORMAT_1) if subject.id == "90001")
    assert loaded.site.endpoint.port == 10102
    assert bid.profile.setting("reply_s") == 7
    assert bid.profile.signals["dispatch.capacity"].scale == 0.01


def test_a_run_folder_is_read_and_judged_again(tmp_path):
    run = shutil.copytree(FORMAT_1 / "run", tmp_path / "run")

    for results in (mtkit.read_results(run), judge_folder(RunFolder.open(run))):
        assert {result.id for result in results.results if result.verdict == "pass"} == {"1.3", "2.1", "3.1"}
