"""`mtkit init` and `mtkit profile` for DREAMS."""

from mtkit.suite.installed import load_site
from tests.commands.in_process import mtkit


def test_init_and_profile_write_files_that_load(tmp_path):
    flags = ["--suite", "dreams", "--product", "storage", "--lang", "zh-TW"]
    assert mtkit("init", *flags, "--address", "1，2", "--master-address", "100", cwd=tmp_path).returncode == 0
    assert mtkit("profile", "own.toml", *flags, cwd=tmp_path).returncode == 0
    path = tmp_path / "site.toml"
    path.write_text(path.read_text("utf-8").replace("address = 2\n", 'address = 2\nprofile = "own.toml"\n'), "utf-8")

    first, second = load_site(path).subjects

    assert (first.id, second.id) == ("1", "2") and first.protected and second.protected
    assert first.profile.signals == second.profile.signals and second.profile.name == "storage-5+own"
