"""The observed API, against an EMS that was written from the observations and not from the bundled profile."""

import json
import re
import tomllib

import pytest

from tests.checks.platform.edreg.runs import API_CHECKS, verdicts_of
from tests.peers.processes import peer
from tests.support import by_id, free_port, mtkit, write_site

pytestmark = pytest.mark.real_time

QUICK = "[settings]\nquiet_s.value = 1.5\nreply_s.value = 3\n"


def against(folder, *flags, only=API_CHECKS, probe=True, api="", quick=True):
    port, own = free_port(), free_port()
    (folder / "quick.toml").write_text(QUICK, encoding="utf-8")
    more = f"[api]\nport = {port}\nwait_s = 6\n{api}\n" + f'[probe]\nurl = "http://127.0.0.1:{own}/state"' * probe
    site = write_site(folder, free_port(), "edreg", bid='profile = "quick.toml"' * quick, more=more)
    with peer("observed_edreg_ems", "--platform", port, *flags, port=own) as ems:
        done = mtkit("check", site, "--only", ",".join(only), "--allow-commands", "--json", cwd=folder)
        events = ems.finish()
    return by_id(done), json.loads(done.stdout)["alarms"], lambda name: [e for e in events if e["event"] == name]


def test_with_a_bare_site_file_all_passes_but_the_capacity_that_nothing_shows(tmp_path):
    results, alarms, events = against(tmp_path, probe=False, quick=False)

    assert (verdicts_of(results), alarms) == (dict.fromkeys(API_CHECKS, "pass") | {"2.4": "inconclusive"}, [])
    assert events("/as/api/callback/register/ere")[0]["body"] == {"msg": "success", "status": 0}
    command, end = (event["body"] for event in events("command"))
    assert 0.06 <= abs(command.pop("genValue")) <= 0.1  # of 1 MW
    assert command == {"qseId": 12345678, "groupId": 90001, "holdTime": 5}
    assert end == command | {"genValue": 0}
    assert "Authorization" not in events("command")[0]["headers"]
    entries = events("/as/api/charge/current/ere")[0]["body"]["data"]
    assert (len(entries), entries[0].keys()) == (96, {"timestamp", "genValue", "soc"})
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT23:45:00\+08:00", entries[-1]["timestamp"])
    assert results["4.7"]["assumptions"][0].endswith("method, request.url.")


def test_with_a_probe_all_passes_and_no_start_time_is_claimed(tmp_path):
    results, alarms, _ = against(tmp_path, "--method", "GET")

    assert (verdicts_of(results), alarms) == (dict.fromkeys(API_CHECKS, "pass"), [])
    assert "No start time could be checked" in results["2.4"]["summary"]


@pytest.mark.parametrize(
    ("flaw", "command", "reply", "words"),
    [
        ("refuses", "fail", "inconclusive", '"status": 3'),
        ("whole-url", "fail", "inconclusive", "/action/charge/ere/action/charge/ere"),
        ("wrong-sign", "fail", "pass", "the capacity is"),
        ("silent", "pass", "fail", "None within"),
        ("only-stops", "pass", "fail", "none that it began"),
        ("swapped-ids", "pass", "fail", "12345678 is not an E-dReg bid code"),
        ("string-id", "pass", "fail", "body.groupId must be like 90001"),
        ("no-offset", "pass", "fail", "body.timestamp must be like"),
        ("chatter", "pass", "inconclusive", "before it"),
        ("old-reply", "pass", "inconclusive", "may be an old one"),
    ],
)
def test_a_broken_one_does_not_pass(flaw, command, reply, words, tmp_path):
    results, alarms, _ = against(tmp_path, "--flaw", flaw, only=("2.4", "4.10"))

    assert (verdicts_of(results), alarms) == ({"2.4": command, "4.10": reply}, [])
    assert words in " ".join(str(text) for result in results.values() for text in result.values())


@pytest.mark.parametrize("method", ["POST", "GET"])
def test_an_unknown_path_for_the_award_comes_with_lines_that_accept_it(method, tmp_path):
    flags = ("--award", "/as/api/charge/dayahead/ere", "--method", method)
    first = against(tmp_path, *flags, only=["4.8"])[0]["4.8"]
    lines = first["fix"].partition("\n")[2]
    (tmp_path / "api.toml").write_text(lines, encoding="utf-8")

    second = against(tmp_path, *flags, only=["4.8"], api='profile = "api.toml"')[0]["4.8"]

    assert (first["verdict"], second["verdict"]) == ("inconclusive", "pass")
    assert tomllib.loads(lines)["fetch_day_ahead"]["path"] == flags[1]
    assert any("your API profile" in text and "path" in text for text in second["assumptions"])
