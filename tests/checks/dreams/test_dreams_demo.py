"""The conforming simulator passes, the plan's time is true, and the evidence can be read by others."""

import json
import subprocess
from contextlib import closing
from itertools import pairwise

import pytest

from mtkit.checks.dreams.suite import SUITE
from mtkit.judge.verdicts import judge_folder
from mtkit.links.pcap import Capture
from mtkit.record.entries import Options
from mtkit.record.folder import RunFolder
from mtkit.runner.live import make_plan
from mtkit.suite.installed import load_site
from tests.checks.dreams.runs import finding, requests_on_the_wire, run, site, told, verdicts
from tests.support import START, journal_of, mtkit, need_program, tshark

RULES = ["objects", "flag-bit-7", "event-classes", "keep-alive", "restart", "retry", "sizes", "control-modes"]
RULES += ["dead-band", "buffer"]
STORAGE = ["1-1", "1-2", "2-1", "2-2", "2-4", "3-8", "4-1", "5-1", "5-2", "6-1", "6-2"]
RENEWABLE = [*STORAGE, "2-3", *(f"3-{number}" for number in range(1, 8)), "out-of-range"]
READ, WRITE, ENABLE, DISABLE, CONFIRM = 1, 2, 20, 21, 0
KEEP_ALIVE = bytes([80, 1, 0, 7, 7])


def port_of(folder):
    return journal_of(folder)[0]["site"]["endpoint"]["port"]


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


def test_the_master_starts_up_confirms_and_keeps_alive_as_the_source_says(tmp_path):
    run(tmp_path, site(others=0), only="sizes", window_s=400)

    requests = requests_on_the_wire(tmp_path / "run")
    asked = [(function, objects.hex(" ")) for _, _, function, objects in requests if function != CONFIRM]
    assert asked[:5] == [
        (DISABLE, "3c 02 06 3c 03 06"),
        (WRITE, "50 01 00 07 07 00"),
        (READ, "3c 02 06 3c 01 06"),
        (READ, "3c 03 06 3c 01 06"),
        (ENABLE, "3c 02 06 3c 03 06"),
    ]
    reports = [entry for entry in journal_of(tmp_path / "run") if entry["kind"] == "report"]
    assert not any(report["repeated"] for report in reports)  # all was confirmed
    heard = [report["mono"] for report in reports]
    keep_alives = [report["mono"] for report in reports if report["request"] == "keep-alive"]
    assert len(keep_alives) == sum(objects == KEEP_ALIVE for *_, objects in requests) > 0
    for sent in keep_alives:
        assert sent - max(time for time in heard if time < sent) == pytest.approx(60, abs=0.01)
    assert max(later - earlier for earlier, later in pairwise(heard)) < 60.01


def test_a_poll_is_tried_once_more_before_the_plant_counts_as_offline(tmp_path):
    run(tmp_path, only="6-1")

    entries = [entry for entry in journal_of(tmp_path / "run") if entry["kind"] in ("unanswered", "dropped")]
    assert [(entry["kind"], entry["subject"]) for entry in entries] == [("unanswered", "4")] * 2 + [("dropped", "4")]
    assert entries[1]["mono"] - entries[0]["mono"] == pytest.approx(5, abs=0.01)


def test_a_finding_names_the_frame_that_wireshark_shows(tmp_path):
    found = finding(run(tmp_path, site(others=0), only="keep-alive", faults=["keep-alive-refused"]), "keep-alive")

    folder = tmp_path / "run"
    refusals = ["-Y", "dnp3.al.iin.obju == 1 && dnp3.src == 4", "-Tfields", "-e", "frame.number"]
    (number,) = tshark(folder / "dnp3.pcap", f"tcp.port=={port_of(folder)},dnp3", *refusals)
    assert f"frame {number} of dnp3.pcap" in told(found)


def test_a_probe_that_runs_without_item_2_4_need_not_keep_clear_of_the_quarter_hour(tmp_path):
    results = run(tmp_path, site(others=0), only="retry", window_s=130, start=START - START % 900 + 765)

    assert verdicts(results) == {"retry": "pass"}


def test_too_short_a_run_passes_nothing_that_it_did_not_see(tmp_path):
    results = run(tmp_path, site(on_request=["buffer"]), only="2-4 4-1 buffer dead-band retry", window_s=20)

    assert set(verdicts(results).values()) == {"inconclusive"}
    assert finding(results, "buffer").measured["depth"] == 12  # the simulator's three hours
    assert results.ended - results.started < 90


def test_every_check_has_its_wording_and_an_instruction():
    for check in SUITE.checks:
        assert all(check.text(part).zh for part in ("title", "clause", "criterion", "method", "causes"))
        assert SUITE.instruction(check.step, False)


def test_what_no_fault_of_the_simulator_sends_is_judged_from_the_journal(tmp_path):
    assert run(tmp_path, site(others=0), only="objects sizes", window_s=5).verdict == "pass"
    entries = journal_of(tmp_path / "run")
    report = next(entry for entry in entries if entry.get("objects"))
    report["objects"][0][2] = 0x39  # a 32-bit count and index
    entries.append(entries[-1] | {"seq": len(entries) + 1, "kind": "garbled", "detail": "CRC: 300 bytes", "packet": 77})
    (tmp_path / "run" / "journal.jsonl").write_text("".join(json.dumps(entry) + "\n" for entry in entries), "utf-8")

    results = judge_folder(RunFolder(tmp_path / "run"))

    assert verdicts(results) == {"objects": "fail", "sizes": "fail"}
    assert "AI 0 (current A) comes in group 32 with qualifier 0x39" in told(finding(results, "objects"))
    assert "frame 77" in told(finding(results, "sizes"))


def test_a_resumed_capture_goes_on_counting_its_packets(tmp_path):
    run(tmp_path, only="1-1")
    path = tmp_path / "run" / "dnp3.pcap"

    with closing(Capture(path, float)) as capture:
        assert capture.packets == len(tshark(path, "tcp.port==20000,dnp3"))
