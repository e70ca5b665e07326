"""The commands, files and programs that the README and the manual show do what they say."""

import re
import shlex
import subprocess
import sys

import pytest
import typer.main

from mtkit.checks.platform.edreg.contract import load_contract
from mtkit.commands import main
from mtkit.suite.installed import load_site
from tests.support import ENVIRONMENT, MTKIT, ROOT, free_port, mtkit, running, write_site

PAGES = [*ROOT.glob("README*.md"), *sorted((ROOT / "docs").glob("*.md"))]
CHINESE = [page for page in PAGES if page.match("*.zh-TW.md")]


def in_english(page):
    return page.with_name(page.name.replace(".zh-TW", ""))


def links(page):
    found = re.findall(r'(?:\]\(|src=")([\w./-]*)(?:#([\w-]+))?[)"]', page.read_text(encoding="utf-8"))
    return [((page.parent / target).resolve() if target else page, anchor) for target, anchor in found]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


def commands(page):
    lines = (line for block in blocks(page, "sh") for line in block.replace("\\\n", " ").splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("mtkit ")]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere_and_every_flag_shown_exists(page, monkeypatch):
    text = page.read_text(encoding="utf-8")
    for linked, anchor in links(page):
        assert linked.exists()
        assert not anchor or anchor in anchors(linked)
    for name, *words in commands(page) + [line.split() for line in re.findall(r"`mtkit ([a-z][^`]*)`", text)]:
        monkeypatch.setattr(sys, "argv", ["mtkit", name])
        command = typer.main.get_command(main._application()).commands[name]
        known = {flag for parameter in command.params for flag in parameter.opts}
        assert {word for word in words if word.startswith("--")} <= known | {"--help"}, (name, words)


def test_the_readmes_lead_to_every_page():
    linked = {path for readme in ROOT.glob("README*.md") for path, _ in links(readme)}

    assert set(PAGES) <= linked


@pytest.mark.parametrize("page", CHINESE, ids=lambda page: page.name)
def test_both_languages_show_the_same_commands_and_keys(page):
    def shown(path):
        prose = re.sub(r"```.*?```", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
        return (
            [re.sub(r" +# .*", "", block) for block in blocks(path, r"\w+")],
            {" ".join(code.split()) for code in re.findall(r"`([^`]+)`", prose)},
        )

    assert shown(page) == shown(in_english(page))


@pytest.mark.parametrize("page", CHINESE, ids=lambda page: page.name)
def test_a_chinese_page_leaves_its_language_only_by_its_switch_or_for_want_of_a_translation(page):
    translated = {in_english(each) for each in CHINESE}

    assert [path for path, _ in links(page) if path in translated] == [in_english(page)]
    assert page in dict(links(in_english(page)))


@pytest.mark.real_time
def test_the_first_real_run_and_the_python_api(tmp_path):
    port = str(free_port())
    init, *rest = ([word.replace("10102", port) for word in words] for words in commands("docs/first-run.md"))
    assert mtkit(*init, cwd=tmp_path).returncode == 0
    with running([*MTKIT, "simulate", "site.toml", "--readings", "."], cwd=tmp_path) as simulator:
        assert any(line.startswith("Ready") for line in simulator.stdout)
        statuses = []
        for words in rest:
            if "--ami" in words:
                (tmp_path / "ami.csv").write_text(
                    "time,kWh\n2026-03-10 00:15,4\n2026-03-10 00:30,3\n", encoding="utf-8"
                )
            shortened = ["--window", "5s"] if "--allow-commands" in words else []  # instead of the hour
            statuses.append(mtkit(*words, *shortened, cwd=tmp_path).returncode)
        program = [sys.executable, "-c", blocks("docs/python-api.md", "python")[0]]
        printed = subprocess.run(
            program, cwd=tmp_path, env=ENVIRONMENT, capture_output=True, encoding="utf-8", check=True
        )

    assert statuses == [0, 0, 3, 3, 0]
    assert printed.stdout.startswith("1.3 90001 pass All 15 parameters")


def test_the_file_commands(tmp_path):
    minutes = "".join(f"2026-03-10 {n // 60:02}:{n % 60:02},{1200 + n * 7 % 5}\n" for n in range(1, 121))
    quarters = "".join(f"2026-03-10 {n // 4:02}:{n % 4 * 15:02},{300.5 + n * 3 % 4 / 10}\n" for n in range(1, 9))
    (tmp_path / "meter.csv").write_text(f"time,kW\n{minutes}", encoding="utf-8")
    (tmp_path / "ami.csv").write_text(f"time,kWh\n{quarters}", encoding="utf-8")

    assert [mtkit(*words, cwd=tmp_path).returncode for words in commands("docs/platform.md")] == [0, 0]


def test_the_toml_that_is_shown_loads(tmp_path):
    whole, triggers = blocks("docs/site-file.md", "toml")
    (tmp_path / "whole.toml").write_text(whole + triggers, encoding="utf-8")
    (tmp_path / "api.toml").write_text(blocks("docs/edreg-api.md", "toml")[0], encoding="utf-8")
    assert mtkit(*commands("docs/profiles.md")[0], cwd=tmp_path).returncode == 0
    site = write_site(tmp_path, bid='profile = "my-points.toml"')
    as_written = load_site(site).subjects[1].profile
    (tmp_path / "my-points.toml").write_text(blocks("docs/profiles.md", "toml")[0], encoding="utf-8")

    assert load_site(tmp_path / "whole.toml").site.triggers.by_name().keys() == {"service_start", "service_end"}
    assert (as_written.setting("reply_s"), load_site(site).subjects[1].profile.setting("reply_s")) == (15, 5)
    assert load_contract(tmp_path / "api.toml").fetch_day_ahead.path == "/plan/{date}"
