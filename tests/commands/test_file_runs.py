"""A run of files keeps the bytes that it judged, and is judged only with all of them."""

import shutil
from contextlib import nullcontext

import pytest

from mtkit.base.decoding import read_bytes, reading_once
from mtkit.base.errors import InputError
from mtkit.record.folder import RunFolder
from mtkit.runner import opening
from mtkit.tables.formats.any_file import open_long_csv
from tests.commands.in_process import mtkit
from tests.support import FORMAT_1, by_id, journal_of
from tests.tables.helpers import as_if_long

COMMANDS = {
    "meter": ("meter", "{meter}", "{ami}"),
    "telemetry": ("telemetry", "{log}", "--product", "dreg"),
    "route-b": ("route-b", "--readings", "{readings}", "--messages", "{messages}", "--only", "format"),
}


def command_for(name, folder):
    """On the files of a stored run."""
    shutil.unpack_archive(FORMAT_1 / f"runs/{name}.zip", folder / "old")
    files = {each["name"]: f"old/{each['file']}" for each in journal_of(folder / "old") if each["kind"] == "input"}
    return [*(word.format(**files) for word in COMMANDS[name]), "--out", "run"]


@pytest.mark.parametrize("name", COMMANDS)
def test_a_journal_that_lacks_any_of_its_files_is_not_judged(name, tmp_path):
    mtkit(*command_for(name, tmp_path), cwd=tmp_path)
    (tmp_path / "run/manifest.json").unlink()
    lines = (journal := tmp_path / "run/journal.jsonl").read_bytes().splitlines(keepends=True)

    for whole in range(1, len(lines)):
        for torn in (b"", lines[whole][:-20]):
            journal.write_bytes(b"".join(lines[:whole]) + torn)
            done = mtkit("judge", "run", cwd=tmp_path)
            assert done.returncode == 2 and "cut short before its files were recorded" in done.stderr
    assert len(lines) > 1


def test_a_file_that_was_added_later_and_torn_leaves_the_first_ones_to_be_judged(tmp_path):
    mtkit(*command_for("meter", tmp_path), cwd=tmp_path)
    (tmp_path / "run/manifest.json").unlink()
    with (tmp_path / "run/journal.jsonl").open("ab") as journal:
        journal.write(b'{"seq":4,"time":"2026-03-')

    assert by_id(mtkit("judge", "run", "--json", cwd=tmp_path))["1.5"]["verdict"] == "pass"


@pytest.mark.parametrize("way", [nullcontext, as_if_long])
@pytest.mark.parametrize("meanwhile", [lambda path: path.write_bytes(b""), lambda path: path.unlink()])
@pytest.mark.parametrize("name", ["meter", "route-b"])
def test_a_file_that_changes_once_it_is_read_is_kept_as_it_was(name, meanwhile, way, tmp_path, monkeypatch):
    command, start_journal = command_for(name, tmp_path), opening.start_journal
    given = {path: path.read_bytes() for word in command if (path := tmp_path / word).is_file()}

    def changed_and_started(*arguments, **names):
        list(map(meanwhile, given))
        return start_journal(*arguments, **names)

    monkeypatch.setattr(opening, "start_journal", changed_and_started)
    with way():
        assert mtkit(*command, cwd=tmp_path).returncode == 0

    assert {path: (tmp_path / "run/inputs" / path.name).read_bytes() for path in given} == given != {}


def test_a_long_file_is_parsed_from_the_bytes_that_are_kept(tmp_path):
    (path := tmp_path / "a.csv").write_bytes(b"time,kW\n1773072000,5\n")

    with as_if_long(), reading_once():
        document = open_long_csv(path, None)
        path.write_bytes(b"time,kW\n1773072000,7\n")

        assert b"".join(document.long.pieces()) == read_bytes(path, limit_mb=1) == b"time,kW\n1773072000,5\n"


def test_a_copy_that_comes_out_short_is_refused(tmp_path):
    (log := tmp_path / "log.csv").write_bytes(b"time,kW\n")

    with pytest.raises(InputError, match="cut short or replaced"):
        RunFolder(tmp_path / "run").keep_start_of(log, 9)


def test_no_mended_copy_is_written_for_a_run_that_is_refused_its_folder(tmp_path):
    command = command_for("route-b", tmp_path)
    (tmp_path / "run").touch()
    assert mtkit(*command, "--fix", cwd=tmp_path).returncode == 2
    assert not list(tmp_path.rglob("*.fixed.csv"))
    (tmp_path / "run").unlink()
    mtkit(*command, "--fix", cwd=tmp_path)
    assert list(tmp_path.rglob("*.fixed.csv"))
