import subprocess
import sys
from contextlib import closing
from functools import partial

import pytest

from mtkit.base.helpers import Helper, _each, shared_out
from mtkit.judge import verdicts
from mtkit.record.folder import RunFolder
from tests.support import ENVIRONMENT, simulated_run

# The first key is held up until a helper has begun the second, by when it has sent all the later ones.
JOB = """
import os, pathlib, threading, time

def job(key):
    print("a judge may print")
    mark = pathlib.Path(__file__).with_name("reached")
    if key == 1:
        mark.touch()
        if os.environ["HELPER"] == "dies" and os.environ["PARENT"] != str(os.getpid()):
            os._exit(1)
    while key == 0 and (not mark.exists() or threading.active_count() > 1):
        time.sleep(0.02)
    return key * key, os.environ["PARENT"] == str(os.getpid())
"""
SCRIPT = """
import os, sys
from mtkit.base.helpers import shared_out
from own_job import job
os.environ.update(PARENT=str(os.getpid()), HELPER=sys.argv[1])
open("starts", "a").write("x")
print(list(shared_out(job, range(4), 1)))
"""


@pytest.mark.parametrize(("helper", "second_done_here"), [("lives", False), ("dies", True)])
def test_a_script_without_a_main_guard_runs_once_and_gets_every_outcome_in_order(tmp_path, helper, second_done_here):
    (tmp_path / "code").mkdir()
    (tmp_path / "code" / "own_job.py").write_text(JOB, encoding="utf-8")
    (tmp_path / "code" / "script.py").write_text(SCRIPT, encoding="utf-8")
    command = [sys.executable, "code/script.py", helper]
    usual = ENVIRONMENT | {"PYTHONSAFEPATH": ""}  # the script's folder is on its path
    done = subprocess.run(command, cwd=tmp_path, env=usual, capture_output=True, encoding="utf-8", timeout=80)
    assert done.stdout.splitlines()[-1] == str([(0, True), (1, second_done_here), (4, False), (9, False)])
    assert (tmp_path / "starts").read_text(encoding="utf-8") == "x"
    assert done.stderr == ""


def test_a_job_that_cannot_be_handed_over_is_done_here():
    assert list(shared_out(lambda key: -key, range(3), 2)) == [0, -1, -2]


def test_the_first_error_is_raised_here():
    with pytest.raises(ValueError, match="'x'"):
        shared_out(int, ["1", "x", "y"], 1)


def test_a_helper_finds_the_suite_and_judges_as_this_process_does(tmp_path, monkeypatch):
    alone = simulated_run(tmp_path, "dreg", faults=["wrong-identity"], only=("1.1", "1.3"))

    def all_by_a_helper(job, keys, *_):
        with closing(Helper()) as helper:
            helper.give(partial(_each, job, keys))
            return [outcome for _, outcome in helper.deliveries()]

    counts = []
    verdicts.judge_folder(RunFolder(tmp_path / "run"), lambda *count: counts.append(count))
    monkeypatch.setattr(verdicts, "shared_out", all_by_a_helper)

    assert verdicts.judge_folder(RunFolder(tmp_path / "run")) == alone
    assert [result.verdict for result in alone.results] == ["pass", "fail"]
    assert counts == [(1, 2), (2, 2)]
