"""A long log is read by a helper process, and nobody can tell."""

import hashlib
import json
import os
import pickle
import subprocess
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import pytest

from mtkit.base.text import Text
from mtkit.commands import long_file
from mtkit.record.folder import RunFolder
from mtkit.suite.contract import InputFile
from mtkit.tables.options import NO_OPTIONS, QuestionError
from tests.support import ENVIRONMENT, MTKIT, by_id, mtkit

ROWS, ABSENT = 80_000, range(4000, 4037)
READER = """
import os
from mtkit.base.errors import InputError
from mtkit.base.text import Text
from mtkit.tables import progress

def read(parent, way, *_):
    progress._EVERY_S, usual = 0, progress._EVERY_S
    list(progress.each_of([1, 2], "reading"))
    progress._EVERY_S = usual
    here = os.getpid() == parent
    if way == "refuses":
        raise InputError(Text.plain(f"here: {here}"), "log.csv", 7)
    if way == "dies" and not here:
        os._exit(1)
    return here
"""


def write_log(folder, last=""):
    rows = "".join(f"{1_773_072_000 + n},{n % 900}.5\n" for n in range(ROWS) if n not in ABSENT)
    (log := folder / "紀錄 1.csv").write_text(f"time,power (kW)\n{rows}{last}", encoding="utf-8")
    assert log.stat().st_size > 2**20
    return log


def test_a_long_log_is_judged_and_kept_whole(tmp_path):
    log = write_log(tmp_path)

    results = by_id(mtkit("telemetry", log.name, "--product", "dreg", "--json", "--out", "run", cwd=tmp_path))

    assert results["1.2"]["measured"]["gaps"] == [{"from": "2026-03-10T01:06:40+08:00", "records": len(ABSENT)}]
    assert results["1.2"]["measured"]["rows"] == ROWS - len(ABSENT)
    assert (tmp_path / "run/inputs/紀錄_1.csv").read_bytes() == log.read_bytes()
    assert hashlib.sha256(log.read_bytes()).hexdigest() in (tmp_path / "run/manifest.json").read_text(encoding="utf-8")


@pytest.mark.parametrize("out", [(), ("--out", "empty"), ("--out", "empty/new/run")])
def test_a_mistake_at_its_end_is_named_in_the_language_asked_for_and_leaves_no_run(out, tmp_path):
    log = write_log(tmp_path, last="1773999999,1,529.3\n")
    (tmp_path / "empty").mkdir()

    done = mtkit("telemetry", log.name, "--product", "dreg", "--lang", "zh-TW", *out, cwd=tmp_path)

    assert done.returncode == 2 and log.name in done.stderr and f"第 {ROWS - len(ABSENT) + 2} 行" in done.stderr
    assert {each.name for each in tmp_path.rglob("*")} == {log.name, "empty"}


def test_a_refusal_leaves_earlier_runs_alone(tmp_path):
    (earlier := tmp_path / "runs/earlier/inputs/log.csv").parent.mkdir(parents=True)
    earlier.touch()
    words = ("telemetry", write_log(tmp_path), "--product", "dreg", "--only", "9.9")

    for out in ((), ("--out", "runs/earlier")):
        assert mtkit(*words, *out, cwd=tmp_path).returncode == 2
        assert [each.name for each in (tmp_path / "runs").rglob("*")] == ["earlier", "inputs", "log.csv"]


@pytest.mark.skipif(not Path("/dev/stdin").exists() or os.name == "nt", reason="needs /dev/stdin")
def test_a_name_that_means_another_file_to_the_helper_is_read_here(tmp_path):
    command = [*MTKIT, "telemetry", "/dev/stdin", "--product", "dreg", "--json"]
    with write_log(tmp_path).open("rb") as log:
        done = subprocess.run(command, stdin=log, cwd=tmp_path, env=ENVIRONMENT, capture_output=True, timeout=80)

    assert json.loads(done.stdout)["results"][1]["measured"]["rows"] == ROWS - len(ABSENT)


@pytest.mark.skipif(not Path("/dev/stdin").exists() or os.name == "nt", reason="needs /dev/stdin")
def test_a_log_that_comes_through_a_pipe_is_kept(tmp_path):
    command, log = [*MTKIT, "telemetry", "/dev/stdin", "--product", "dreg", "--out", "run"], b"time,kW\n"
    log += "".join(f"{1_773_072_000 + n},{n}\n" for n in range(100)).encode()

    subprocess.run(command, input=log, cwd=tmp_path, env=ENVIRONMENT, capture_output=True, timeout=80)

    assert (tmp_path / "run/inputs/stdin").read_bytes() == log


@pytest.mark.skipif(os.name == "nt", reason="needs a POSIX shell")
def test_a_log_is_judged_with_no_standard_streams_at_all(tmp_path):
    words = [*MTKIT, "telemetry", write_log(tmp_path), "--product", "dreg", "--out", "run"]

    done = subprocess.run(["sh", "-c", '"$@" <&- >&- 2>&-', "sh", *words], cwd=tmp_path, env=ENVIRONMENT, timeout=80)

    assert done.returncode == 1 and (tmp_path / "run/report.pdf").exists()


@pytest.fixture
def read_aside(tmp_path, monkeypatch):
    (tmp_path / "own_reader.py").write_text(READER, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(long_file, "spare_cores", lambda: 1)
    monkeypatch.setattr(long_file, "_READING", ())
    monkeypatch.setattr(long_file, "_waiting", [])
    from own_reader import read

    log, shown = write_log(tmp_path), []
    output = SimpleNamespace(aside=SimpleNamespace(line=lambda text: shown.append(text.en)))
    long_file.reads_aside(lambda: None).before_parsing(["--lang", "en", str(log)])
    file, rest = InputFile("log", log.name, log), (NO_OPTIONS, RunFolder(tmp_path / "run"), output, "platform")
    return lambda way: (long_file.read_and_keep(file, partial(read, os.getpid(), way), *rest)[1], shown)


def test_all_that_is_loaded_ahead_exists():
    assert all(map(find_spec, (*long_file._READING, *long_file._ENDING)))


def test_the_helper_reads_and_its_progress_is_shown(read_aside):
    assert read_aside("reads") == (False, ["Reading 紀錄 1.csv: 0%", "Reading 紀錄 1.csv: 50%"])


def test_what_the_helper_refuses_is_not_read_again(read_aside):
    with pytest.raises(long_file.InputError, match="here: False"):
        read_aside("refuses")


def test_the_file_is_read_here_if_the_helper_dies(read_aside):
    assert read_aside("dies")[0] is True


def test_a_question_keeps_its_choices_on_the_way():
    asked = QuestionError(Text("which", "哪個"), Path("log.csv"), 3, column=["a", "b"])

    arrived = pickle.loads(pickle.dumps(asked))

    assert (type(arrived), arrived.text, str(arrived)) == (QuestionError, asked.text, str(asked))
    assert arrived.offers == {"column": ["a", "b"]}
