"""The command line's contract: statuses, languages, consoles, and the simulator as a process of its own."""

import json
import re

import pytest

from tests.commands import in_process
from tests.support import MTKIT, by_id, free_port, mtkit, running, site_text, write_site


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["check", "absent.toml"], "absent.toml: There is no such file"),
        (["check", "site.toml", "--only", "9.9"], 'no check "9.9"'),
        (["check", "site.toml", "--only", "2.3"], "No check is selected"),
        (["check", "site.toml", "--only", ""], "No check is selected"),
        (["check", "site.toml", "--window", "10"], "like 90s"),
        (["check", "site.toml", "--out", "."], "never overwritten"),
        (["check", "site.toml", "--ami", "absent.csv"], "absent.csv: There is no such file"),
        (["check", "site.toml", "--alow-commands", "--lang", "zh-TW"], "沒有 --alow-commands 這個選項"),
        (["demo", "--fault", "droped-link"], 'Did you mean "dropped-link"'),
        (["demo", "--fault", "baseline-scale"], "--fault"),
        (["judge", "."], "not a run folder"),
        (["explain", "7.7"], "is not known"),
    ],
)
def test_bad_usage_is_status_2_with_a_remedy_and_leaves_nothing(arguments, words, tmp_path):
    write_site(tmp_path, free_port())

    done = in_process.mtkit(*arguments, cwd=tmp_path)

    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["site.toml"]


def test_a_failure_comes_first_with_what_to_fix_in_the_locales_language(tmp_path):
    chinese = {"MTKIT_LANG": "", "LC_ALL": "zh_TW.Big5", "PYTHONIOENCODING": "cp950"}

    done = mtkit("demo", "--fault", "dropped-records", cwd=tmp_path, env=chinese)

    assert done.returncode == 1
    assert re.search("不合格 +1.2.*應為.*實測.*改善方式.* 合格 +vpn", done.stdout, re.DOTALL)
    assert not re.search(r"\b(the|and|is|of)\b", done.stdout)


@pytest.mark.parametrize("flags", [(), ("--json",)])
def test_a_name_with_markup_escapes_and_rare_characters_stays_text_on_a_cp950_console(flags, tmp_path):
    name = "[bold]堃𠀀[/] \\u001b[2J"
    (tmp_path / "site.toml").write_text(site_text(free_port()).replace("範例能源股份有限公司", name), encoding="utf-8")

    done = mtkit("check", "site.toml", "--only", "1.3", *flags, cwd=tmp_path, env={"PYTHONIOENCODING": "cp950"})

    assert (done.returncode, "\x1b" in done.stdout) == (3, False)
    assert "[bold]" in done.stdout
    assert not flags or json.loads(done.stdout)["owner"].startswith("[bold]堃𠀀[/] \x1b")


def test_list_and_explain(tmp_path):
    listed, explained = mtkit("list", cwd=tmp_path), mtkit("--lang", "zh-TW", "explain", "4.10", cwd=tmp_path)

    assert re.search(r"4\.10 +Reply.*order-sensitive", listed.stdout, re.DOTALL)
    assert "表7" in explained.stdout
    assert "no-api-reply" in explained.stdout


@pytest.mark.real_time
def test_the_simulator_serves_a_site_file_for_a_real_check(tmp_path):
    url = f"http://127.0.0.1:{free_port()}/{{bid}}/{{reply}}"
    site = write_site(tmp_path, free_port(), "sreg", more=f'[triggers]\nservice_start = {{ url = "{url}" }}')
    with running([*MTKIT, "simulate", site, "--fault", "baseline-scale"], cwd=tmp_path) as simulator:
        assert any(line.startswith("Ready") for line in simulator.stdout)

        done = mtkit("check", site, "--only", "1.3,2.3,4.1", "--allow-commands", "--json", cwd=tmp_path)
        second = mtkit("simulate", site, cwd=tmp_path)

    assert [result["verdict"] for result in by_id(done).values()] == ["pass", "fail", "pass"]
    assert json.loads(done.stdout)["coverage"] == {"required": 11, "selected": 3, "decided": 3}
    assert (second.returncode, "cannot listen" in second.stderr) == (2, True)
