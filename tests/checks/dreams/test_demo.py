"""The conforming simulator passes, the plan's time is true, and the evidence can be read by others."""

import json
import subprocess

import pytest

from mtkit.record.entries import Options
from mtkit.runner.live import make_plan
from mtkit.suite.installed import load_site
from tests.checks.dreams.runs import finding, port_of, run, site, verdicts
from tests.commands.in_process import mtkit
from tests.support import START, journal_of, need_program, tshark

RULES = ["objects", "flag-bit-7", "event-classes", "keep-alive", "restart", "retry", "sizes", "control-modes"]
RULES += ["dead-band", "buffer"]


STORAGE = ["1-1", "1-2", "2-1", "2-2", "2-4", "3-8", "4-1", "5-1", "5-2", "6-1", "6-2"]
RENEWABLE = [*STORAGE, "2-3", *(f"3-{number}" for number in range(1, 8)), "out-of-range"]


@pytest.mark.parametrize(
    ("product", "language", "items", "in_the_table"),
    [("renewable", "en", RENEWABLE, "accumulated energy"), ("storage", "zh-TW", STORAGE, "循環使用次數")],
)
def test_the_demo_passes(product, language, items, in_the_table, tmp_path):
    flags = ["--product", product, "--lang", language, "--json", "--out", "run"]
    done = mtkit("demo", "--suite", "dreams", *flags, cwd=tmp_path)

    results = json.loads(done.stdout)["results"]
    assert done.returncode == 0
    tested = {result["id"]: result for result in results if result["subject"] == "4"}
    assert sorted(tested) == sorted([*items, *RULES])
    assert not any(result["advisories"] for result in results)
    assert tested["buffer"]["measured"]["depth"] == tested["buffer"]["measured"]["held"] == 1024  # of 1,040 made
    assert tested["1-1"]["measured"]["look_ups"] == 1
    folder = tmp_path / "run"
    broken = "_ws.malformed || _ws.expert.severity >= warning && !dnp3 || tcp.len > 0 && !dnp3"
    assert tshark(folder / "dnp3.pcap", f"tcp.port=={port_of(folder)},dnp3", "-Y", broken) == []
    need_program("pdftotext")
    text = subprocess.run(["pdftotext", folder / "report.pdf", "-"], capture_output=True, encoding="utf-8").stdout
    assert in_the_table in text and "g30v6" in text


def test_a_run_passes_and_takes_as_long_as_its_plan_says(tmp_path):
    results = run(tmp_path, start=START - START % 900 + 899.6)  # too late to count on the first quarter-hour

    assert {result.verdict for result in results.results} == {"pass"}
    plan = make_plan(load_site(tmp_path / "run" / "inputs" / "site.toml"), Options())
    assert plan.seconds() == pytest.approx(91 * 60, abs=30)  # an hour's listening, and 31 minutes away
    assert results.ended - results.started == pytest.approx(plan.seconds(), abs=90)
    kinds = [entry["kind"] for entry in journal_of(tmp_path / "run")]
    assert (kinds.count("away"), kinds.count("cutting")) == (1, 2)  # the plants share the absence and the system's cut


def test_a_gateway_has_no_cloud_items(tmp_path):
    results = run(tmp_path, site("storage", others=0))

    assert verdicts(results) == dict.fromkeys({*STORAGE, *RULES} - {"1-2", "6-1", "6-2", "buffer"}, "pass")


def test_edition_4_storage_cannot_read_its_bands_back_and_so_gets_no_command(tmp_path):
    results = run(tmp_path, site("storage", others=0, top={"edition": 4}))

    open_checks = {check for check, verdict in verdicts(results).items() if verdict != "pass"}
    assert open_checks == {"2-2", "3-8", "control-modes"} and results.verdict == "inconclusive"
    assert finding(results, "2-1").measured["points"] == 17
    assert "command" not in {entry["kind"] for entry in journal_of(tmp_path / "run")}


def test_too_short_a_run_passes_nothing_that_it_did_not_see(tmp_path):
    results = run(tmp_path, site(on_request=["buffer"]), only="2-4 4-1 buffer dead-band retry", window_s=20)

    assert set(verdicts(results).values()) == {"inconclusive"}
    assert finding(results, "buffer").measured["depth"] == 12  # the simulator's three hours
    assert results.ended - results.started < 90
