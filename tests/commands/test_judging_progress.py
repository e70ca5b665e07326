from mtkit.commands import ending
from tests.commands.in_process import mtkit


def test_a_long_judging_says_how_far_it_is_on_standard_error_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(ending, "_QUIET_S", 0)

    done = mtkit("demo", "--only", "1.3", "--json", "--lang", "en", cwd=tmp_path)

    assert ("Judging: 50% done" in done.stderr, "Judging" in done.stdout) == (True, False)
