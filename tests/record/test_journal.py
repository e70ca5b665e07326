import json
import tempfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtkit.base.errors import InputError
from mtkit.record.entries import Note
from mtkit.record.folder import RunFolder
from mtkit.record.journal import Journal, JournalReader
from mtkit.sim.clock import SimulatedClock


def written(path, texts):
    path.unlink(missing_ok=True)
    journal = Journal(path, SimulatedClock(1_773_108_437))
    for text in texts:
        journal.append(Note("Lin", text, subject="90001"))
    journal.close()
    return path.read_bytes()


@given(st.lists(st.text(), min_size=2, max_size=5), st.data())
def test_a_journal_cut_off_anywhere_keeps_its_whole_lines_and_can_be_added_to(tmp_path_factory, texts, data):
    path = tmp_path_factory.getbasetemp() / "journal.jsonl"
    content = written(path, texts)
    kept = content[: data.draw(st.integers(content.index(b"\n"), len(content)))]
    path.write_bytes(kept)

    journal = Journal(path, SimulatedClock(1_773_108_437))
    journal.append(Note("Lin", "later", subject="90001"))
    journal.close()

    whole_lines = content[: len(kept) + 1].count(b"\n")
    assert [entry.text for entry in JournalReader(path).about("90001", {}).of(Note)] == [
        *texts[:whole_lines],
        "later",
    ]
    assert path.read_bytes().startswith(kept)


def test_it_starts_with_its_format_and_a_later_one_is_refused(tmp_path):
    content = written(tmp_path / "j", ["a"])
    assert next(iter(json.loads(content).items())) == ("format", 1)
    (tmp_path / "j").write_bytes(content.replace(b'"format":1', b'"format":2'))

    with pytest.raises(InputError, match="Upgrade mtkit"):
        JournalReader(tmp_path / "j")


def test_a_folder_looks_through_its_journal_again_only_once_it_has_changed(tmp_path):
    folder = RunFolder(tmp_path)
    written(folder.journal, "ab")
    assert folder.read_journal() is folder.read_journal()

    journal = Journal(folder.journal, SimulatedClock(1_773_108_437), folder.read_journal)
    journal.append(Note("Lin", "c"))
    journal.close()

    assert [entry.text for entry in folder.read_journal().about("90001", {})] == ["a", "b", "c"]


def test_a_line_that_was_taken_out_is_noticed(tmp_path):
    lines = written(tmp_path / "j", "abcd").splitlines(keepends=True)
    (tmp_path / "j").write_bytes(b"".join(lines[:1] + lines[2:]))

    with pytest.raises(InputError, match="line 2"):
        JournalReader(tmp_path / "j")


def test_a_writer_keeps_others_out_and_leaves_no_lock_behind(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    path, clock = tmp_path / "journal.jsonl", SimulatedClock(1_773_108_437)
    written(path, ["one"])
    first = Journal(path, clock)
    first.close()
    second = Journal(path, clock)
    first.close()  # again, which must not free the lock of another

    with pytest.raises(InputError, match="still"):
        Journal(path, clock)
    second.close()
    assert list(tmp_path.iterdir()) == [path]
