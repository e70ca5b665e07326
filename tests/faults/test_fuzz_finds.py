"""What benchmarks/fuzz.py has found, each cut down to the edit that matters."""

import re

import pytest

from mtkit.base.errors import InputError
from mtkit.base.text import Language
from mtkit.judge import results
from mtkit.judge.verdicts import judge_folder
from mtkit.record.folder import RunFolder
from tests.commands.in_process import mtkit
from tests.support import simulated_run


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    parent = tmp_path_factory.mktemp("finds")
    simulated_run(parent, only=("3.1",))
    return RunFolder(parent / "run")


def edited(content, pattern, replacement):
    changed, count = re.subn(pattern.encode(), replacement.encode(), content, count=1)
    assert count == 1
    return changed


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        ('"suite":', '"suit":'),
        ('"options":', '"option":'),
        ('"selected":', '"selecte":'),
        ('"required":', '"require":'),
        ('"zh-TW":', '"zh":'),
        ('"capacity_mw":', '"capacity":'),
        ('"signals":', '"signal":'),
        ('"subject":"90001"', '"subject":[]'),
    ],
)
def test_a_journal_that_is_json_but_not_ours_is_refused_in_words(pattern, replacement, run, tmp_path):
    RunFolder(tmp_path).journal.write_bytes(edited(run.journal.read_bytes(), pattern, replacement))

    with pytest.raises(InputError, match=r"journal\.jsonl.*Restore the file"):
        judge_folder(RunFolder(tmp_path))


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        ('"suite": "platform"', '"suite": 0'),
        ('"subject": "90001"', '"subject": []'),
        ('"id": "90001"', '"id": []'),
        (r'"entries": \[', '"entries": [[1],'),
        ('"selected": 1', '"selected": NaN'),
        ('"selected": 1', '"selected": 1e999'),
    ],
)
def test_results_with_a_value_of_another_type_are_not_ours(pattern, replacement, run):
    content = results.to_bytes(judge_folder(run), Language.EN)

    assert results.from_json(content) is not None
    assert results.from_json(edited(content, pattern, replacement)) is None


def test_judging_a_journal_whose_head_names_no_suite_shows_no_traceback(run, tmp_path):
    RunFolder(tmp_path).journal.write_bytes(edited(run.journal.read_bytes(), '"suite":', '"suit":'))

    assert mtkit("judge", ".", cwd=tmp_path).returncode == 2
