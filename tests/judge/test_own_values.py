"""What a user changed shows as theirs, and a limit loosened too far gives no pass."""

import json
import shutil
import subprocess
from fnmatch import filter as matching

import pytest

from mtkit.judge.verdicts import judge_folder
from mtkit.record.folder import RunFolder
from mtkit.site.profiles import load_profile
from mtkit.suite.installed import find_suite
from tests.checks.dreams import runs as dreams
from tests.commands.in_process import mtkit
from tests.support import FORMAT_1, finding, need_program, simulated_run, verdicts


def run_with(folder, profile="", product="supplemental", bid=None, **options):
    (folder / "own.toml").write_text(profile, encoding="utf-8")
    site = find_suite("platform").simulator().demo_site(product, "iec61850")
    own = site.bid[0].model_copy(update={"profile": str(folder / "own.toml")} | (bid or {}))
    return simulated_run(folder, site.model_copy(update={"bid": (own,)}), **options)


def test_a_dreg_that_sends_one_record_in_ten_seconds_cannot_pass_and_every_output_says_why(tmp_path):
    need_program("pdftotext")
    results = run_with(tmp_path, "slots = 1\nsettings.record_s.value = 10", "dreg", only=("1.1", "3.1"), window_s=120)

    assert verdicts(results) == {"1.1": "inconclusive"}
    assert "slots = 1 (bundled: 10), record_s = 10 (bundled: 1)" in finding(results, "1.1").summary.en
    [resolved] = (tmp_path / "run" / "profiles").iterdir()
    assert 'record_s = { value = 10.0, basis = "user" }' in resolved.read_text(encoding="utf-8")
    assert "Limits that the user loosened" in mtkit("judge", "run", cwd=tmp_path).stdout
    stored = json.loads((tmp_path / "run" / "results.json").read_bytes())["loosened"]
    assert [(each["name"], each["bundled"], each["value"]) for each in stored] == [
        ("slots", 10, 1),
        ("record_s", 1, 10),
    ]
    assert mtkit("report", "run", cwd=tmp_path).returncode == mtkit("verify", "run", cwd=tmp_path).returncode == 0
    page = subprocess.run(["pdftotext", "-l", "1", tmp_path / "run" / "report.pdf", "-"], capture_output=True).stdout
    assert b"record_s = 10 (bundled: 1). With it" in page


@pytest.mark.parametrize(
    ("name", "value", "check", "verdict", "loosened"),
    [
        ("report_s", 61, "1.1", "inconclusive", True),
        ("on_time_pct", 0, "1.1", "inconclusive", True),
        ("late_s", 86400, "1.1", "inconclusive", True),
        ("reference_pct", 100, "1.4", "inconclusive", True),
        ("reference_pct", 8, "1.4", "pass", True),
        ("late_s", 60, "1.1", "pass", False),
    ],
)
def test_a_changed_limit(name, value, check, verdict, loosened, tmp_path):
    results = run_with(tmp_path, f"settings.{name}.value = {value}", only=(check, "3.1"), window_s=600)

    assert verdicts(results) == {check: verdict, "3.1": "pass"}
    assert [each.name for each in results.loosened] == [name] * loosened
    assert f"own value: {name} = {value}" in str(finding(results, check).assumptions)
    assert "own value" not in str(finding(results, "3.1").assumptions)


def test_a_failure_stays_a_failure(tmp_path):
    results = run_with(tmp_path, "settings.late_s.value = 86400", only=("1.2",), faults=["dropped-records"])

    assert verdicts(results) == {"1.2": "fail"}


def test_a_corrected_point_is_named_where_it_is_used_and_loosens_nothing(tmp_path):
    results = run_with(tmp_path, 'signals."dispatch.capacity".scale = 0.001', only=("2.1", "3.1"))

    assert (results.verdict, results.loosened) == ("pass", ())
    assert [each.id for each in results.results if "dispatch.capacity" in str(each.finding.assumptions)] == ["2.1"]


@pytest.mark.parametrize(("classes", "verdict", "pct"), [((5, 3, 3), "inconclusive", 21.23), ((1, 0, 0), "pass", 2)])
def test_meter_classes(classes, verdict, pct, tmp_path):
    results = run_with(tmp_path, bid={"meter_classes": classes, "ami_classes": classes}, only=("1.5",))

    assert verdicts(results) == {"1.5": verdict}
    assert [(each.bundled, each.value) for each in results.loosened] == [(2.19, pct)] * (pct > 2.19)


def test_meter_classes_from_flags(tmp_path):
    rows = "".join(f"2026-03-10 {10 + n // 4}:{n % 4 * 15:02},{500 + n * 7 % 5}.25\n" for n in range(12))
    for name in ("meter.csv", "ami.csv"):
        (tmp_path / name).write_text(f"time,import (kWh)\n{rows}", encoding="utf-8")

    done = mtkit("meter", "meter.csv", "ami.csv", "--meter-classes", "2,1,1", "--json", cwd=tmp_path)

    assert (done.returncode, json.loads(done.stdout)["loosened"][0]["value"]) == (0, 5.05)


@pytest.mark.parametrize(
    ("setting", "check", "verdict"),
    [("quarters.value = 1", "2-4", "inconclusive"), ('"band.power".value = 300', "2-2", "pass")],
)
def test_dreams_figures_are_limits_and_its_dead_bands_are_not(setting, check, verdict, tmp_path):
    (tmp_path / "own.toml").write_text(f"settings.{setting}", encoding="utf-8")

    results = dreams.run(tmp_path, dreams.site(others=0, profile=str(tmp_path / "own.toml")), only=check)

    assert (verdicts(results), bool(results.loosened)) == ({check: verdict}, verdict != "pass")


def test_an_edit_is_noticed_in_a_run_of_the_first_release(tmp_path):
    journal = shutil.copytree(FORMAT_1 / "run", tmp_path / "run") / "journal.jsonl"
    first, rest = journal.read_bytes().split(b"\n", 1)
    head = json.loads(first)
    [profile] = head["profiles"].values()
    profile["name"] += "+own"
    profile["settings"]["read_back_s"]["value"] = 3600
    journal.write_bytes(json.dumps(head, separators=(",", ":")).encode() + b"\n" + rest)

    results = judge_folder(RunFolder(tmp_path / "run"))

    assert ([each.name for each in results.loosened], verdicts(results)["2.1"]) == (["read_back_s"], "inconclusive")


@pytest.mark.parametrize("name", ["platform", "dreams", "route-b", "demand-controller", "execution"])
def test_every_rule_names_entries_and_checks_that_exist(name):
    suite = find_suite(name)
    paths = [path for path in suite.profiles.glob("*.toml") if name != "platform" or path.stem.endswith("-dreg")]
    paths += suite.profiles.glob("*-supplemental.toml")
    profiles = [load_profile(path) for path in paths]
    entries = {key for each in profiles for key in (*each.numbers(), *(f"signals.{name}" for name in each.signals))}

    for pattern, rule in (item for each in profiles for item in each.rules.items()):
        assert matching(entries, pattern), pattern
        assert all(matching([check.id for check in suite.checks], ids) for ids in rule.checks), pattern
