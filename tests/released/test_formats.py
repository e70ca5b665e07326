"""What a release wrote opens in every later one. The files under fixtures/ are never rewritten."""

import json
import shutil

import pytest

import mtkit
from mtkit.checks.platform.edreg.contract import load_contract
from mtkit.record import entries
from mtkit.record.entries import kinds_in
from mtkit.record.journal import decoded, line_of
from mtkit.suite.installed import find_suite
from tests.commands.in_process import mtkit as command
from tests.support import FORMAT_1


def test_a_site_file_and_its_profile_open():
    loaded = mtkit.load_site(FORMAT_1 / "site.toml")

    bid = next(subject for subject in loaded.subjects if subject.id == "90001")
    assert loaded.site.endpoint.port == 10102
    assert bid.profile.setting("reply_s") == 7
    assert bid.profile.signals["dispatch.capacity"].scale == 0.01


def names_in(value, above=""):
    """Every key of a JSON value, with the keys above it."""
    if isinstance(value, list):
        return {name for each in value for name in names_in(each, above)}
    if not isinstance(value, dict):
        return set()
    return {name for key, each in value.items() for name in (f"{above}/{key}", *names_in(each, f"{above}/{key}"))}


ZIPPED = ("demand-controller", "dreams", "meter", "platform-edreg", "route-b", "telemetry")


@pytest.mark.parametrize(
    "stored", [FORMAT_1 / "run", *(FORMAT_1 / f"runs/{name}.zip" for name in ZIPPED)], ids=lambda path: path.stem
)
def test_a_run_folder_is_read_verified_drawn_and_judged_again(stored, tmp_path):
    (shutil.copytree if stored.is_dir() else shutil.unpack_archive)(stored, tmp_path / "run")
    then = json.loads((tmp_path / "run" / "results.json").read_bytes()) | {"translations": None}
    verdicts = [(each["id"], each["subject"], each["verdict"]) for each in then["results"]]

    assert [(each.id, each.subject, each.verdict) for each in mtkit.read_results(tmp_path / "run").results] == verdicts
    assert command("verify", "run", cwd=tmp_path).returncode == 0
    assert command("report", "run", "--lang", "zh-TW", "--out", "again.pdf", cwd=tmp_path).returncode == 0
    now = json.loads(command("judge", "run", "--json", cwd=tmp_path).stdout)
    assert [(each["id"], each["subject"], each["verdict"]) for each in now["results"]] == verdicts
    assert names_in(then) <= names_in(now)
    assert now["mtkit"] != then["mtkit"]


@pytest.mark.parametrize("suite", ["platform", "dreams"])
def test_each_kind_of_entry_is_read_and_would_be_written_as_it_was(suite):
    kinds = {**kinds_in(entries), **find_suite(suite).entries}

    for line in (FORMAT_1 / f"entries-{suite}.jsonl").read_bytes().splitlines(keepends=True):
        assert line_of(decoded(line, kinds[json.loads(line)["kind"]])).encode() == line


@pytest.mark.parametrize(
    ("number", "auth", "reply"), [(1, "header", "/edreg/v1/replies"), (2, "none", "/as/api/reply/ere")]
)
def test_an_api_contract_builds_on_the_bundled_one_of_its_format(number, auth, reply):
    contract = load_contract(FORMAT_1.with_name(f"format-{number}") / "api.toml")

    assert (contract.fetch_today.path, contract.auth.scheme, contract.reply.path) == ("/plan/{date}", auth, reply)
